"""Skills that take time to come to rest, and skills that finish just as they are stopped."""

from unittest.mock import Mock

import pytest
from py_trees.common import Status

from bt_exec import RunFailed, TaskError
from bt_exec.runtime.events import AttemptEnded, Finished, PlanMade
from tests.bench import PICK, PLACE, TICK, Gradual, Robot, Scripted, elsewhere, gradual, raiser


def test_ticks_go_on_but_nothing_starts_and_no_verdict_comes_until_it_has_stopped(robot):
    assert robot.executor(skills=gradual(robot, braking=5)).run().success
    assert robot.when("start", PLACE) == [robot.when("stop", PICK)[0] + 6]
    assert robot.ticks == robot.when("stop", PLACE)[0] + 6
    assert robot.when("stopped", PICK) == [robot.when("stop", PICK)[0] + later for later in range(1, 7)]


def test_a_skill_that_stops_at_once_costs_no_tick(robot):
    plain = Robot(robot.task)
    plain.executor(settle=0.5).run()
    robot.executor(skills=gradual(robot, braking=0), settle=0.5).run()
    assert [entry for entry in robot.log if entry[1] != "stopped"] == plain.log


def test_settling_and_planning_wait_for_rest(robot):
    robot.script = {PICK: ["fail"]}
    robot.executor(skills=gradual(robot, braking=5), settle=4 * TICK, max_retries=0).run()
    assert robot.heard(PlanMade)[1].time == (robot.when("stop", PICK)[0] + 5 + 4) * TICK


@pytest.mark.parametrize("ending", ["cancelled", "cannot go on"])
def test_a_verdict_against_the_run_waits_too(robot, ending):
    executor = robot.executor(skills=gradual(robot))
    robot.on("step", PICK, executor.cancel if ending == "cancelled" else raiser(RunFailed("no floor")))
    robot.tick_until(executor.tick, "stop", PICK)
    assert [executor.tick() for _ in range(4)] == [Status.RUNNING] * 3 + [Status.FAILURE]
    assert executor.result.ending == ending


def test_a_goal_that_follows_a_cancel_is_kept_for_the_next_run(robot):
    executor = robot.executor(skills=gradual(robot))
    robot.tick_until(executor.tick, "start", PICK)
    executor.cancel()
    executor.set_goal(["holding(gear)"])
    assert executor.run().ending == "cancelled"
    assert executor.run().reason == "the goal holds: holding(gear)"


@pytest.mark.parametrize("paused", [False, True])
def test_a_skill_that_never_stops_fails_this_run_and_the_next(robot, paused):
    executor = robot.executor(skills=gradual(robot, braking=1000), patience=2)
    robot.on("stop", PICK, executor.pause if paused else lambda: None)
    for _ in range(2):
        began, result = robot.ticks, executor.run()
        assert (result.ending, result.reason) == (
            "did not stop",
            f"{PICK} was still running 2 s after it was told to stop",
        )
        assert 16 <= robot.ticks - began <= 24
    assert robot.calls("start") == [("start", PICK)]
    robot.moving_until = 0
    executor.set_goal(["holding(gear)"])
    assert executor.run().success


@pytest.mark.parametrize("error", [OSError("no camera"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_once_the_robot_is_at_rest(robot, error):
    robot.on("step", PICK, raiser(error))
    with pytest.raises(type(error)):
        robot.executor(skills=gradual(robot)).run()
    assert (robot.moving_until > 0, robot.moving, len(robot.heard(Finished))) == (True, False, 1)


@pytest.mark.parametrize("error", [OSError, RunFailed])
def test_a_camera_that_stays_dead_still_lets_the_run_end(robot, error):
    def observe():
        return raiser(error("no camera"))() if robot.calls("start") else robot.observe()

    executor = robot.executor(observe=observe, skills=gradual(robot), patience=0.05)
    try:
        executor.run()
    except OSError as raised:
        assert "still running" in raised.__notes__[0]
    assert "no camera" in executor.result.reason and "still running" in executor.result.reason


def test_shutdown_waits_and_a_preempted_root_waits_when_it_is_entered_again(robot):
    executor = robot.executor(skills=gradual(robot, braking=6))
    robot.tick_until(executor.root.tick_once, "start", PICK)
    executor.root.stop(Status.INVALID)
    robot.tick_until(executor.root.tick_once, "start", PICK)
    assert not robot.moving
    executor.root.shutdown()
    assert (robot.moving, executor.result.ending) == (False, "cancelled")


def test_a_bad_answer_from_stopped_is_an_error(robot, monkeypatch):
    monkeypatch.setattr(Gradual, "stopped", lambda self, observation: None)
    with pytest.raises(TaskError, match=r"stopped\(\) of pick\(gear, bin\) gave None"):
        robot.executor(skills=gradual(robot)).run()


@pytest.mark.parametrize(("stopped", "warned"), [(False, False), (lambda self: False, True), (property(print), True)])
def test_something_else_called_stopped_is_left_alone(robot, stopped, warned, caplog, monkeypatch):
    monkeypatch.setattr(Scripted, "stopped", stopped, raising=False)
    assert robot.executor().run().success
    assert ("is never asked" in caplog.text) is warned


REQUESTS = {
    "pause": lambda executor: (executor.pause(), executor.resume()),
    "pause from a thread": lambda executor: elsewhere(lambda: (executor.pause(), executor.resume())),
    "goal": lambda executor: executor.set_goal(["at(gear, jig)"]),
    "preempt": lambda executor: executor.root.stop(Status.INVALID),
}


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
@pytest.mark.parametrize("request_", REQUESTS)
def test_a_skill_whose_last_step_is_over_keeps_its_effects(robot, request_, strategy):
    executor = robot.executor(assumed=["at", "holding"], strategy=strategy)
    for _ in range(3):
        robot.tick_until(executor.tick, "step", PICK)
    REQUESTS[request_](executor)
    assert executor.run().steps == [PICK, PLACE]
    assert robot.heard(AttemptEnded)[0].why == "done"


@pytest.mark.parametrize(("moving", "waited", "starts"), [(False, 1.0, 1), (True, 1.0, 2), (False, 0.25, 2)])
def test_on_its_first_tick_a_skill_is_done_only_if_the_next_would_have_found_so(
    robot, monkeypatch, moving, waited, starts
):
    """It is done when the arm is seen at rest, as it also is before the skill begins, and just after."""
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    skill = Mock(done=lambda at_rest: at_rest)
    skill.start.side_effect = lambda *_: setattr(robot, "moving_until", robot.ticks + 3 * moving)
    executor = robot.executor(
        observe=lambda: robot.observe() and not robot.moving,
        predicates={},
        assumed=["at", "holding"],
        skills={"pick": skill, "place": skill},
    )
    while not skill.start.called:
        now[0] += 1
        executor.tick()
    now[0] += waited
    REQUESTS["pause"](executor)
    assert executor.run().steps == [PICK] * starts + [PLACE]
