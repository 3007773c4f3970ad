"""Steps with `uses`, side by side."""

import logging

import pytest

from bt_exec import Debounced, PerAttempt, TaskError
from bt_exec.runtime.events import AttemptStarted, PlanMade
from tests.bench import TWO_PARTS, Robot, two_parts, yaml_task
from tests.parallel.crew import LEFT, RIGHT, Crew, Worker, cell

BOTH = [*LEFT, *RIGHT]
STRATEGIES = pytest.mark.parametrize("strategy", ["reactive", "backtrack"])


def chores(**skills):
    """Each skill has one effect of its own, and the goal is all of them."""
    written = {name: {**keys, "effects": [name, *keys.get("effects", ())]} for name, keys in skills.items()}
    return yaml_task({"predicates": {name: [] for name in (*skills, "lit")}, "skills": written}, goal=list(skills))


@STRATEGIES
def test_two_arms_work_at_once_and_take_turns_at_the_fixture(strategy):
    crew = Crew(cell())
    assert crew.executor(plan=BOTH, strategy=strategy).run().retries == 0
    assert crew.spans(LEFT[0]) == crew.spans(RIGHT[0])
    assert crew.spans(RIGHT[2])[0][0] > crew.spans(LEFT[2])[0][1]
    (branches,) = [event.tree for event in crew.heard(PlanMade)]
    assert [[step.name for step in branch.children] for branch in branches.children] == [LEFT, RIGHT]


def test_the_planner_shares_the_work_among_the_arms():
    crew = Crew(cell())
    steps = crew.executor().run().steps
    assert len(steps) == 8
    assert sum("left" in step for step in steps) == 4


def test_without_parallel_the_same_domain_runs_one_step_at_a_time():
    robot = Robot(cell())
    assert robot.executor(plan=BOTH).run().steps == BOTH
    robot.assert_paired()


def test_a_domain_with_no_uses_runs_as_it_would_without_parallel():
    crew = Crew(two_parts())
    assert crew.executor().run().steps == TWO_PARTS
    assert not any(attempt.beside for attempt in crew.attempts)


@pytest.mark.parametrize(
    ("first", "second", "overlap"),
    [
        ({"uses": []}, {"uses": []}, True),
        ({"uses": ["camera"]}, {"uses": ["Camera"]}, False),
        ({"uses": ["camera"]}, {}, False),
        ({}, {"uses": []}, False),
        ({"uses": [], "effects": ["lit"]}, {"uses": [], "effects": ["lit"]}, False),
        ({"uses": [], "preconditions": ["not lit"]}, {"uses": [], "effects": ["lit"]}, False),
        ({"uses": [], "preconditions": ["not lit"]}, {"uses": [], "run_conditions": ["not lit"]}, True),
    ],
)
def test_what_may_overlap(first, second, overlap):
    crew = Crew(chores(a=first, b=second))
    assert crew.executor(plan=["a", "b"]).run()
    assert crew.overlapped("a", "b") == overlap


@STRATEGIES
def test_an_arm_that_drops_its_part_goes_back_and_the_other_takes_the_fixture_first(strategy):
    crew = Crew(cell())
    crew.on("step", LEFT[1], lambda: crew.change("not holding(left, gear)", "in_bin(gear)"))
    result = crew.executor(plan=BOTH, strategy=strategy).run()
    assert (result.success, result.replans) == (True, 0)
    assert [crew.endings(step) for step in RIGHT] == [["done"]] * 4
    assert crew.spans(RIGHT[2])[0][1] < crew.spans(LEFT[2])[0][0]
    (back,) = [event for event in crew.heard(AttemptStarted) if event.why == "went back"]
    assert (str(back.step), back.cause.condition) == (LEFT[0], "holding(left, gear)")


def test_a_step_that_is_repeated_waits_for_later_ones_that_it_would_spoil():
    later = {"uses": [], "preconditions": ["lit"]}
    crew = Crew(chores(a={"uses": [], "effects": ["lit"]}, b=later, c=later))
    crew.ticks_of = lambda step: 2 if step == "a" else 12
    crew.on("step", "c", lambda: crew.change("not a"))
    assert crew.executor(plan=["a", "b", "c"]).run().steps.count("a") == 2
    assert (crew.overlapped("a", "b"), crew.overlapped("a", "c"), crew.overlapped("b", "c")) == (False, False, True)


def test_work_that_is_done_is_skipped_and_work_that_is_undone_is_repeated_at_once():
    crew = Crew(chores(a={"uses": []}, b={"uses": []}, c={"uses": []}))
    crew.ticks_of = lambda step: 40 if step == "b" else 2
    crew.hook = lambda call, _: call == "observe" and crew.ticks in (2, 12) and crew.change("c", "not a")
    assert crew.executor(plan=["a", "b", "c"]).run().steps == ["a", "b", "a"]
    assert crew.spans("a")[1][1] < crew.spans("b")[0][1]


def test_a_branch_that_has_spent_its_attempts_lets_the_others_finish_before_the_replan():
    crew = Crew(cell(), {LEFT[0]: ["fail"] * 2})
    result = crew.executor(plan=BOTH, max_retries=1).run()
    assert (result.success, result.replans) == (True, 1)
    assert [crew.endings(step) for step in RIGHT] == [["done"]] * 4
    replan = crew.heard(PlanMade)[1]
    assert replan.time > crew.spans(RIGHT[3])[0][1]
    assert replan.why == f"{LEFT[0]} has spent its 2 attempts: it slipped"


