"""How the simulated camera and fingers err, and the `noise:` key of a task file."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

from bt_exec.planning import Task


def _up_to(most: float) -> Any:
    return field(default=0, metadata={"most": most})


@dataclass(frozen=True)
class Noise:
    """Each source of error. Gaussian ones give their standard deviation."""

    camera_mm: float = _up_to(100)  # on each axis, drawn once an episode
    camera_degrees: float = _up_to(10)  # likewise
    depth_mm: float = _up_to(100)  # on each pixel
    edge_share: float = _up_to(1)  # of pixels, which are resampled a little to one side
    edge_pixels: float = _up_to(10)  # by how much
    hole_frames: float = _up_to(1)  # the share of frames with holes
    hole_share: float = _up_to(1)  # of such a frame
    mask_pixels: int = _up_to(10)  # the most that a mask grows or shrinks
    mask_missing: float = _up_to(1)  # the share of frames in which an object has no mask
    latency: float = _up_to(2)  # seconds
    gripper_latency: float = _up_to(10)  # seconds from an order to the fingers' first move
    colour_levels: float = _up_to(100)  # of 255, on each channel of each pixel
    exposure: float = _up_to(2)  # stops, drawn once an episode; a fifth as much again in each frame
    white_balance: float = _up_to(1)  # stops on red and on blue, likewise
    misalignment: float = _up_to(10)  # pixels between colour and depth, in a direction drawn once an episode
    fingers_short_mm: float = _up_to(40)  # by which the real fingers are shorter than the arm's file says
    fingers_aside_mm: float = _up_to(30)  # by which both are off the hand's middle, along their travel

    @property
    def finger_shift(self) -> tuple[float, float, float]:
        """Metres, hand frame."""
        return 0.0, self.fingers_aside_mm / 1000, -self.fingers_short_mm / 1000


LEVELS = {"none": Noise(), "harsh": Noise(8, 0.8, 3, 0.8, 0.5, 0.5, 0.05, 2, 0.02, 0.1, 0, 6, 0.35, 0.12, 2)}


def read_noise(task: Task, level: str = "none") -> Noise:
    """The named level, with whatever the task file sets in its place."""
    node = task.extras.get("noise")
    if node is None or node.is_empty:
        return LEVELS[level]
    if node.is_text:
        written = node.choice(LEVELS, "noise level")
        return LEVELS[written if level == "none" else level]
    most = {each.name: each.metadata["most"] for each in fields(Noise)}
    changes: dict[str, Any] = {
        name: (value.integer if name == "mask_pixels" else value.number)(0, most[name])
        for name, value in node.fields(most).items()
    }
    return replace(LEVELS[level], **changes)
