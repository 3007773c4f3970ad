"""Answers, beliefs and bindings."""

import subprocess
import sys

import numpy as np
import pytest

from bt_exec import Batched, Debounced, TaskError
from bt_exec.runtime.events import AttemptEnded
from tests.bench import PICK, PLACE, Robot, Scripted, two_parts, workshop


def answering(robot, convert):
    return {name: lambda *given, name=name: convert(robot.predicate(name)(*given)) for name in ("at", "holding")}


@pytest.mark.parametrize("convert", [int, np.bool_, np.float32, np.array, lambda true: 0.5 if true else 0.499])
def test_scalars_and_probabilities_count(convert):
    robot = Robot(workshop())
    assert robot.executor(predicates=answering(robot, convert)).run().steps == [PICK, PLACE]


@pytest.mark.parametrize("answer", [float("nan"), np.float32("nan"), 1.5, -1, 10**400, "yes", [1], np.ones(2), 1j])
def test_any_other_answer_is_an_error_that_names_the_atom(answer):
    robot = Robot(workshop())
    with pytest.raises(TaskError, match=r"at\(gear, jig\) gave"):
        robot.executor(predicates=answering(robot, lambda _: answer)).run()


def test_a_termination_check_that_forgets_to_answer_is_an_error():
    robot = Robot(workshop())
    skills = {name: Scripted(robot, name) for name in ("pick", "place")}
    skills["pick"].done = lambda observation: None
    with pytest.raises(TaskError, match=r"done\(\) of pick\(gear, bin\) gave None"):
        robot.executor(skills=skills).run()
    robot.assert_paired()


def test_a_blind_robot_follows_its_beliefs_and_says_so():
    robot = Robot(workshop(), {PICK: ["fail"]})
    result = robot.executor(predicates=answering(robot, lambda _: None)).run()
    assert (result.success, result.steps, result.unconfirmed) == (True, [PICK, PICK, PLACE], ["at(gear, jig)"])


def test_the_last_answer_stands_while_an_atom_is_hidden():
    robot = Robot(two_parts())
    robot.change("at(gear, jig)", "not at(gear, bin)")
    robot.on("start", None, lambda: robot.hidden.add("at(gear, jig)"))
    result = robot.executor().run()
    assert (len(result.steps), result.unconfirmed) == (2, ["at(gear, jig)"])


def test_a_batch_is_called_once_a_tick_while_a_skill_runs_and_never_twice_for_an_atom():
    robot = Robot(two_parts())

    def batch(state, atoms):
        robot.note("batch")
        for atom in atoms:
            robot.note("ask", str(atom))
        return np.array([atom in state for atom in atoms])

    assert robot.executor(predicates=dict.fromkeys(["at", "holding", "reachable"], Batched(batch))).run().success
    asks = [entry for entry in robot.log if entry[1] == "ask"]
    assert len(asks) == len(set(asks))
    running = [tick for tick, call, _ in robot.log if call == "done"]
    assert max(robot.when("batch", "").count(tick) for tick in running) == 1
    assert max(robot.when("batch", "").count(tick) for tick in range(robot.ticks)) == 2


@pytest.mark.parametrize("answers", [None, [], [True, True], np.float32(1)])
def test_a_batch_of_the_wrong_size_is_an_error(answers):
    predicates = dict.fromkeys(["at", "holding"], Batched(lambda state, atoms: answers))
    with pytest.raises(TaskError, match=r"batch with at\(gear, jig\)"):
        Robot(workshop()).executor(predicates=predicates).run()


@pytest.mark.parametrize(("wrong", "why"), [(2, "timeout"), (3, "condition")])
def test_debouncing_rides_out_a_flicker_but_not_a_change(wrong, why):
    robot = Robot(workshop(place={"run_conditions": ["holding(p)"], "timeout": 2}), {PLACE: ["hang"]})

    def holding(state, part):
        since = robot.ticks - min(robot.when("start", PLACE), default=robot.ticks)
        return not (0 < since <= wrong or 5 < since <= 5 + wrong) and ("holding", (part,)) in state

    robot.executor(predicates={"at": robot.predicate("at"), "holding": Debounced(holding, 3)}, settle=1).run()
    assert robot.heard(AttemptEnded)[1].why == why


def yes(observation, *objects):
    return True


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"predicates": {"at": yes}}, "no binding for predicate 'holding'"),
        ({"predicates": {"at": yes, "holdin": yes}}, "did you mean 'holding'"),
        ({"predicates": {"at": yes, "AT": yes}}, "bound twice"),
        ({"predicates": {"at": True, "holding": yes}}, "predicate 'at' must be a function"),
        ({"predicates": {"at": lambda part, station: 1, "holding": yes}}, r"called with \(observation, part, station"),
        ({"predicates": {"at": yes, "holding": yes}, "assumed": ["at"]}, "both bound and assumed"),
        ({"predicates": [yes]}, "predicates must map"),
        ({"assumed": ["holdin"]}, "did you mean 'holding'"),
        ({"skills": {}}, "no binding for skills 'pick', 'place'"),
        ({"skills": {"pick": yes, "place": yes}}, r"has no start\(\)"),
        ({"skills": {"pick": Scripted, "place": Scripted}}, "pass an instance"),
        ({"look": yes}, "look has no start"),
        ({"observe": None}, "observe must be a function"),
        ({"strategy": "reactiv"}, "did you mean 'reactive'"),
        ({"max_retries": -1}, "max_retries"),
        ({"max_replans": 1.5}, "max_replans"),
        ({"settle": float("nan")}, "settle"),
        ({"plan": ["pik(gear, bin)"]}, "did you mean 'pick'"),
    ],
)
def test_a_bad_binding_is_refused_when_the_executor_is_built(settings, message):
    with pytest.raises(TaskError, match=message):
        Robot(workshop()).executor(**settings)


def test_bindings_match_in_any_letter_case():
    robot = Robot(workshop())
    skills = {name.upper(): Scripted(robot, name) for name in ("pick", "place")}
    assert robot.executor(predicates={"At": robot.predicate("at")}, assumed=["HOLDING"], skills=skills).run().success


def test_the_public_names_load_nothing_heavy():
    code = (
        "import sys, bt_exec; assert 'py_trees' not in sys.modules; from bt_exec import *; Executor;"
        "assert not {'numpy', 'torch', 'pybullet'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
