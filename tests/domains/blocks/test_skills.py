"""What the skills do when the world is not as they were told."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from bt_exec import SkillFailed
from bt_exec.domains.blocks.layout import Layout
from bt_exec.domains.blocks.skills import make_skills
from bt_exec.domains.blocks.spots import best_approach, free_spots, table_spots
from bt_exec.robot import load_body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line, solve
from bt_exec.robot.motion import is_flipped
from bt_exec.robot.observation import Camera, Observation
from bt_exec.robot.workspace import DEFAULT

HAND, BASE = Pose(np.array([0.5, 0.0, 0.2]), 0.0), Pose(np.array([0.5, 0.1, 0.032]), 0.0)


def layout(load):
    return Layout(DEFAULT, HAND.raised(0.3), {"load": load, "base": BASE}, {"base": BASE.raised(0.05)}, 0.05, "load")


def holding_a_block():
    camera, blank = Camera(1.0, 1.0, 0.0, 0.0, np.eye(4)), np.zeros((2, 2))
    return Observation(blank, blank.astype(int), {}, camera, solve(load_body(), HAND), 0.05, True, 1.0)


@pytest.mark.parametrize(
    ("gripper", "load", "why"),
    [(0.0, HAND, "slipped"), (0.08, HAND, "slipped"), (0.05, HAND.raised(0.06), "no longer in the hand")],
)
def test_stack_gives_up_when_the_block_leaves_the_hand(gripper, load, why):
    holding, arm, sight = holding_a_block(), Mock(), Mock(body=load_body(), workspace=lambda _: DEFAULT)
    sight.layout.return_value = layout(HAND)
    stack = make_skills(arm, sight)["stack"]
    stack.start(holding, "load", "base")
    stack.step(holding)
    stack.step(replace(holding, time=1.2))
    assert arm.follow.called

    sight.layout.return_value = layout(load)
    with pytest.raises(SkillFailed, match=why):
        stack.step(replace(holding, gripper=gripper, time=1.4))


@pytest.mark.parametrize("sag", [-0.008, 0.0, 0.008, 0.015])
def test_unstack_finds_room_however_deep_the_grip(sag):
    holding, arm, sight = holding_a_block(), Mock(), Mock(body=load_body(), workspace=lambda _: DEFAULT)
    sight.layout.return_value = layout(HAND.raised(-sag))
    unstack = make_skills(arm, sight)["unstack"]
    unstack.start(holding, "load")
    unstack.step(holding)
    unstack.step(replace(holding, time=1.2))
    assert arm.follow.called


def test_a_block_is_set_down_at_its_own_height_on_one_of_another_size():
    holding, arm, sight = holding_a_block(), Mock(), Mock(body=load_body(), workspace=lambda _: DEFAULT)
    heights = []
    for sides in ({}, {"load": 0.04}):
        sight.layout.return_value = replace(layout(HAND), sides=sides)
        stack = make_skills(arm, sight)["stack"]
        stack.start(holding, "load", "base")
        stack.step(holding)
        heights.append(Pose.of(arm.follow.call_args[0][0][-1]).position[2])
    assert heights[0] - heights[1] == pytest.approx(0.01, abs=0.0005)


def test_no_block_is_set_down_past_the_tables_edge():
    camera = Camera.looking(np.array([0.5, 0.0, 1.2]), np.array([0.5, 0.0, 0.0]))
    depth = np.full((240, 320), 1.2)
    depth[:, 170:] = 2.0  # the floor, from y = 0.06
    spots = free_spots(layout(HAND), "load", replace(holding_a_block(), depth=depth, masks=depth * 0, camera=camera))
    assert spots[:60, 1].max() < 0.06 - 0.025 < spots[:, 1].max()


@pytest.mark.parametrize(("bearing", "expected"), [(0.0, 0), (-1.05, 0), (1.6, np.pi / 2), (3.0, np.pi)])
def test_spots_stay_ahead_unless_all_the_blocks_are_elsewhere(bearing, expected):
    block = Pose(np.array([0.5 * np.cos(bearing), 0.5 * np.sin(bearing), 0.03]))
    middle = table_spots(replace(layout(block), grasps={"load": block}), inset=0.06, sideways=0.36).mean(axis=0)
    assert middle[:2] / np.hypot(*middle[:2]) == pytest.approx([np.cos(expected), np.sin(expected)], abs=1e-6)


def test_no_lean_is_chosen_that_would_flip_the_wrist():
    body, block = load_body(), Pose(np.array([0.486, 0.082, 0.032]), -0.27)
    approach, room = best_approach(block, replace(HAND, yaw=-0.27), Surroundings.of(body, 0, []), tilts=[-0.45])
    hover = line(body, solve(body, HAND), approach.raised(0.05))[-1]
    assert room > 0 and not is_flipped(body, hover, approach) and line(body, hover, approach) is not None
