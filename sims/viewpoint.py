"""Where the camera stands: the `camera:` key of a scene, and the range that training covers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bt_exec.planning.document import Node
    from bt_exec.robot.observation import Camera


@dataclass(frozen=True)
class Viewpoint:
    """Metres, base frame."""

    eye: tuple[float, ...] = (1.1, 0.45, 0.6)
    target: tuple[float, ...] = (0.5, 0.0, 0.1)

    def raised(self, height: float) -> Viewpoint:
        """The same view of a table that is so much higher."""
        return Viewpoint((*self.eye[:2], self.eye[2] + height), (*self.target[:2], self.target[2] + height))

    def camera(self) -> Camera:
        """A camera that stands here."""
        import numpy as np  # `bt-exec plan` reads scenes too, and must start quickly

        from bt_exec.robot.observation import Camera

        return Camera.looking(np.array(self.eye), np.array(self.target))


def read_viewpoint(node: Node | None, table: float, default: Viewpoint = Viewpoint()) -> Viewpoint:
    """The `camera:` of a scene. The default is for a table at z = 0, and rises with it."""
    default = default.raised(table)
    if node is None:
        return default
    given = {key: tuple(value.numbers(3)) for key, value in node.fields(("eye", "target")).items()}
    viewpoint = Viewpoint(given.get("eye", default.eye), given.get("target", default.target))
    if viewpoint.eye[2] < table + 0.05 or math.hypot(*viewpoint.eye) > 5:
        raise node.error("the camera's eye must be above the table, and within 5 m of the robot")
    if math.dist(viewpoint.eye, viewpoint.target) < 0.01:
        raise node.error("the camera's eye and target are the same point, so it looks nowhere")
    return viewpoint


def random_viewpoint(random: Random) -> Viewpoint:
    """In front of the robot or to either side, from low to nearly overhead."""
    bearing, distance = random.uniform(-2.0, 2.0), random.triangular(0.6, 1.4, 0.85)
    rise = math.radians(random.triangular(12, 80, 33))
    target = (random.gauss(0.5, 0.04), random.gauss(0, 0.04), random.uniform(0.03, 0.17))
    way = (math.cos(bearing) * math.cos(rise), math.sin(bearing) * math.cos(rise), math.sin(rise))
    return Viewpoint(tuple(start + distance * part for start, part in zip(target, way, strict=True)), target)
