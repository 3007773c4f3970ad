"""What is concluded of each attempt, on a scripted robot."""

import numpy as np
import pytest

from bt_exec import Atom
from bt_exec.experience import keep_experience, read_experience
from bt_exec.experience.senses import is_blind
from bt_exec.robot.observation import Camera, Observation
from bt_exec.runtime.skill import Choice
from tests.bench import PICK, PLACE, Robot, Scripted, workshop, yaml_task


@pytest.fixture
def outcomes(tmp_path):
    def run(robot, executor=None):
        keep_experience(executor := executor or robot.executor(), tmp_path)
        executor.run()
        return [(attempt.step, attempt.outcome) for attempt in read_experience(tmp_path)]

    return run


@pytest.mark.parametrize("fate", ["fail", "miss", "hang"])
def test_an_attempt_whose_effects_are_seen_not_to_hold_failed(outcomes, fate):
    robot = Robot(workshop(pick={"timeout": 2}), {PICK: [fate]})
    assert outcomes(robot) == [(PICK, "failed"), (PICK, "worked"), (PLACE, "worked")]


def test_keeping_experience_changes_no_call(outcomes):
    plain, kept = (Robot(workshop(), {PICK: ["miss"], PLACE: ["fail"]}) for _ in range(2))
    plain.executor().run()
    assert len(outcomes(kept)) == 4 and kept.log == plain.log


def test_a_preempted_attempt_is_no_failure(outcomes):
    robot = Robot(workshop(pick={"run_conditions": ["reachable(s)"]}))
    robot.on("step", PICK, lambda: robot.change("not reachable(bin)"))
    assert outcomes(robot) == [(PICK, "interrupted")]


def test_nor_is_a_cancelled_one(outcomes):
    executor = (robot := Robot(workshop())).executor()
    robot.on("step", PLACE, executor.cancel)
    assert outcomes(robot, executor) == [(PICK, "worked"), (PLACE, "interrupted")]


@pytest.mark.parametrize("fate", ["work", "miss", "fail"])
def test_nor_is_one_whose_effects_cannot_be_seen(outcomes, fate):
    robot = Robot(workshop(), {PLACE: [fate]})
    robot.on("start", PLACE, lambda: robot.hidden.update({"at(gear, jig)", "holding(gear)"}))
    assert outcomes(robot)[:2] == [(PICK, "worked"), (PLACE, "unseen")]


def test_a_slip_counts_against_the_grasp_and_not_against_the_step_that_it_cut_short(outcomes):
    robot = Robot(workshop(place={"run_conditions": ["holding(p)"]}))
    robot.on("step", PLACE, lambda: robot.change("not holding(gear)", "at(gear, bin)"))
    assert outcomes(robot) == [(PICK, "undone"), (PLACE, "interrupted"), (PICK, "worked"), (PLACE, "worked")]


@pytest.mark.parametrize(("hidden", "outcome"), [((), "undone"), (["at(gear, jig)"], "unseen")])
def test_a_slip_that_shows_only_on_a_retry_is_not_left_a_success(outcomes, hidden, outcome):
    robot = Robot(workshop(), {PLACE: ["fail", "fail"]})

    def drop():
        robot.change("not holding(gear)", "at(gear, bin)")
        robot.hidden.update(hidden)

    robot.on("stop", PLACE, lambda: robot.on("start", PLACE, drop))
    assert outcomes(robot)[:2] == [(PICK, outcome), (PLACE, "failed")]


def test_a_step_that_the_tree_went_on_from_did_not_fail(outcomes):
    skills = {
        "leave": {"effects": ["away", "left"]},
        "come": {"preconditions": ["left"], "effects": ["not away", "back"]},
    }
    robot = Robot(
        yaml_task({"predicates": {"away": [], "left": [], "back": []}, "skills": skills}, goal=["not away", "back"])
    )
    robot.hook = lambda call, what: robot.change("not away")
    assert outcomes(robot) == [("leave", "unseen"), ("come", "worked")]


def test_an_atom_is_blind_when_none_of_its_objects_shows_unless_the_fingers_met():
    def view(shown, gripper):
        masks, camera = np.full((2, 2), shown), Camera(1, 1, 1, 1, np.eye(4))
        return Observation(np.ones((2, 2)), masks, {"cup": 2}, camera, np.zeros(7), gripper, True, 0.0)

    blind = [is_blind(view(*each), Atom("holding", ("cup",))) for each in ((2, 0.03), (0, 0.03), (0, 0.0))]
    assert blind == [False, True, False]


@pytest.mark.parametrize("evidence", [[1.0, 2.0], object()])
def test_a_skills_evidence_is_kept_and_what_cannot_be_ends_no_run(tmp_path, caplog, evidence):
    class Choosing(Scripted):
        def start(self, *given):
            super().start(*given)
            self.choice = Choice([[(0, 0, 0), (0, 0, 1)]], [0.7], 0, {"force": evidence})

    robot = Robot(workshop())
    executor = robot.executor(skills={name: Choosing(robot, name) for name in ("pick", "place")})
    keep_experience(executor, tmp_path)
    assert executor.run().success
    arrays = read_experience(tmp_path)[0].arrays()
    if isinstance(evidence, list):
        assert arrays["evidence/force"].tolist() == evidence and arrays["scores"].tolist() == [0.7]
    else:
        assert not arrays and caplog.text.count("evidence/force is not an array") == 1
