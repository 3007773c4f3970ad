"""How a calibration ends."""

from __future__ import annotations

from dataclasses import dataclass

from bt_exec.robot.observation import Array


@dataclass(frozen=True, eq=False)
class Fit:
    """Where the camera is, and how well that is known."""

    pose: Array  # (4, 4), metres, camera frame to base frame
    residual: float  # metres: the RMS distance from the body's surface, of the points within 1 cm of it
    poses: int  # of the arm, in which the camera saw some of it
    points: int  # on the arm, over all of those
    error: float  # metres: the expected error of a point in the middle of the work area
    error_degrees: float  # and of the camera's rotation
    scale: float  # the arm's size as the camera sees it, over its body's

    def __str__(self) -> str:
        return (
            f"{self.points} points in {self.poses} poses lie {self.residual * 1000:.1f} mm RMS from the arm; "
            f"expect an error of about {self.error * 1000:.1f} mm and {self.error_degrees:.2f} degrees"
        )


class PoorFit(Exception):
    """No pose can be trusted. The message says what was measured, and what to change."""
