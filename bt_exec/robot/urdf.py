"""A URDF's links, joints and collision shapes, each with the line that it is on."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial import QhullError
from scipy.spatial.transform import Rotation

from bt_exec.planning.errors import Place, unknown
from bt_exec.robot.hull import Hull
from bt_exec.robot.meshes import locate, read_hulls
from bt_exec.robot.observation import Array
from bt_exec.robot.urdf_xml import SHAPES, UrdfXml

_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
LARGEST = 3.0  # metres across one link


@dataclass(frozen=True, eq=False)
class Joint:
    """How a link hangs from its parent."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array  # (4, 4), the child's frame to the parent's, at a value of 0
    axis: Array  # (3,), of length 1, in the child's frame
    span: tuple[float, float]  # its least and greatest value
    velocity: float  # 0 where the file gives none, as for the next two
    acceleration: float
    effort: float
    mimic: tuple[str, float, float] | None  # the joint that it follows, a multiplier and an offset
    place: Place

    @property
    def moves(self) -> bool:
        return self.kind in _KINDS[:3]

    def at(self, value: float) -> Array:
        """(4, 4), the child's frame to the parent's."""
        motion = np.eye(4)
        if self.kind == "prismatic":
            motion[:3, 3] = self.axis * value
        elif self.moves:
            motion[:3, :3] = Rotation.from_rotvec(self.axis * value).as_matrix()
        return self.origin @ motion


