"""Calls that go on after their `stop`, and calls that end just before it."""

import asyncio
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
from py_trees.common import Status

from bt_exec import BlockingSkill, FutureSkill, SkillFailed
from tests.adapters.calls import ADAPTERS, Goal, executor_of, resolved, tick_until
from tests.bench import PICK, PLACE, elsewhere


class RclpyFuture(Future):
    __module__ = "rclpy.task"


class Arm:
    """Once halted, it brakes until the test lets it rest."""

    def __init__(self):
        self.log, self.halted, self.rested = [], threading.Event(), threading.Event()

    def move(self, *_):
        self.log.append("start")
        self.halted.wait(30), self.rested.wait(30)
        self.log.append("rest")

    async def move_async(self):
        self.log.append("start")
        try:
            await asyncio.sleep(0 if self.rested.is_set() else 30)
        finally:
            while not self.rested.is_set():
                await asyncio.sleep(0.001)
            self.log.append("rest")


@pytest.fixture
def arm():
    arm = Arm()
    yield arm
    arm.halted.set(), arm.rested.set()


@pytest.fixture
def loop():
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    yield loop
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture(params=["blocking", "pool", "asyncio"])
def make(request, arm, loop):
    pool = ThreadPoolExecutor(2)
    return {
        "blocking": lambda patience: BlockingSkill(arm.move, arm.halted.set, patience),
        "pool": lambda patience: FutureSkill(lambda *_: pool.submit(arm.move), lambda _: arm.halted.set(), patience),
        "asyncio": lambda patience: FutureSkill(
            lambda *_: asyncio.run_coroutine_threadsafe(arm.move_async(), loop), patience=patience
        ),
    }[request.param]


@pytest.mark.parametrize("cancel", [False, True])
def test_ticks_go_on_while_a_call_brakes_and_nothing_follows_until_it_rests(arm, make, cancel):
    executor = executor_of(make(30))
    tick_until(executor, lambda: arm.log)
    elsewhere(executor.cancel if cancel else lambda: executor.set_goal(["holding(gear)"]))
    assert {executor.tick() for _ in range(20)} == {Status.RUNNING}
    assert arm.log == ["start"]
    arm.rested.set()
    assert executor.run(rate=1000).success is not cancel
    assert arm.log == ["start", "rest"] * (1 if cancel else 2)


def test_a_stuck_call_holds_back_every_later_run_of_any_executor(arm, make):
    skill, placed = make(0.02), []
    first = executor_of(skill)
    tick_until(first, lambda: arm.log)
    elsewhere(first.cancel)
    second = executor_of(BlockingSkill(lambda *_: placed.append(True), lambda: None), skill)
    for executor in (first, first, second):
        try:
            executor.run()
        except RuntimeError:
            assert isinstance(skill, BlockingSkill)
        assert "still running 0.02 s after it was told to stop" in executor.result.reason
    assert (arm.log, placed) == (["start"], [])
    arm.rested.set()
    while not skill.stopped(None):
        time.sleep(0.001)
    first.set_goal(["at(gear, bin)"])
    assert first.run().success


def test_a_coroutine_that_its_loop_has_yet_to_take_up_is_awaited_too(arm, loop):
    free = threading.Event()
    loop.call_soon_threadsafe(free.wait, 30)
    executor = executor_of(FutureSkill(lambda *_: asyncio.run_coroutine_threadsafe(arm.move_async(), loop)))
    executor.tick(), executor.tick(), executor.cancel()
    assert executor.tick() is Status.RUNNING
    arm.rested.set(), free.set()
    assert executor.run().ending == "cancelled"
    assert arm.log in ([], ["start", "rest"])


def test_a_wrapper_that_knows_nothing_of_stopped_still_waits_in_stop(arm):
    skill = BlockingSkill(arm.move, lambda: (arm.halted.set(), threading.Timer(0.05, arm.rested.set).start()))
    skill.start(None)
    while not arm.log:
        time.sleep(0.001)
    skill.stop()
    assert arm.log == ["start", "rest"]


def test_cancel_is_repeated_for_a_call_that_missed_the_first(arm):
    cancels = []
    arm.rested.set()
    executor = executor_of(
        BlockingSkill(arm.move, lambda: cancels.append(1) or (len(cancels) > 1 and arm.halted.set()))
    )
    tick_until(executor, lambda: arm.log)
    elsewhere(executor.cancel)
    assert (executor.run().ending, arm.log) == ("cancelled", ["start", "rest"])


