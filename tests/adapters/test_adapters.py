"""Slow calls as skills."""

import threading
from concurrent.futures import Future

import pytest
from py_trees.common import Status

from bt_exec import BlockingSkill, FutureSkill, SkillFailed, TaskError
from tests.adapters.calls import executor_of
from tests.bench import PICK, PLACE, raiser


def test_ticks_go_on_while_a_call_blocks_and_stop_waits_for_it():
    began, halt, returned = threading.Event(), threading.Event(), []

    def move(observation, part, station):
        began.set()
        returned.append(halt.wait(30))

    executor = executor_of(BlockingSkill(move, halt.set))
    assert {executor.tick() for _ in range(20)} == {Status.RUNNING}
    assert began.wait(30)
    executor.cancel()
    assert returned == [True]


def test_exceptions_cross_to_the_ticking_thread():
    failing = BlockingSkill(raiser(SkillFailed("no path")), lambda: None)
    assert "no path" in executor_of(failing, max_replans=0).run(rate=1000).reason
    with pytest.raises(OSError, match="no server"):
        executor_of(BlockingSkill(raiser(OSError("no server")), lambda: None)).run(rate=1000)


def test_a_call_that_will_not_return_ends_the_run():
    began, release = threading.Event(), threading.Event()
    executor = executor_of(BlockingSkill(lambda *_: (began.set(), release.wait(30)), lambda: None, patience=0.01))
    executor.tick(), executor.tick()
    assert began.wait(30)
    with pytest.raises(RuntimeError, match="still running"):
        executor.pause()
    release.set()
    assert executor.tick() is Status.FAILURE


def test_a_future_is_awaited_retried_if_cancelled_and_cancelled_on_stop():
    futures = []
    executor = executor_of(FutureSkill(lambda *_: futures.append(Future()) or futures[-1]))
    for settle in (Future.cancel, lambda future: future.set_result(True), lambda future: executor.cancel()):
        for _ in range(4):
            executor.tick()
        settle(futures[-1])
    assert executor.result.steps == [PICK, PICK, PLACE]
    assert futures[-1].cancelled()


def test_a_running_future_needs_its_own_cancel():
    future, cancelled = Future(), []
    future.set_running_or_notify_cancel()
    skill = FutureSkill(lambda *_: future, cancelled.append)
    skill.start(None)
    skill.stop()
    assert cancelled == [future]
    skill = FutureSkill(lambda *_: future)
    skill.start(None)
    with pytest.raises(RuntimeError, match="refused to be cancelled"):
        skill.stop()


async def coroutine(observation, part, station):
    pass


@pytest.mark.parametrize(("call", "message"), [(coroutine, "is async"), (lambda part, station: None, "is called with")])
def test_the_function_is_checked_before_anything_moves(call, message):
    for skill in (BlockingSkill(call, lambda: None), FutureSkill(call)):
        with pytest.raises(TaskError, match=message):
            executor_of(skill)


def test_a_call_that_gives_no_future_is_pointed_to_the_other_adapter():
    with pytest.raises(TaskError, match="BlockingSkill"):
        executor_of(FutureSkill(lambda *_: True)).run()