def test_nothing_is_done_for_a_part_that_is_lost():
    crew = Crew(cell())
    crew.on("step", LEFT[1], lambda: crew.change("not holding(left, gear)"))
    result = crew.executor(plan=BOTH, max_replans=0).run()
    assert (result.ending, result.reason) == ("no step can start", f"no step can start: {LEFT[0]} needs in_bin(gear)")
    assert sorted(result.steps) == sorted([*LEFT[:2], *RIGHT])


def test_a_skill_that_is_still_braking_keeps_what_it_uses_and_holds_back_no_other():
    crew = Crew(chores(a={"uses": ["x"]}, b={"uses": ["x"]}, c={"uses": [], "preconditions": ["d"]}, d={"uses": []}))
    crew.ticks_of = lambda step: 4 if step == "d" else 2
    crew.on("start", "a", lambda: setattr(crew, "braking", 10))
    crew.on("stop", "a", lambda: setattr(crew, "braking", 0))
    assert crew.executor(plan=["a", "b", "d", "c"]).run()
    assert {each.name: each.beside for each in crew.attempts} == {"a": [], "d": ["a"], "c": ["a"], "b": []}


def test_a_step_hands_over_within_its_branch():
    crew = Crew(chores(a={"uses": [], "hand_over": True}, b={"uses": [], "preconditions": ["a"]}), {"a": ["hang"]})
    crew.on("step", "a", lambda: crew.change("a"))
    assert crew.executor().run()
    assert crew.endings("a") == ["handed over"]


def test_nothing_starts_until_the_look_before_a_replan_has_come_to_rest():
    crew = Crew(cell(), {LEFT[0]: ["fail"], "look": ["miss"] * 2}, braking=5)
    crew.hidden = {"in_bin(hub)"}
    assert crew.executor(plan=BOTH, max_retries=0, look=PerAttempt(lambda: Worker(crew, "look"))).run().replans == 1
    assert [each.name for each in crew.attempts].count("look") == 2
    assert not any("look" in each.beside for each in crew.attempts)


def test_steps_of_one_skill_object_take_turns_with_one_warning(caplog):
    crew = Crew(cell())
    skills = {name: Worker(crew, name) for name in crew.task.domain.skills}
    with caplog.at_level(logging.WARNING, "bt_exec"):
        assert crew.executor(plan=BOTH, skills=skills).run()
    assert not any(map(crew.overlapped, LEFT, RIGHT))
    assert crew.overlapped(LEFT[1], RIGHT[0])
    assert ["PerAttempt(factory)" in message for message in caplog.messages] == [True]


def test_a_factory_is_checked():
    crew = Crew(cell())
    shared = Worker(crew, "pick")
    with pytest.raises(TaskError, match="takes a class or a function"):
        PerAttempt(shared)
    for factory, message in [
        (Worker, "factory of skill 'pick' is called with"),
        (object, r"made has no start\(\)"),
        (lambda: shared, "must make a new one"),
    ]:
        with pytest.raises(TaskError, match=message):
            crew.executor(plan=BOTH, skills=dict.fromkeys(crew.task.domain.skills, PerAttempt(factory))).run()
    crew.assert_paired()


def test_a_step_hands_over_only_to_one_that_can_have_what_it_uses():
    follower = {"uses": ["x"], "preconditions": ["a"]}
    crew = Crew(chores(c={"uses": ["x"]}, a={"uses": [], "hand_over": True}, b=follower), {"a": ["hang"]})
    crew.on("step", "a", lambda: crew.change("a"))
    assert crew.executor(plan=["c", "a", "b"]).run()
    assert crew.spans("a")[0][1] > crew.spans("c")[0][1]


def test_what_one_arm_ignores_does_not_blind_the_other():
    skills = {"shake": {"parameters": {"a": "arm"}, "effects": ["shaken(a)"], "uses": ["a"], "ignores": ["shaken"]}}
    domain = {"types": ["arm"], "predicates": {"shaken": ["arm"]}, "skills": skills}
    crew = Crew(yaml_task(domain, objects={"arm": ["l", "r"]}, goal=["shaken(l)", "shaken(r)"]), {"shake(r)": ["miss"]})
    crew.ticks_of = lambda step: 20 if step == "shake(l)" else 2
    assert crew.executor().run()
    assert crew.spans("shake(r)")[1][1] < crew.spans("shake(l)")[0][1]


def test_a_glitch_is_debounced_however_many_atoms_the_plan_relies_on():
    names = [f"s{number}" for number in range(70)]
    crew = Crew(chores(**{name: {"uses": []} for name in names}))
    crew.ticks_of = lambda step: 30 if step == "s0" else 1

    def glitching(name):
        return Debounced(lambda state: crew.task.atom(name) in state and crew.ticks not in (12, 16, 20), ticks=3)

    predicates = {name: glitching(name) for name in names}
    assert crew.executor(plan=names, predicates=predicates).run().retries == 0
