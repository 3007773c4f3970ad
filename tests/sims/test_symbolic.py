"""The world in which any domain runs."""

import os
import subprocess
import sys

import pytest

from bt_exec import Executor, TaskError
from bt_exec.sims import Setup, open_world
from tests.bench import pddl_task, two_parts, workshop

ROVER = """(:types place) (:constants base - place)
    (:predicates (at ?p - place) (seen ?p - place) (path ?a ?b - place)) (:functions (charge))
    (:durative-action drive :parameters (?a ?b - place) :duration (= ?duration 2)
      :condition (and (at start (at ?a)) (at start (>= (charge) 2)) (over all (path ?a ?b)))
      :effect (and (at start (not (at ?a))) (at end (at ?b)) (at end (seen ?b)) (at end (decrease (charge) 2))))
    (:durative-action recharge :parameters () :duration (= ?duration 1)
      :condition (over all (at base)) :effect (at end (increase (charge) 3)))"""
TOUR = """(:objects hill lake - place)
    (:init (at base) (path base hill) (path hill lake) (path lake base) (= (charge) 0))
    (:goal (and (seen lake) (at base)))"""


def episode(task, seed, strategy="reactive", **setup):
    world = open_world(task, seed, Setup(**setup))
    executor = Executor(world.task, **world.bindings(), strategy=strategy)
    executor.listen(world.notice)
    return executor.run(), world


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_a_numeric_durative_task_reaches_its_goal_through_faults(strategy):
    task = pddl_task(ROVER, TOUR)
    runs = [episode(task, seed, strategy, fail_rate=0.3) for seed in range(5)]
    assert all(result.success and world.judge() for result, world in runs)
    assert any(result.retries for result, _ in runs)


def test_certain_failure_is_judged_a_failure():
    result, world = episode(workshop(), 0, fail_rate=1)
    assert (result.success, world.judge(), len(result.steps)) == (False, False, 36)


def test_disturbances_undo_work_that_is_then_repeated():
    result, world = episode(two_parts(), 1, disturb=True, noise="harsh")
    assert (result.success, world.judge(), len(world.disturbances)) == (True, True, 2)
    assert len(result.steps) > 4


def test_a_skill_with_a_short_timeout_can_succeed():
    assert episode(workshop(pick={"timeout": 0.1}), 0)[0].success


def test_a_fail_rate_is_a_probability():
    with pytest.raises(TaskError, match="from 0 to 1"):
        open_world(workshop(), 0, Setup(fail_rate=2))


def test_a_seed_gives_one_run_whatever_the_hash_seed():
    code = (
        "from tests.sims.test_symbolic import *;"
        "print([episode(two_parts(), seed, fail_rate=0.4, disturb=True, noise='harsh')[0] for seed in range(4)])"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1
