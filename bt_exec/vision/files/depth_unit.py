"""The unit of a depth image: what its camera's file says, read in the sense under which the scene is a table top."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bt_exec.robot.observation import Observation
from bt_exec.vision.conventions import pose_fault
from bt_exec.vision.evidence import TableView
from bt_exec.vision.files.settings import Settings
from bt_exec.vision.units import GIVEN, Extent, unit_name

UNIT_KEYS = ("depth_scale", "depth_units", "depth_unit")
_NEAREST, _FARTHEST = 0.05, 20.0  # metres: no scene is outside these
_WORDS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "metre": 1.0, "centimetre": 0.01, "millimetre": 0.001}


@dataclass(frozen=True)
class DepthUnit:
    metres: float  # to a unit
    source: str = "guessed from the size of the numbers"

    def __str__(self) -> str:
        return f"{unit_name(self.metres)} ({self.source})"


def choose_unit(settings: Settings, raw: Observation, given: DepthUnit | None = None) -> tuple[DepthUnit, list[str]]:
    """The unit of a frame whose depth is as in its file, and warnings. A bag's unit is `given`, and only checked."""
    extent = Extent.of(raw)
    assert extent is not None
    stated = {key: _stated(settings, key, extent) for key in UNIT_KEYS if key in settings}
    key = next((key for key, unit in stated.items() if unit), None)
    unit = given or stated.get(key or "") or DepthUnit(0.001 if extent.distance > _FARTHEST else 1.0)
    warnings = [
        settings.place(name).say(f"{name} is ignored, and depth is read in {unit}")
        for name, other in stated.items()
        if other is None or not math.isclose(other.metres, unit.metres, rel_tol=0.01)
    ]
    misfit, others = extent.misfit(unit.metres), [scale for scale in extent.fitting() if scale != unit.metres]
    doubted = misfit > (GIVEN if key or given else 1.0)
    # A pose tells the camera's height, and so which units put the table where an arm's could be.
    pose = raw.camera.pose
    suspect = doubted or (misfit > 0.6 and pose[2, 3] > 0.2)
    if suspect and "pose" in settings and not pose_fault(pose) and (view := TableView.of(raw)):
        fitting = [scale for scale in others if view.under(pose, scale).workable]
        doubted = doubted or (bool(fitting) and view.under(pose, unit.metres).height < -0.4)
        others = fitting or others
    if not doubted:
        return unit, warnings

    if key == "depth_scale" and extent.misfit(millimetres := settings.number(key) / 1000) < 1:
        others = [millimetres]
    offers = ", or ".join(f"{scale:g} for {unit_name(scale)}" for scale in others) or "the metres in one unit"
    words = (
        f"with depth in {unit}, {extent.at(unit.metres)}; set {'--depth-scale' if given else 'depth_scale'} to {offers}"
    )
    if not _NEAREST < extent.distance * unit.metres < _FARTHEST:
        raise settings.place(key).error(words)
    return unit, [*warnings, settings.place(key).say(words)]


def _stated(settings: Settings, key: str, extent: Extent) -> DepthUnit | None:
    """None if a key of another tool's says nothing that could be true."""
    senses = _scale_senses(settings) if key == "depth_scale" else _unit_senses(key, settings.values[key])
    if key != "depth_scale":
        senses = [sense for sense in senses if _NEAREST < extent.distance * sense.metres < _FARTHEST]
    return min(senses, key=lambda sense: max(extent.misfit(sense.metres), GIVEN), default=None)


def _scale_senses(settings: Settings) -> list[DepthUnit]:
    """What depth_scale may mean, the likeliest first. Open3D writes units to a metre, and BOP millimetres to a unit."""
    value = settings.number("depth_scale")
    said = f"depth_scale is {value:g}"
    ours = DepthUnit(value, said) if value <= 1 else DepthUnit(1 / value, f"{said} units to a metre")
    bops = DepthUnit(value / 1000, f"{said} mm, as in BOP")
    if "cam_k" in settings:
        return [bops, ours]
    return [ours, bops] if "width" in settings and "height" in settings else [ours]  # BOP's camera.json has a size


def _unit_senses(key: str, value: object) -> list[DepthUnit]:
    """RealSense gives metres, and in its advanced mode micrometres."""
    if isinstance(value, str):
        metres = _WORDS.get(value.strip().lower().replace("meter", "metre").removesuffix("s"))
        return [DepthUnit(metres, f"{key} is {value.strip()}")] if metres else []
    if not isinstance(value, int | float) or not 1e-9 < value < 1e9:
        return []
    senses = {"m": value, "micrometres": value / 1e6, "mm": value / 1000, "to a metre": 1 / value}
    return [DepthUnit(float(metres), f"{key} is {value:g} {name}") for name, metres in senses.items()]
