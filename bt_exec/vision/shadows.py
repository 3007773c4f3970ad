"""The room that a stranger which has just come may fill, behind and above what is seen of it."""

from __future__ import annotations

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.shell import Shell
from bt_exec.vision.tracking import line_of_sight

_BEHIND, _ABOVE = (0.02, 0.04, 0.06), (0.0, 0.04, 0.08)  # metres
_SOME = 300  # of the moving points


def shadows(earlier: Array, moving: Array, observation: Observation, body: Body, load: Array | None) -> Array:
    """(N, 3) points: the earlier ones and those of the `moving` points, but for where the arm or the camera gets to."""
    if len(moving):
        some = moving[:: len(moving) // _SOME + 1]
        rays = some - observation.camera.pose[:3, 3]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        cast = [some + depth * rays + (0, 0, up) for depth in _BEHIND for up in _ABOVE]
        earlier = Obstacles.of(np.vstack([earlier, *cast])).points
    if not len(earlier) or observation.joints is None:
        return earlier
    gaps = Shell.of(body, observation.gripper, load).gaps(body.chain.frames(observation.joints)[None], earlier, 0.02)
    return np.asarray(earlier[~(line_of_sight(observation, earlier)[0] > 0.015) & (gaps > 0.006)])
