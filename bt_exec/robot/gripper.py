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
        sides, widths = [], np.zeros(_STOPS)
        for side in (1, -1):
            pad = np.array([0.0, side * width / 2, 0.0, 1.0])
            own = [i for i in solid if side * corners[i][:, 1].mean() > 0] or solid
            tip = min(own, key=lambda i: _gap(corners[i], pad[:3]))
            sides.append(tuple(links[i] for i in own))
            widths += side * (poses[:, tip] @ np.linalg.solve(poses[-1, tip], pad))[:, 1]
            if (gap := _gap(corners[tip], pad[:3])) > 2 * _MISMATCH:
                raise place.error(
                    f"the nearest finger, '{links[tip]}', is {gap:.3f} m from where 'tool' and 'width' put it; "
                    "the tool lies between the fingertips, with z out of the hand and y along their travel"
                )
        if abs(widths[0]) > _MISMATCH or (np.diff(widths) <= 0).any():
            raise place.error(
                f"from 'shut' to 'open' the fingers part by {width - widths[0]:.3f} m along the tool's y, "
                f"but 'width' is {width:g}; check those three, and the tool's 'rpy'"
            )
        widths = (widths - widths[0]) / np.ptp(widths) * width
        return cls(joints, links, tuple(sides), shut, widths, values, poses, patience)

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


def _gap(corners: Array, point: Array) -> float:
    """Metres from a point to the box about some corners."""
    return float(np.linalg.norm(point - point.clip(corners.min(axis=0), corners.max(axis=0))))
