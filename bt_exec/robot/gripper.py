"""Two fingers that slide or swing: where their links are at each width."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bt_exec.planning.errors import Place
from bt_exec.robot.observation import Array
from bt_exec.robot.urdf import Urdf

_STOPS = 17  # from shut to open
_MISMATCH = 0.012  # metres by which the fingers' travel may differ from the stated width
_ASKEW = 8  # degrees between their travel and the hand's y
_OVERHANG = (-0.01, 0.05)  # metres from the hand's position out to the fingertips
_TOOL = "it lies between the pads, about 1 cm from their tips, with z out of the hand and y along their travel"


@dataclass(frozen=True, eq=False)
class Gripper:
    """The joints that move with the fingers, at evenly spaced stops from shut to open."""

    joints: tuple[str, ...]
    links: tuple[str, ...]  # all that they move
    sides: tuple[tuple[str, ...], ...]  # of those, the solid ones of each finger
    at_rest: Mapping[str, float]  # the value of every joint of the URDF, with the fingers shut
    widths: Array  # (stops,), metres between the fingers
    values: Array  # (stops, joints)
    poses: Array  # (stops, links, 4, 4), each link's frame to the hand's
    overhang: float  # metres by which the fingertips pass the hand's position, at the most
    patience: float  # seconds for which the fingers may keep still after an order

    @classmethod
    def of(
        cls,
        urdf: Urdf,
        tool: Array,
        ends: tuple[Mapping[str, float], Mapping[str, float]],
        width: float,
        patience: float,
        place: Place,
        tool_place: Place,
    ) -> Gripper:
        """From the joint values when shut and when open. `tool` is the hand's pose with every other joint at rest."""
        shut, wide = ({name: urdf.value(joint, end) for name, joint in urdf.joints.items()} for end in ends)
        joints = tuple(name for name in urdf.joints if abs(shut[name] - wide[name]) > 1e-9)
        links = tuple(link for link in urdf.links if any(joint.name in joints for joint in urdf.path_to(link)))
        solid = [index for index, link in enumerate(links) if urdf.shapes[link]]
        if not solid:
            raise place.error("no link with a <collision> shape moves between 'shut' and 'open'")
        values = np.linspace([shut[name] for name in joints], [wide[name] for name in joints], _STOPS)
        given = [shut | dict(zip(joints, row, strict=True)) for row in values]
        poses = np.linalg.inv(tool) @ np.array([[urdf.pose(link, each) for link in links] for each in given])

        corners = {i: np.vstack([hull.moved(poses[-1, i]).corners for hull in urdf.shapes[links[i]]]) for i in solid}
        sides = [[i for i in solid if side * corners[i][:, 1].mean() > 0] for side in (1, -1)]
        middles = np.array([each.mean(axis=0)[:2] for each in corners.values()])
        if (middles @ middles.T).min() > 0 and np.ptp(middles, axis=0).max() < width / 2:  # all on one side of the hand
            raise place.error("only one finger moves; name the other's joint too, or give it a <mimic>")
        pads, overhang = [], -np.inf  # where the middle of each pad is, at each stop
        for side, own in zip((1, -1), sides, strict=True):
            pad = np.array([0.0, side * width / 2, 0.0, 1.0])
            tip = min(own or solid, key=lambda i: float(np.linalg.norm(_gap(corners[i], pad[:3]))))
            pads.append((poses[:, tip] @ np.linalg.solve(poses[-1, tip], pad))[:, :3])
            overhang = max(overhang, corners[tip][:, 2].max() + pads[-1][:, 2].max())
            if (aside := abs(_gap(corners[tip], pad[:3])[0])) > _MISMATCH / 2:
                raise tool_place.error(f"'{links[tip]}' is {aside:.3f} m to one side of the tool; {_TOOL}")
        (along, travel, _), widths = (pads[0] - pads[1])[-1] - (pads[0] - pads[1])[0], (pads[0] - pads[1])[:, 1]
        if travel < 0:
            raise place.error("the fingers are wider apart when 'shut' than when 'open'; swap the two")
        if (askew := np.degrees(np.arctan2(abs(along), travel))) > _ASKEW:
            raise tool_place.error(f"the fingers travel {askew:.0f} degrees off the tool's y; {_TOOL}, in radians")
        if not _OVERHANG[0] < overhang < _OVERHANG[1]:
            where = f"{abs(overhang):.3f} m {'beyond' if overhang > 0 else 'short of'}"
            raise tool_place.error(f"the fingertips end {where} the tool; {_TOOL}")
        if abs(widths[0]) > _MISMATCH or (np.diff(widths) <= 0).any():
            raise place.error(f"from 'shut' to 'open' the fingers part by {travel:.3f} m, but 'width' is {width:g}")
        widths = (widths - widths[0]) / np.ptp(widths) * width
        named = tuple(tuple(links[i] for i in own) for own in sides)
        return cls(joints, links, named, shut, widths, values, poses, float(overhang), patience)

    @property
    def width(self) -> float:
        """Metres between the open fingers."""
        return float(self.widths[-1])

    def values_at(self, width: float) -> Array:
        """(joints,)"""
        return self._at(self.values, width)

    def poses_at(self, width: float) -> Array:
        """(links, 4, 4), each link's frame to the hand's."""
        return self._at(self.poses, width)

    def width_at(self, values: Array) -> float:
        """Metres between the fingers, from the (joints,) values."""
        share = np.mean((values - self.values[0]) / (self.values[-1] - self.values[0]))
        return float(np.interp(share * (_STOPS - 1), np.arange(_STOPS), self.widths))

    def _at(self, stops: Array, width: float) -> Array:
        position = float(np.interp(width, self.widths, np.arange(_STOPS)))
        before = min(int(position), _STOPS - 2)
        return np.asarray(stops[before] + (position - before) * (stops[before + 1] - stops[before]))


def _gap(corners: Array, point: Array) -> Array:
    """(3,) metres from the box about some corners to a point."""
    return np.asarray(point - point.clip(corners.min(axis=0), corners.max(axis=0)))
