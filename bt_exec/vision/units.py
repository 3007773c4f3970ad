"""The units that depth comes in, and whether one of them makes a frame's objects fit on a table."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bt_exec.robot.observation import Observation

UNITS = {
    1.0: "metres",
    0.01: "centimetres",
    0.001: "millimetres",
    0.00025: "quarters of a millimetre",
    0.0002: "fifths of a millimetre",
    0.0001: "tenths of a millimetre",
}
GIVEN = 1.2  # the misfit at which a unit is doubted although it was given
_USUAL = 0.8  # metres from a camera to the objects on a table


@dataclass(frozen=True)
class Extent:
    """How far away the typical object is, and how wide, in the depth's own unit."""

    distance: float
    width: float | None  # None with no object in view, when the distance is that of the typical pixel

    @classmethod
    def of(cls, observation: Observation) -> Extent | None:
        """None if no pixel has a depth."""
        depth, masks = np.asarray(observation.depth), np.asarray(observation.masks)
        valid = np.isfinite(depth) & (depth > 0)
        labels, depth = masks[valid], depth[valid]
        objects = [pixels for label in observation.ids.values() if len(pixels := depth[labels == label])]
        if not objects:
            return cls(float(np.median(depth)), None) if len(depth) else None
        distances = np.array([np.median(pixels) for pixels in objects], float)
        angles = np.sqrt([len(pixels) / observation.camera.fx / observation.camera.fy for pixels in objects])
        return cls(float(np.median(distances)), float(np.median(distances * angles)))

    def misfit(self, scale: float) -> float:
        """At so many metres to a unit: below 1 for things on a table, and the higher the less they could be.

        It takes both measures to be odd, since small things may be seen from afar and large ones from close by.
        """
        distance = self.distance * scale
        if self.width is None:
            return max(distance / 10, 0.1 / distance)
        width = self.width * scale
        return max(min(distance / 1.7, width / 0.14), min(0.3 / distance, 0.02 / width), distance / 10, 0.1 / distance)

    def fitting(self) -> list[float]:
        """The known units that fit, as metres to a unit, the likeliest first."""
        scales = [scale for scale in UNITS if self.misfit(scale) < GIVEN]
        return sorted(scales, key=lambda scale: abs(math.log(self.distance * scale / _USUAL)))

    def at(self, scale: float) -> str:
        away = f"{_rounded(self.distance * scale)} m away"
        if self.width is None:
            return f"the scene is {away}"
        return f"the objects are {_rounded(self.width * scale)} m across and {away}"


def _rounded(metres: float) -> str:
    return f"{float(f'{metres:.2g}'):g}"


def unit_name(scale: float) -> str:
    known = [name for unit, name in UNITS.items() if math.isclose(unit, scale, rel_tol=1e-4)]
    return known[0] if known else f"units of {scale:g} m"