def transform(xyz: Array, rpy: Array) -> Array:
    """(4, 4), from a shift and from turns about the fixed x, y and z."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", rpy).as_matrix(), xyz
    return pose


class Urdf(UrdfXml):
    """A tree of links. Visual shapes are left unread, so their files need not be there."""

    def __init__(self, path: Path, named_at: Place) -> None:
        super().__init__(path, named_at)
        self.links = self._named("link")
        self.joints = {name: self._joint(name, element) for name, element in self._named("joint").items()}
        self._parents: dict[str, Joint] = {}
        for joint in self.joints.values():
            if (other := self._parents.setdefault(joint.child, joint)) is not joint:
                raise joint.place.error(f"'{joint.child}' already hangs from '{other.name}'; a URDF is a tree")
        roots = sorted({self.root_of(link) for link in self.links})
        if len(roots) != 1:
            found = f"nothing joins '{roots[0]}' to '{roots[1]}'" if roots else "there are none"
            raise self.place(self.xml).error(f"a robot's links form one tree, but {found}")
        self.root = roots[0]

    def cut_at(self, link: str) -> None:
        """Make a link the root, and drop all that does not hang from it."""
        kept = {name for name in self.links if name == link or any(j.parent == link for j in self.path_to(name))}
        self.root, self.links = link, {name: element for name, element in self.links.items() if name in kept}
        self.joints = {name: joint for name, joint in self.joints.items() if joint.parent in kept}
        self._parents = {joint.child: joint for joint in self.joints.values()}

    @cached_property
    def shapes(self) -> dict[str, list[Hull]]:
        """Each link's collision shapes, in its frame."""
        return {name: list(self._shapes(link)) for name, link in self.links.items()}

    def path_to(self, link: str) -> list[Joint]:
        """The joints from the root to a link."""
        joints: list[Joint] = []
        while joint := self._parents.get(link):
            if joint in joints:
                raise joint.place.error(f"'{joint.name}' closes a loop; a URDF is a tree")
            joints.append(joint)
            link = joint.parent
        return joints[::-1]

    def root_of(self, link: str) -> str:
        return next((joint.parent for joint in self.path_to(link)), link)

    def value(self, joint: Joint, given: Mapping[str, float]) -> float:
        """A joint's value: the given one, or what it mimics, or else the nearest to 0 that it can take."""
        multiplier, offset = 1.0, 0.0
        for _ in self.joints:
            if joint.name in given or joint.mimic is None or joint.mimic[0] not in self.joints:
                return multiplier * given.get(joint.name, min(max(0.0, joint.span[0]), joint.span[1])) + offset
            multiplier, offset = multiplier * joint.mimic[1], multiplier * joint.mimic[2] + offset
            joint = self.joints[joint.mimic[0]]
        raise joint.place.error(f"'{joint.name}' mimics itself")

    def pose(self, link: str, given: Mapping[str, float]) -> Array:
        """(4, 4), a link's frame to the root's."""
        pose = np.eye(4)
        for joint in self.path_to(link):
            pose = pose @ joint.at(self.value(joint, given))
        return pose

    def origin(self, element: Element) -> Array:
        """(4, 4), from the `<origin>` in an element."""
        origin = element.find("origin")
        return transform(self.numbers(origin, "xyz", (0, 0, 0)), self.numbers(origin, "rpy", (0, 0, 0)))

    def _joint(self, name: str, element: Element) -> Joint:
        place, kind, limit = self.place(element), element.get("type", ""), element.find("limit")
        if kind not in _KINDS:
            raise place.error(unknown("joint type", kind, _KINDS))
        parent, child = (self._link_of(element, end) for end in ("parent", "child"))
        axis, moves = self.numbers(element.find("axis"), "xyz", (1, 0, 0)), kind in _KINDS[:3]
        if moves and not axis.any():
            raise place.error(f"the axis of '{name}' is 0 0 0; give its direction")
        if limit is None and kind in ("revolute", "prismatic"):
            raise place.error(f"'{name}' has no <limit>; give one, or make the joint continuous")
        keys = ("lower", "upper", "velocity", "acceleration", "effort")
        lower, upper, *rates = (float(self.numbers(limit, key, (0,))[0]) for key in keys)
        span, mimic = (-math.inf, math.inf) if kind == "continuous" else (lower, upper), None
        if moves and (leader := element.find("mimic")) is not None:
            names = [each.get("name", "") for each in self.xml.findall("joint") if each.get("type") != "fixed"]
            if (followed := leader.get("joint", "")) not in names:
                raise self.place(leader).error(unknown("moving joint", followed, names))
            mimic = (followed, self.numbers(leader, "multiplier", (1,))[0], self.numbers(leader, "offset", (0,))[0])
        velocity, acceleration, effort = (max(rate, 0.0) for rate in rates)
        origin, axis = self.origin(element), axis / (math.hypot(*axis) or 1.0)
        return Joint(name, kind, parent, child, origin, axis, span, velocity, acceleration, effort, mimic, place)

    def _link_of(self, joint: Element, end: str) -> str:
        if (element := joint.find(end)) is None:
            raise self.place(joint).error(f"the joint '{joint.get('name')}' has no <{end}>")
        if (link := element.get("link", "")) not in self.links:
            raise self.place(element).error(unknown("link", link, self.links))
        return link

    def _shapes(self, link: Element) -> Iterator[Hull]:
        for collision in link.findall("collision"):
            for shape in collision.findall("geometry/*"):
                for hull in self.solids(shape):
                    if (size := np.ptp(hull.corners, axis=0).max()) > LARGEST:
                        advice = 'if it is in millimetres, add scale="0.001 0.001 0.001" to its <mesh>'
                        advice = advice if shape.tag == "mesh" else "if it is no part of the arm, give the 'base' link"
                        raise self.place(shape).error(f"this shape is {size:.0f} m across; {advice}")
                    if np.abs((origin := self.origin(collision))[:3, 3]).max() > LARGEST:
                        raise self.place(collision).error("this shape is far from its link; give its origin in metres")
                    yield hull.moved(origin)

    def mesh(self, shape: Element) -> tuple[Path, Array]:
        """The file of a `<mesh>`, and its (3,) scale."""
        scale = self.numbers(shape, "scale", (1,) if len(shape.get("scale", "").split()) == 1 else (1, 1, 1))
        return locate(shape.get("filename", ""), self.path.parent, self.place(shape), "mesh"), scale * np.ones(3)

    def solids(self, shape: Element) -> list[Hull]:
        """A mesh or a primitive, in its own frame. A primitive of no size is nothing."""
        if shape.tag == "mesh":
            return read_hulls(*self.mesh(shape), self.place(shape))
        if shape.tag not in SHAPES:
            if ":" in shape.tag:  # another tool's note
                return []
            raise self.place(shape).error(unknown("shape", shape.tag, SHAPES))
        try:
            if shape.tag == "box":
                return [Hull.box(self.numbers(shape, "size", 3) / 2)]
            radius = self.numbers(shape, "radius", 1)[0]
            half = 0.0 if shape.tag == "sphere" else self.numbers(shape, "length", 1)[0] / 2
            return [Hull.around(_rounded(radius, half, capped=shape.tag != "cylinder"))]
        except QhullError:
            return []


def _rounded(radius: float, half: float, capped: bool) -> Array:
    """(N, 3) points on a cylinder about z, or on one with a dome at each end."""
    rises, turns = np.radians((0, 30, 60, 90) if capped else (0,)), np.arange(20) * np.pi / 10
    rings = [(radius * np.cos(rise), end * (half + radius * np.sin(rise))) for rise in rises for end in (-1, 1)]
    return np.array([(across * np.cos(turn), across * np.sin(turn), z) for across, z in rings for turn in turns])
