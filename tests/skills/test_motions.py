"""The moves that routines are made of."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np

from bt_exec.robot import load_body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, line
from bt_exec.robot.observation import Camera, Observation
from bt_exec.skills.motions import Motions


def test_travel_rights_a_flipped_wrist_though_the_hand_is_there_already():
    body, arm, blank = load_body(), Mock(), np.zeros((2, 2))
    flipped = np.array([0.052, 0.325, 0.0, -2.405, -1.703, 3.002, 2.782])
    hover, motions = Pose.of(flipped), Motions(arm, body)
    assert line(body, flipped, hover.raised(-0.05)) is None
    motions.begin(Observation(blank, blank, {}, Camera(1, 1, 0, 0, np.eye(4)), flipped))
    for _ in motions.travel(lambda: hover, lambda: Surroundings.of(body, 0, [])):
        motions.observation = replace(motions.observation, joints=arm.follow.call_args[0][0][-1])
    assert line(body, motions.joints, hover.raised(-0.05)) is not None
