"""Cancel, pause, a new goal, signals, threads, and life under a parent."""

import signal
import threading
from unittest.mock import Mock

import py_trees
import pytest
from py_trees.common import Status

from bt_exec import Executor, RunFailed, TaskError
from bt_exec.runtime.events import AttemptStarted, Finished
from tests.bench import PICK, PLACE, TICK, Robot, Scripted, elsewhere, raiser, workshop


def test_tick_repeats_the_verdict_without_observing(robot):
    executor = robot.executor()
    executor.run()
    ticks = robot.ticks
    assert [executor.tick(), executor.tick(), robot.ticks] == [Status.SUCCESS, Status.SUCCESS, ticks]


def test_a_second_run_has_fresh_budgets_and_beliefs(robot):
    robot.script = {PLACE: ["fail"]}
    executor = robot.executor(max_retries=0, max_replans=0, assumed=["holding"])
    first = executor.run()
    robot.state = robot.task.init
    second = executor.run()
    assert (first.success, second.success, first.steps, second.steps) == (False, True, [PICK, PLACE], [PICK, PLACE])


def test_cancel_on_the_ticking_thread_stops_at_once(robot):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    executor.cancel()
    robot.assert_paired()
    assert executor.run().reason == f"cancelled during {PICK}"


def test_cancel_from_another_thread_waits_for_the_ticking_one(robot):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    elsewhere(executor.cancel)
    assert not robot.calls("stop")
    assert executor.tick() is Status.FAILURE
    assert robot.log[-1][1] == "stop"


def test_cancel_before_a_run_counts_and_after_one_does_not(robot):
    executor = robot.executor()
    executor.cancel()
    assert (executor.run().ending, robot.log) == ("cancelled", [])
    executor.cancel()
    assert executor.run().success


def test_nothing_starts_after_a_cancel_during_the_choice(robot):
    executor = robot.executor()
    executor.tick()
    robot.on("ask", "holding(gear)", executor.cancel)
    assert executor.run().steps == []


def test_requests_wake_a_sleeping_run_and_callbacks_stay_on_its_thread(robot):
    threads, ticked = set(), threading.Semaphore(0)
    robot.hook = lambda call, what: (
        threads.add(threading.current_thread()),
        call in ("plan", "step") and ticked.release(),
    )
    executor = robot.executor(planner=lambda *_: robot.note("plan") or [PICK, PLACE])
    runner = threading.Thread(target=executor.run, args=(0.001,), daemon=True)
    runner.start()
    assert ticked.acquire(timeout=30)
    while not ticked.acquire(timeout=0.01):
        executor.resume()
    executor.cancel()
    runner.join(30)
    assert (executor.result.reason, threads) == (f"cancelled during {PICK}", {runner})


