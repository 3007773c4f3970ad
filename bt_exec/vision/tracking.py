"""Remembering poses: the best views of an object count most, and it stays put while it is hidden."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bt_exec.robot.kinematics import Pose, about_z, nearest_turn
from bt_exec.robot.observation import Array, Observation

_JUMP = 0.004  # metres, besides the errors, beyond which an object has moved
_VIEWS = 4  # how many equally good views the average spans


@dataclass(frozen=True, eq=False)
class Track:
    """A running estimate of one pose."""

    pose: Pose
    error: float  # metres: of the best recent view
    symmetry: int  # how many yaws in a turn are the same
    views: float = 1.0

    def seen_at(self, pose: Pose, error: float) -> Track:
        """Take in another view, which is expected to be off by `error` metres."""
        pose = Pose(pose.position, nearest_turn(pose.yaw, self.pose.yaw, self.symmetry))
        if pose.distance(self.pose) > _JUMP + 3 * (error + self.error):
            return Track(pose, error, self.symmetry)
        if error > 2.5 * self.error:  # a poor view errs the same way in every frame, so it would win by repeating
            return self
        weight = (self.error / error) ** 2
        share = weight / (weight + self.views)
        blend = self.pose.vector + share * (pose.vector - self.pose.vector)
        error = self.error + share * (error - self.error)
        return Track(Pose(blend[:3], blend[3]), error, self.symmetry, min(self.views + weight, _VIEWS))

    def carried(self, before: Pose, after: Pose) -> Track:
        """Move with a hand that went from one pose to another."""
        turn = after.yaw - before.yaw
        position = after.position + about_z(turn) @ (self.pose.position - before.position)
        return Track(Pose(position, self.pose.yaw + turn), max(self.error, 0.002), self.symmetry)


def line_of_sight(observation: Observation, points: Array) -> tuple[Array, Array]:
    """For (N, 3) points: how many metres beyond each the camera sees, and the mask id there.

    The distance is negative where something stands in front, and NaN outside the image or in a hole.
    """
    columns, rows, depths = observation.camera.project(points).T
    height, width = observation.depth.shape
    inside = (columns >= 0) & (columns <= width - 1) & (rows >= 0) & (rows <= height - 1) & (depths > 0)
    pixels = np.rint(rows * inside).astype(int), np.rint(columns * inside).astype(int)
    measured = observation.depth[pixels]
    return np.where(inside & (measured > 0), measured - depths, np.nan), observation.masks[pixels]
