"""`plan_in_background`."""

import threading
import time

import pytest
from py_trees.common import Status

from bt_exec.runtime import background_call
from bt_exec.runtime.events import PlanMade, PlanNotFound
from tests.bench import TWO_PARTS, Robot, raiser, two_parts
from tests.parallel.crew import Crew, cell


class Slow:
    """A planner whose first call lasts until it is released."""

    def __init__(self):
        self.called, self.released, self.states = threading.Event(), threading.Event(), []

    def __call__(self, task, state):
        self.states.append(state)
        if len(self.states) == 1:
            self.called.set()
            assert self.released.wait(30)
        return TWO_PARTS if "at(gear, bin)" in state else TWO_PARTS[2:]


@pytest.fixture
def planning():
    """A robot, and its executor in the middle of a planning call."""
    robot, planner = Robot(two_parts()), Slow()
    executor = robot.executor(planner=planner, plan_in_background=True)
    assert executor.tick() is Status.RUNNING
    assert planner.called.wait(30)
    yield robot, executor, planner
    planner.released.set()


def test_ticks_go_on_observing_and_the_plan_runs_when_it_comes(planning):
    robot, executor, planner = planning
    assert [executor.tick() for _ in range(20)] == [Status.RUNNING] * 20
    assert (robot.ticks, robot.calls("start")) == (21, [])
    planner.released.set()
    result = executor.run()
    assert (result.steps, result.replans) == (TWO_PARTS, 0)


def test_cancel_does_not_wait_for_the_planner(planning):
    _, executor, planner = planning
    executor.cancel()
    assert (executor.result.ending, planner.released.is_set()) == ("cancelled", False)


def test_a_plan_for_a_world_that_has_changed_moves_nothing(planning):
    robot, executor, planner = planning
    robot.change("not at(gear, bin)", "at(gear, jig)")
    planner.released.set()
    result = executor.run()
    assert (result.steps, result.replans) == (TWO_PARTS[2:], 1)
    (stale,) = robot.heard(PlanNotFound)
    assert stale.reason == "the world changed during planning: step 1, pick(gear, bin), needs at(gear, bin)"


def test_a_plan_for_an_old_goal_is_never_heard(planning):
    robot, executor, _ = planning
    robot.change("not at(gear, bin)")
    executor.set_goal(["at(cog, jig)"])
    assert executor.run().steps == TWO_PARTS[2:]
    assert len(robot.heard(PlanMade | PlanNotFound)) == 1


def test_the_planners_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Robot(two_parts()).executor(planner=raiser(ZeroDivisionError()), plan_in_background=True).run()


def test_the_built_in_planner_gives_the_same_plan_from_its_process():
    here, apart = (Crew(cell()).executor(plan_in_background=flag).run() for flag in (False, True))
    assert apart == here
    assert here.success


def test_the_end_of_a_run_kills_that_process(monkeypatch):
    started = []
    monkeypatch.setattr(background_call, "_SERVE", "import time; time.sleep(60)")
    popen = background_call.Popen
    monkeypatch.setattr(background_call, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[0])
    executor = Robot(two_parts()).executor(plan_in_background=True)
    while not started:
        executor.tick()
        time.sleep(0.001)
    executor.cancel()
    assert started[0].wait(30) != 0