def test_a_slow_tick_is_not_followed_by_a_burst(robot, monkeypatch):
    now, sleeps = [0.0], []
    executor = robot.executor()
    monkeypatch.setattr("bt_exec.executor.time", type("Time", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr("bt_exec.runtime.requests.Requests.sleep", lambda self, seconds: sleeps.append(seconds))
    robot.on("start", PICK, lambda: now.append(now.pop() + 5))
    executor.run(rate=4)
    assert sleeps[:4] == [0.25, -4.75, 0.25, 0.25]


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_pause_spends_no_attempt(robot, strategy):
    executor = robot.executor(strategy=strategy, max_retries=0, max_replans=0)
    for _ in range(3):
        robot.tick_until(executor.tick, "start", PICK)
        executor.pause()
        assert {executor.tick() for _ in range(5)} == {Status.RUNNING}
        robot.assert_paired()
        executor.resume()
    result = executor.run()
    assert (result.success, result.retries, result.replans) == (True, 0, 0)
    assert [(event.why, event.attempt) for event in robot.heard(AttemptStarted)][:2] == [("first", 1), ("resumed", 1)]


def test_resume_looks_again(robot):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    executor.pause()
    robot.change("holding(gear)", "not at(gear, bin)")
    executor.resume()
    assert executor.run().steps == [PICK, PLACE]


def test_a_paused_run_can_be_cancelled_and_the_next_is_not_paused(robot):
    executor = robot.executor()
    executor.pause()
    robot.on("observe", None, executor.cancel)
    assert executor.run().ending == "cancelled"
    assert executor.run().success


def test_a_new_goal_stops_the_skill_and_has_fresh_budgets(robot):
    executor = robot.executor(max_retries=0, max_replans=0, assumed=["holding"])
    robot.on("start", PLACE, lambda: executor.set_goal(["at(gear, bin)"]))
    result = executor.run()
    assert (result.success, result.steps, result.replans) == (True, [PICK, PLACE, "place(gear, bin)"], 0)


def test_a_new_goal_after_the_end_carries_on_from_what_is_believed(robot):
    executor = robot.executor(assumed=["at"])
    executor.run()
    executor.set_goal(["at(gear, bin)"])
    assert executor.tick() is Status.RUNNING
    assert executor.run().steps == ["pick(gear, jig)", "place(gear, bin)"]


def test_a_bad_goal_changes_nothing(robot):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    with pytest.raises(TaskError, match="did you mean 'gear'"):
        executor.set_goal(["at(gaer, bin)"])
    assert executor.run().steps == [PICK, PLACE]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("call", ["step", "stop"])
def test_a_signal_stops_the_skill_and_lets_stop_finish(robot, number, call):
    before, finished = signal.signal(signal.SIGINT, signal.default_int_handler), []
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Ray leaves its own handler behind
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    handler = signal.getsignal(number)
    robot.on(call, PICK, lambda: signal.raise_signal(number))
    robot.on("stop", PICK, lambda: finished.append(True))
    try:
        with pytest.raises(KeyboardInterrupt):
            robot.executor().run()
        assert signal.getsignal(number) is handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (finished, robot.when("start", PLACE)) == ([True], [])
    assert robot.heard(Finished)[0].reason.startswith("interrupted")


@pytest.mark.parametrize("ignored", [True, False])
def test_a_hang_up_that_is_ignored_or_handled_leaves_the_run_alone(robot, ignored):
    heard = []
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN if ignored else lambda *_: heard.append("reload"))
    robot.on("step", PICK, lambda: signal.raise_signal(signal.SIGHUP))
    try:
        assert robot.executor().run().steps == [PICK, PLACE]
    finally:
        signal.signal(signal.SIGHUP, before)
    assert heard == ([] if ignored else ["reload"])


def test_ctrl_c_between_ticks_stops_the_skill(robot, monkeypatch):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    monkeypatch.setattr("bt_exec.runtime.requests.Requests.sleep", raiser(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        executor.run(rate=10)
    assert robot.calls("stop") == [("stop", PICK)]


def test_a_listener_that_raises_leaves_no_skill_running_and_the_others_hear_the_end(robot):
    executor = robot.executor()
    robot.tick_until(executor.tick, "start", PICK)
    executor.listen(raiser(OSError("disk full")))
    heard = []
    executor.listen(heard.append)
    with pytest.raises(OSError, match="disk full"):
        executor.tick()
    assert isinstance(heard[-1], Finished)


def test_ticking_from_a_callback_is_refused(robot):
    executor = robot.executor()
    robot.on("step", PICK, executor.tick)
    with pytest.raises(RuntimeError, match="its own callbacks"):
        executor.run()


def guarded(executor):
    guard = py_trees.behaviours.StatusQueue("alarm", [], eventually=Status.FAILURE)
    return guard, py_trees.trees.BehaviourTree(py_trees.composites.Selector("top", False, [guard, executor.root]))


def test_preemption_stops_the_skill_and_keeps_the_plan_and_its_counts(robot):
    executor = robot.executor()
    guard, tree = guarded(executor)
    robot.tick_until(tree.tick, "start", PLACE)
    guard.eventually = Status.RUNNING
    tree.tick()
    robot.assert_paired()
    assert {node.status for node in executor.root.iterate()} == {Status.INVALID}
    guard.eventually = Status.FAILURE
    tree.tick()
    assert len(robot.when("start", PLACE)) == 1  # not on the tick that enters the root
    while executor.result is None:
        tree.tick()
    assert (executor.result.steps, executor.result.retries, executor.result.replans) == ([PICK, PLACE, PLACE], 1, 0)


def test_under_a_parent_a_cancel_is_returned_before_another_run_begins(robot):
    executor = robot.executor()
    _, tree = guarded(executor)
    robot.tick_until(tree.tick, "start", PICK)
    executor.cancel()
    tree.tick()
    assert tree.root.status is Status.FAILURE
    tree.tick()
    assert (tree.root.status, executor.result) == (Status.RUNNING, None)


def test_shutdown_stops_the_skill_and_py_trees_tools_see_the_tree(robot):
    _, tree = guarded(robot.executor())
    visitor = py_trees.visitors.SnapshotVisitor()
    tree.add_visitor(visitor)
    tree.setup()
    robot.tick_until(tree.tick, "start", PICK)
    assert (tree.tip().name, visitor.visited[tree.tip().id]) == (PICK, Status.RUNNING)
    assert PLACE in py_trees.display.unicode_tree(tree.root, show_status=True)
    tree.shutdown()
    tree.shutdown()
    assert robot.calls("stop") == [("stop", PICK)]


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_a_node_has_a_tip_unless_it_is_invalid(robot, strategy):
    robot.script, robot.hidden = {PICK: ["fail", "fail"]}, {"reachable(jig)"}
    executor = robot.executor(strategy=strategy, max_retries=1, settle=2 * TICK, look=Scripted(robot, "look"))
    guard, tree = guarded(executor)
    while executor.result is None:
        guard.eventually = Status.RUNNING if robot.ticks == 14 and guard.status is Status.FAILURE else Status.FAILURE
        tree.tick()
        assert tree.tip() is not None
        assert all((node.tip() is None) == (node.status is Status.INVALID) for node in executor.root.iterate())
    assert (executor.result.success, executor.result.replans) == (True, 1)


@pytest.mark.parametrize("reset_at", [1, 4, 9])
def test_timeouts_and_waits_end_though_the_clock_steps_back(reset_at, caplog):
    def ticks_taken(clock):
        robot = Robot(workshop(pick={"timeout": 1}), {PICK: ["hang"]})
        assert robot.executor(settle=0.5, clock=lambda: clock(robot.ticks)).run().retries == 1
        assert sorted(times := [event.time for event in robot.events]) == times
        return robot.ticks

    steady = ticks_taken(lambda ticks: ticks * TICK)
    assert ticks_taken(lambda ticks: ticks * TICK + 5000 * (ticks <= reset_at)) - steady in (0, 1)
    assert caplog.text.count("the clock stepped back") == 1
    assert ticks_taken(lambda ticks: ticks % 5 * TICK) < 2 * steady  # a bag that loops


def test_executors_of_one_task_run_side_by_side(robot):
    other = Robot(robot.task, {PICK: ["fail"]})
    executors = [robot.executor(), other.executor()]
    while Status.RUNNING in [executor.tick() for executor in executors]:
        pass
    assert [executor.result.steps for executor in executors] == [[PICK, PLACE], [PICK, PICK, PLACE]]


def test_each_run_is_traced_to_its_verdict(robot, tmp_path):
    executor = robot.executor(trace=tmp_path / "run.jsonl")
    robot.on("step", PLACE, executor.cancel)
    executor.run()
    assert f"cancelled during {PLACE}" in (tmp_path / "run.jsonl").read_text().splitlines()[-1]
    executor.run()
    assert "the goal holds" in (tmp_path / "run.jsonl").read_text().splitlines()[-1]


@pytest.mark.parametrize(("cause", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (ValueError, SystemError)])
def test_an_interrupt_inside_compiled_code_is_still_an_interrupt(robot, cause, seen):
    def compiled():
        raise SystemError("returned a result with an exception set") from cause()

    stops = []
    robot.on("step", PICK, compiled)
    robot.on("stop", PICK, lambda: stops.append(True))
    with pytest.raises(seen):
        robot.executor().run()
    assert stops == [True]


@pytest.mark.parametrize("source", ["observe", "predicate", "skill"])
def test_run_failed_ends_the_run_at_once_with_its_reason(source):
    skill, ticks = Mock(done=lambda tick: source == "predicate" and tick == 2), iter(range(100))

    def fail(where, tick):
        if where == source and tick == 3:
            raise RunFailed("the floor has gone")
        return tick

    def holding(tick, part):
        return fail("predicate", tick) is None

    skill.step.side_effect = lambda tick: fail("skill", tick)
    result = Executor(
        workshop(),
        observe=lambda: fail("observe", next(ticks)),
        predicates={"holding": holding, "at": lambda tick, part, station: holding(tick, part) or station == "bin"},
        skills={"pick": skill, "place": skill},
    ).run()
    assert (result.success, result.ending, result.reason) == (False, "cannot go on", "the floor has gone")
    assert skill.start.call_count == skill.stop.call_count == 1
