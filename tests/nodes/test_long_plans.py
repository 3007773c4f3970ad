"""A reactive plan so long that a tick asks only for some of what later steps need."""

import math
from collections import Counter
from functools import cache

import pytest

from bt_exec import Batched, Debounced
from bt_exec.runtime.rota import GLANCE
from tests.bench import Robot, Scripted, yaml_task

LENGTH = 200


@cache
def errands(length, once=True):
    """The goal needs the work of every step. Unless it can be done only `once`, any step could start at any time."""
    serve = {"parameters": {"s": "spot"}, "effects": ["served(s)"]}
    serve |= {"preconditions": ["waiting(s)"], "effects": ["served(s)", "not waiting(s)"]} if once else {}
    spots = [f"s{index}" for index in range(length)]
    return yaml_task(
        {"types": ["spot"], "predicates": {"waiting": ["spot"], "served": ["spot"]}, "skills": {"serve": serve}},
        objects={"spot": spots},
        init=[f"waiting({spot})" for spot in spots],
        goal=[f"served({spot})" for spot in spots],
    )


def serving(*numbers):
    return [f"serve(s{number})" for number in numbers]


def test_the_questions_of_a_run_grow_no_faster_than_its_plan():
    asked = []
    for length in (GLANCE, 5 * GLANCE):
        robot = Robot(errands(length))
        assert robot.executor(plan=serving(*range(length))).run().steps == serving(*range(length))
        asked.append(len(robot.calls("ask")))
    assert asked[1] < 6 * asked[0]


@pytest.mark.parametrize(("once", "undone"), [(False, 3), (False, 70), (False, 149), (True, 149)])
def test_undone_work_is_noticed_within_a_round_and_nothing_else_is_repeated(once, undone):
    robot = Robot(errands(LENGTH, once), {"serve(s150)": ["hang"]})
    robot.on("start", "serve(s150)", lambda: robot.change(f"waiting(s{undone})", f"not served(s{undone})"))
    result = robot.executor(plan=serving(*range(LENGTH))).run()
    assert list(result.steps) == serving(*range(151), undone, *range(150, LENGTH)) and not result.replans
    assert robot.when("stop", "serve(s150)")[0] - robot.when("start", "serve(s150)")[0] <= math.ceil(LENGTH / GLANCE)


@pytest.mark.parametrize("once", [True, False])
def test_work_that_another_has_done_is_skipped_however_far(once):
    robot, done = Robot(errands(LENGTH, once)), range(11, 180)
    changes = [f"{what}(s{number})" for number in done for what in ("served", "not waiting")]
    robot.on("stop", "serve(s10)", lambda: robot.change(*changes))
    assert list(robot.executor(plan=serving(*range(LENGTH))).run().steps) == serving(*range(11), *range(180, LENGTH))


def test_a_debounced_need_is_asked_on_every_tick_so_that_one_wrong_answer_stops_nothing():
    robot = Robot(errands(LENGTH))
    served, lies = robot.predicate("served"), []
    robot.on("start", "serve(s150)", lambda: lies.append("s3"))

    def flickering(state, spot):
        return not lies.pop() if spot in lies else served(state, spot)

    predicates = {"waiting": robot.predicate("waiting"), "served": Debounced(flickering, ticks=2)}
    result = robot.executor(plan=serving(*range(LENGTH)), predicates=predicates).run()
    assert list(result.steps) == serving(*range(LENGTH)) and not lies


def test_what_is_found_undone_between_steps_is_not_forgotten_while_settling():
    robot = Robot(errands(LENGTH, once=False))
    skill = Scripted(robot, "serve")
    skill.step = lambda observation: robot.change(f"served{skill.name.removeprefix('serve')}")
    skill.done = lambda observation: True  # at once, so that every question is asked between steps
    robot.on("stop", "serve(s100)", lambda: robot.change("not served(s3)"))
    steps = robot.executor(plan=serving(*range(LENGTH)), skills={"serve": skill}, settle=0.5).run().steps
    assert steps.index("serve(s3)", 4) <= 101 + math.ceil(LENGTH / GLANCE) and len(steps) == LENGTH + 1


def test_a_long_goal_is_still_asked_in_batches():
    robot = Robot(errands(LENGTH, once=False))
    robot.change(*(f"served(s{number})" for number in range(LENGTH - 1)))
    batch = Batched(lambda state, atoms: robot.note("batch") or [atom in state for atom in atoms])
    assert robot.executor(predicates={"served": batch, "waiting": batch}).run().steps == serving(LENGTH - 1)
    assert max(Counter(robot.when("batch", "")).values()) <= 4