REQUESTS = {
    "pause": lambda executor: (executor.pause(), executor.resume()),
    "goal": lambda executor: executor.set_goal(["at(gear, jig)"]),
    "preempt": lambda executor: executor.root.stop(Status.INVALID),
    "cancel": lambda executor: (executor.cancel(), executor.tick(), executor.set_goal(["at(gear, jig)"])),
}


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
@pytest.mark.parametrize("request_", REQUESTS)
def test_a_call_that_has_returned_is_not_made_again(request_, strategy):
    calls = []
    executor = executor_of(ADAPTERS["future"](lambda _, *objects: calls.append(objects)), strategy=strategy)
    tick_until(executor, lambda: calls)
    REQUESTS[request_](executor)
    assert (executor.run().success, calls) == (True, [("gear", "bin"), ("gear", "jig")])


def test_a_pause_loses_no_exception_either():
    future = Future()
    executor = executor_of(FutureSkill(lambda *_: future))
    executor.tick(), executor.tick()
    future.set_exception(OSError("collision"))
    with pytest.raises(OSError, match="collision"):
        executor.pause()


@pytest.mark.parametrize(
    ("reply", "calls"), [(None, 2), (True, 2), ({"ok": True}, 2), (OSError("halted"), 2), ({"success": True}, 1)]
)
def test_after_a_stop_only_a_reply_that_claims_success_counts(reply, calls, caplog):
    futures = [future := Future()]
    executor = executor_of(FutureSkill(lambda *_: futures.pop() if futures else resolved(None), lambda _: None))
    tick_until(executor, lambda: not futures)
    REQUESTS["pause"](executor)
    (future.set_exception if isinstance(reply, OSError) else future.set_result)(reply)
    assert executor.run().steps == [PICK] * calls + [PLACE]
    assert ("OSError('halted')" in caplog.text) is isinstance(reply, OSError)


def test_a_subclass_that_turns_a_result_down_is_not_overruled():
    class Checked(FutureSkill):
        def done(self, observation):
            raise SkillFailed("the cup is still empty")

    assert executor_of(Checked(lambda *_: resolved(None)), max_retries=1, max_replans=0).run().steps == [PICK, PICK]


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_an_accepted_goal_is_awaited_and_tried_again_if_it_aborts(adapter):
    goals = []
    executor = executor_of(ADAPTERS[adapter](lambda *_: goals.append(Goal()) or goals[-1]))
    for count, status in enumerate([6, 4, 4], start=1):
        tick_until(executor, lambda count=count: len(goals) == count)
        assert ({executor.tick() for _ in range(10)}, len(goals)) == ({Status.RUNNING}, count)
        goals[-1].end(status)
    result = executor.run(rate=1000)
    assert (result.success, result.steps) == (True, [PICK, PICK, PLACE])


def test_a_goal_accepted_while_a_parent_has_preempted_the_tree_is_cancelled_with_no_tick():
    goal, acceptance = Goal(), RclpyFuture()
    executor = executor_of(FutureSkill(lambda *_: acceptance))
    executor.tick(), executor.tick()
    executor.root.stop(Status.INVALID)
    acceptance.set_result(goal)
    assert goal.cancels == 1


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
@pytest.mark.parametrize("accepted_late", [False, True])
@pytest.mark.parametrize(("status", "steps"), [(5, [PICK, PICK, PLACE]), (4, [PICK, PLACE])])
def test_a_goal_is_cancelled_on_its_server_and_counts_if_it_succeeds_first(accepted_late, status, steps, strategy):
    goal, acceptance = Goal(), RclpyFuture()
    futures = [acceptance]
    executor = executor_of(FutureSkill(lambda *_: futures.pop() if futures else resolved(None)), strategy=strategy)
    tick_until(executor, lambda: not futures)
    for act in [executor.pause, lambda: acceptance.set_result(goal)][:: 1 if accepted_late else -1]:
        act()
        executor.tick()
    executor.resume()
    assert ({executor.tick() for _ in range(10)}, goal.cancels) == ({Status.RUNNING}, 1)
    goal.end(status)
    assert executor.run().steps == steps
