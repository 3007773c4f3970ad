"""However a run with branches ends, every skill is stopped."""

import os
import signal
import threading

import py_trees
import pytest
from py_trees.common import Status

from bt_exec import BlockingSkill, PerAttempt
from bt_exec.runtime.events import AttemptEnded, AttemptStarted
from tests.bench import Broken, raiser
from tests.parallel.crew import LEFT, RIGHT, Crew, cell

BOTH = [*LEFT, *RIGHT]


ENDINGS = {
    "pause": lambda executor: executor.pause(),
    "cancel": lambda executor: executor.cancel(),
    "set_goal": lambda executor: executor.set_goal(["packed(hub)"]),
    "preemption": lambda executor: executor.root.stop(Status.INVALID),
    "shutdown": lambda executor: executor.root.shutdown(),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("raising", [False, True])
def test_every_running_skill_is_stopped_once_even_if_a_stop_raises(ending, raising):
    crew = Crew(cell())
    executor = crew.executor(plan=BOTH)
    crew.tick_until(executor.tick, "step", RIGHT[1])
    assert len(crew.in_motion) == 2
    if raising:
        crew.hook = lambda call, what: call == "stop" and raiser(Broken(what))()
        with pytest.raises(Broken, match="left") as caught:
            ENDINGS[ending](executor)
        assert "right" in caught.value.__notes__[0]
    else:
        ENDINGS[ending](executor)
    crew.assert_paired()


@pytest.mark.parametrize(
    ("upset", "error", "whys", "during"),
    [
        (raiser(Broken()), Broken, ["preempted", "error"], RIGHT[1]),
        (
            lambda: os.kill(os.getpid(), signal.SIGINT),
            KeyboardInterrupt,
            ["preempted"] * 2,
            f"{LEFT[1]} and {RIGHT[1]}",
        ),
    ],
)
def test_an_exception_or_ctrl_c_stops_every_skill_and_blames_the_right_one(upset, error, whys, during):
    crew = Crew(cell(), braking=2)
    crew.on("step", RIGHT[1], upset)
    executor = crew.executor(plan=BOTH)
    with pytest.raises(error):
        executor.run()
    crew.assert_paired()
    assert not crew.in_motion
    assert [event.why for event in crew.heard(AttemptEnded)][-2:] == whys
    assert executor.result.reason.endswith(f"during {during}")


def test_a_guard_in_a_users_tree_stops_every_skill_once_and_the_run_then_goes_on():
    crew, alarm = Crew(cell()), py_trees.behaviours.StatusQueue("alarm", [], eventually=Status.FAILURE)
    executor = crew.executor(plan=BOTH)
    parent = py_trees.composites.Selector("guard", memory=False, children=[alarm, executor.root])
    crew.tick_until(parent.tick_once, "step", RIGHT[1])
    alarm.eventually = Status.RUNNING
    parent.tick_once(), parent.tick_once()
    assert (crew.endings(LEFT[1]), crew.endings(RIGHT[1])) == (["preempted"], ["preempted"])
    alarm.eventually = Status.FAILURE
    while executor.result is None:
        parent.tick_once()
    assert (executor.result.success, executor.result.replans) == (True, 0)
    crew.assert_paired()


def test_a_skill_that_never_comes_to_rest_stops_the_others():
    crew = Crew(cell())
    crew.ticks_of = lambda step: 2 if step == LEFT[0] else 500
    crew.on("start", LEFT[0], lambda: setattr(crew, "braking", 10**6))
    crew.on("stop", LEFT[0], lambda: setattr(crew, "braking", 2))
    assert crew.executor(plan=BOTH, patience=1).run().ending == "did not stop"
    crew.assert_paired()
    assert [each.name for each in crew.in_motion] == [LEFT[0]]


def test_a_pause_costs_no_branch_an_attempt():
    crew = Crew(cell())
    executor = crew.executor(plan=BOTH, max_retries=0, max_replans=0)
    crew.on("step", RIGHT[1], lambda: (executor.pause(), executor.resume()))
    assert executor.run()
    assert [str(event.step) for event in crew.heard(AttemptStarted) if event.why == "resumed"] == [LEFT[1], RIGHT[1]]


def test_stops_that_block_do_not_halt_the_arms_one_after_another():
    halted = {"left": threading.Event(), "right": threading.Event()}

    class Logged(BlockingSkill):
        """Its call returns only once both arms have been halted."""

        def __init__(self):
            super().__init__(
                lambda *_: all(each.wait(30) for each in halted.values()), lambda: halted[self.arm].set(), 1
            )

        def start(self, observation, arm, part):
            self.arm = arm
            super().start(observation, arm, part)

        def stop(self):
            super().stop()

    executor = Crew(cell()).executor(plan=BOTH, skills=dict.fromkeys(cell().domain.skills, PerAttempt(Logged)))
    executor.tick(), executor.tick()
    executor.cancel()
    assert executor.result.reason == f"cancelled during {LEFT[0]} and {RIGHT[0]}"
