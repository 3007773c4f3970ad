"""The moves that routines are made of."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from bt_exec import SkillFailed
from bt_exec.robot import load_body
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.observation import Camera, Observation
from bt_exec.skills.motions import Motions
from bt_exec.skills.wary import Wary
from bt_exec.vision.strangers import Strangers


def test_travel_rights_a_flipped_wrist_though_the_hand_is_there_already():
    body, arm, blank = load_body(), Mock(), np.zeros((2, 2))
    flipped = np.array([0.052, 0.325, 0.0, -2.405, -1.703, 3.002, 2.782])
    hover, motions = Pose.of(flipped), Motions(arm, body)
    assert line(body, flipped, hover.raised(-0.05)) is None
    motions.begin(Observation(blank, blank, {}, Camera(1, 1, 0, 0, np.eye(4)), flipped))
    for _ in motions.travel(lambda: hover, lambda: Surroundings.of(body, 0, [])):
        if arm.follow.called:
            motions.observation = replace(motions.observation, joints=arm.follow.call_args[0][0][-1])
    assert line(body, motions.joints, hover.raised(-0.05)) is not None


class Staged(Wary):
    """It is told what is in view, and its arm never moves."""

    in_view = Strangers()

    def around(self):
        return replace(Surroundings.of(self.body, 0, []), seen=self.in_view.obstacles)


def start(move):
    body, blank, hand = load_body(), np.zeros((2, 2)), Pose(np.array([0.5, 0.0, 0.3]))
    motions, goal = Staged(Mock(), body), hand.raised(-0.2)
    motions.begin(Observation(blank, blank, {}, Camera(1, 1, 0, 0, np.eye(4)), solve(body, hand)))
    return motions, motions.slide(lambda: goal) if move == "slide" else motions.travel(lambda: goal, motions.around)


def tick(motions, routine, count=1):
    for _ in range(count):
        motions.observation = replace(motions.observation, time=motions.observation.time + 0.2)
        next(routine)


@pytest.mark.parametrize("move", ["slide", "travel"])
@pytest.mark.parametrize("begun", [0, 1])
def test_no_move_ends_in_a_stranger(move, begun):
    motions, routine = start(move)
    tick(motions, routine, begun)
    motions.in_view = Strangers(Box(np.array([0.5, 0.0, 0.1]), np.full(3, 0.05)).skin())
    with pytest.raises(SkillFailed, match="way"):
        tick(motions, routine)
    assert motions.arm.follow.call_count == begun


@pytest.mark.parametrize("move", ["slide", "travel"])
def test_the_arm_does_not_set_out_while_something_moves_near_its_path_but_does_if_that_is_far_off(move):
    motions, routine = start(move)
    motions.in_view = Strangers(moving=np.array([[0.65, 0.0, 0.0]]))
    tick(motions, routine, 10)
    assert not motions.arm.follow.called
    motions.in_view = Strangers(moving=np.array([[0.65, 0.6, 0.0]]))
    tick(motions, routine, 3)
    assert motions.arm.follow.call_count == 1


@pytest.mark.parametrize("move", ["slide", "travel"])
def test_after_a_late_tick_the_path_is_given_again_and_the_halt_is_not_taken_for_contact(move):
    motions, routine = start(move)
    tick(motions, routine, 2)
    assert motions.arm.follow.call_count == 1
    motions.observation = replace(motions.observation, time=5.0)
    tick(motions, routine)
    assert motions.arm.follow.call_count == 2
    with pytest.raises(StopIteration):
        tick(motions, routine, 5)


def test_the_arm_stands_still_while_a_search_takes_several_ticks(monkeypatch):
    monkeypatch.setattr("bt_exec.robot.thinking.SLICE", 0.3)
    motions, routine = start("travel")
    tick(motions, routine)
    assert motions.arm.halt.called and not motions.arm.follow.called
    while not motions.arm.follow.called:
        tick(motions, routine)
    tick(motions, routine, 2)  # and the wait does not count as being blocked
    assert motions.arm.method_calls[-1][0] == "follow"


def test_a_path_that_took_ticks_to_find_starts_where_the_arm_stopped_and_clears_what_has_come(monkeypatch):
    monkeypatch.setattr("bt_exec.robot.thinking.SLICE", 0.3)
    motions, _ = start("travel")
    goal, boxes = Pose(np.array([0.5, 0.4, 0.3])), []
    routine = motions.travel(lambda: goal, lambda: Surroundings.of(motions.body, 0, boxes))
    tick(motions, routine)
    boxes.append(Box(np.array([0.5, 0.2, 0.28]), np.full(3, 0.03)))
    motions.observation = replace(motions.observation, joints=motions.joints + 0.03)
    while not motions.arm.follow.called:
        tick(motions, routine)
    (path,) = motions.arm.follow.call_args[0]
    assert (
        np.array_equal(path[0], motions.joints) and Surroundings.of(motions.body, 0, boxes).clearances(path).min() > 0
    )


def test_a_camera_projects_a_list_or_one_point():
    camera = Camera(2, 2, 1, 1, np.eye(4))
    assert camera.project([[1, 2, 2]]).tolist() == camera.project(np.array([1, 2, 2])).tolist() == [[2, 3, 2]]
