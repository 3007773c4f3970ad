"""Both strategies under random faults."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from py_trees.common import Status

from bt_exec import SkillFailed
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Finished, GoalChanged, PlanMade, PlanNotFound
from tests.bench import TICK, TWO_PARTS, Broken, Robot, Scripted, tick_to_the_end, workshop
from tests.nodes.machines import KINDS, Machine

TASKS = [
    workshop(("gear", "cog"), pick={"timeout": 1}, place={"timeout": 1}),
    workshop(
        ("gear", "cog"),
        pick={"timeout": 1, "hand_over": True, "ignores": ["reachable"]},
        place={"timeout": 1, "run_conditions": ["holding(p)"]},
    ),
]
ATOMS = [str(atom) for name in ("at", "holding", "reachable") for atom in TASKS[0].atoms(name)]

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)
scripts = st.fixed_dictionaries(
    {step: st.lists(st.sampled_from(["work", "fail", "miss", "hang"]), max_size=5) for step in TWO_PARTS}
)
literals = st.sampled_from([*ATOMS, *(f"not {atom}" for atom in ATOMS)])
options = st.fixed_dictionaries(
    {
        "strategy": st.sampled_from(["reactive", "backtrack"]),
        "max_retries": st.integers(0, 3),
        "max_replans": st.integers(0, 3),
        "settle": st.sampled_from([0, 3 * TICK]),
    }
)


@seeded
@given(st.sampled_from(TASKS), scripts, st.dictionaries(st.integers(1, 40), literals, max_size=6), options)
def test_every_run_ends_within_its_budgets(task, script, upsets, chosen):
    robot = Robot(task, script)
    robot.hook = lambda call, _: call == "observe" and robot.ticks in upsets and robot.change(upsets[robot.ticks])
    result = robot.executor(**chosen).run()
    robot.assert_paired()

    attempts, calls, latest, quiet_since, started_at = Counter(), 0, -1, -1e9, -1e9
    for event in robot.events:
        if isinstance(event, PlanMade | PlanNotFound):
            assert event.time - quiet_since >= chosen["settle"]
            calls, latest, started_at = calls + 1, -1, event.time
            quiet_since = event.time if isinstance(event, PlanNotFound) else quiet_since
        elif isinstance(event, AttemptStarted):
            assert event.time > max(started_at, quiet_since)
            assert event.index > latest or event.time - quiet_since >= chosen["settle"]
            attempts[calls, event.index] += 1
            latest = event.index
        elif isinstance(event, AttemptEnded):
            quiet_since = event.time
    assert max(attempts.values(), default=0) <= chosen["max_retries"] + 1
    assert result.retries == attempts.total() - len(attempts)
    assert result.replans == max(calls - 1, 0) <= chosen["max_replans"]
    assert result.steps == [what for _, what in robot.calls("start")]
    assert result.success == task.goal.holds(task.facts(robot.state))
    assert result.success or (result.replans == chosen["max_replans"] and "(" in result.reason)
    asks = [entry for entry in robot.log if entry[1] == "ask"]
    assert len(asks) == len(set(asks))


def throw(error):
    raise error


UPSETS = {
    "error": lambda executor: throw(Broken()),
    "ctrl-c": lambda executor: throw(KeyboardInterrupt()),
    "give up": lambda executor: throw(SkillFailed()),
    "cancel": lambda executor: executor.cancel(),
    "pause": lambda executor: (executor.pause(), executor.resume()),
    "goal": lambda executor: executor.set_goal(["at(cog, jig)"]),
    "preempt": lambda executor: executor.root.stop(Status.INVALID),
    "shutdown": lambda executor: executor.root.shutdown(),
}


@seeded
@given(
    st.sampled_from(TASKS),
    scripts,
    st.dictionaries(st.integers(1, 250), st.sampled_from(list(UPSETS)), min_size=1, max_size=8),
    options,
    st.booleans(),
)
def test_each_start_has_one_stop_wherever_an_upset_falls(task, script, upsets, chosen, looking):
    robot = Robot(task, script)
    robot.hidden = {"at(cog, bin)"}
    executor = robot.executor(**chosen, look=Scripted(robot, "look") if looking else None)
    executor.listen(lambda event: robot.note("listen"))
    robot.hook = lambda *_: len(robot.log) in upsets and UPSETS[upsets[len(robot.log)]](executor)
    tick_to_the_end(robot, executor)
    robot.assert_paired()
    assert len(robot.heard(Finished)) == 1
    assert all(node.status is not Status.RUNNING for node in executor.root.iterate())
    assert executor.result.replans <= chosen["max_replans"] * (1 + len(robot.heard(GoalChanged)))


@seeded
@given(
    st.fixed_dictionaries({name: st.sampled_from(list(KINDS)) for name in ("pick", "place")}),
    scripts,
    st.integers(0, 4),
    st.dictionaries(st.integers(1, 150), st.sampled_from(list(UPSETS)), max_size=6),
    options,
)
def test_gradual_stops_never_overlap_and_no_verdict_is_early_or_false(kinds, script, braking, upsets, chosen):
    machine, moving_at_verdict = Machine(TASKS[0], script, braking), []
    skills = {name: KINDS[kind](machine, name) for name, kind in kinds.items()}
    executor = machine.executor(**chosen, skills=skills, assumed=["at", "holding"], plan=TWO_PARTS)
    executor.listen(lambda event: isinstance(event, Finished) and moving_at_verdict.append(bool(machine.motions)))
    executor.listen(lambda event: machine.note("listen"))

    def upset(call, what):
        # An error while the robot is awaited after an earlier one ends that wait, as a second Ctrl-C is meant to.
        if (kind := upsets.get(len(machine.log))) and not executor.root.context.stopping:
            UPSETS[kind](executor)

    machine.hook = upset
    tick_to_the_end(machine, executor, pause=0.0001 * ("blocking" in kinds.values()))
    assert (machine.overlaps, moving_at_verdict) == (0, [False])
    assert len(machine.heard(AttemptEnded)) == len(executor.result.steps)
    assert not executor.result.success or executor.task.goal.holds(executor.task.facts(machine.state))


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
@pytest.mark.parametrize("error", [Broken, KeyboardInterrupt])
def test_an_exception_from_each_callback_in_turn_reaches_the_caller_after_the_stop(strategy, error):
    def run(failing):
        robot = Robot(TASKS[1])
        executor = robot.executor(strategy=strategy, plan=TWO_PARTS, clock=lambda: robot.note("clock") or 0.0)
        executor.listen(lambda event: robot.note("listen"))
        robot.hook = lambda *_: len(robot.log) == failing and throw(error())
        try:
            executor.run()
        finally:
            robot.assert_paired()
        return len(robot.log)

    for failing in range(1, run(None) + 1):
        with pytest.raises(error):
            run(failing)
