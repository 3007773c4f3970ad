"""What a skill may ask of an arm."""

from __future__ import annotations

from typing import Protocol

from bt_exec.robot.observation import Array


class Arm(Protocol):
    """An arm with a parallel gripper. No call may block; readings come with the `Observation`."""

    def follow(self, path: Array) -> None:
        """Move through (N, joints) joint angles, radians, in place of any earlier path, and stop at the last.

        The path starts near the present joints. Its timing, within the arm's limits, is the arm's choice.
        """

    def open(self, width: float) -> None:
        """Move the fingers to `width` metres apart."""

    def close(self) -> None:
        """Close the fingers, and keep squeezing."""

    def halt(self) -> None:
        """Stop the joints where they are. The fingers carry on as they were, so that nothing is dropped."""
