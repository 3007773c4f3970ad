"""A block behind the arm."""

import numpy as np
import pytest

from bt_exec.domains.blocks.hidden import slivers
from bt_exec.domains.blocks.layout import Layout
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Camera, Observation
from bt_exec.robot.workspace import DEFAULT


@pytest.mark.parametrize(
    ("pixels", "screen", "held", "sliver"),
    [(20, 0, None, True), (150, 0, None, False), (20, None, None, False), (20, 2, None, False), (20, 0, "a", False)],
)
def test_only_a_scrap_of_a_block_whose_place_is_behind_the_arm_counts_as_unseen(pixels, screen, held, sliver):
    grasp = Pose(np.array([0.5, 0.0, 0.03]))
    layout = Layout(DEFAULT, grasp, {"a": grasp}, {"a": grasp.raised(0.05)}, 0.05, held)
    camera = Camera.looking(np.array([1.1, 0.45, 0.6]), grasp.position)
    depth, masks = np.full((240, 320), 1.0 if screen is None else 0.7), np.full((240, 320), screen or 0)
    masks[0, :pixels] = 1
    assert ("a" in slivers(layout, Observation(depth, masks, {"a": 1, "b": 2}, camera))) == sliver
