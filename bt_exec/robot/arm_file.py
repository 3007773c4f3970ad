"""The reader of arm files: a URDF, and the few facts about an arm that a URDF lacks."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec.planning.document import Node
from bt_exec.planning.errors import Place, TaskError, unknown
from bt_exec.planning.sources import read_text
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.robot.body import Body
from bt_exec.robot.chain import Chain
from bt_exec.robot.gripper import Gripper
from bt_exec.robot.meshes import locate
from bt_exec.robot.observation import Array
from bt_exec.robot.posture import Posture
from bt_exec.robot.urdf import Joint, Urdf, transform

VERSION = 1
SHIPPED = Path(__file__).with_name("arms")
_DEFAULT = "panda"
_KEYS = ("version", "urdf", "base", "tool", "gripper", "home", "limits")
_GENTLE = {"velocity": 1.0, "acceleration": 4.0}  # radians and seconds, where neither file gives a limit
_PATIENCE = 3.0  # seconds
_LONGEST = 4.0  # metres
_SLACK = 1e-3  # by which a value may pass a limit, since people round pi


def load_body(arm: str | os.PathLike[str] | Body | None = None) -> Body:
    """The `Body` of "panda", which is the default, "fr3", "xarm6", or an arm file."""
    if isinstance(arm, Body):
        return arm
    path = find_arm(_DEFAULT if arm is None else arm)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        advice = "write an arm file that names it under 'urdf:', with the tool, gripper and home; see docs/your-arm.md"
        raise TaskError(f"this is XML, and a URDF alone does not say where the fingertips are: {advice}", path)
    named = _keys(path, text)["urdf"]
    urdf = locate(named.text(), path.parent, named.place, "URDF")
    return _read(path, text, urdf, os.path.abspath(urdf), urdf.stat().st_mtime_ns)


def find_arm(arm: object) -> Path:
    """The file of an arm's name or path."""
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}
    if not isinstance(arm, str | os.PathLike):
        raise TaskError(f"an arm is one of {', '.join(shipped)}, or the path of an arm file, not {arm!r}")
    if isinstance(arm, str) and arm.lower() in shipped:
        return shipped[arm.lower()]
    path = Path(os.path.expanduser(arm))
    if isinstance(arm, str) and not path.suffix and len(path.parts) < 2 and not os.path.isfile(path):
        cause = unknown("arm", arm, shipped)
        raise TaskError(cause if cause.endswith("?") else f"{cause}; or give the path of an arm file")
    return path


@lru_cache(maxsize=8)
def _keys(path: Path, text: str) -> dict[str, Node]:
    root = parse_yaml(text, str(path))
    version = next((value for key, value in root.pairs() if key.text().lower() == "version"), None)
    if version is not None and version.integer(1) > VERSION:
        raise version.error(f"an arm file of version {version.text()} needs a newer bt-exec; this one reads {VERSION}")
    return root.fields(_KEYS, required=("urdf", "tool", "gripper", "home"))


@lru_cache(maxsize=8)
@np.errstate(all="ignore")  # it would warn of the numbers that are refused here
def _read(path: Path, text: str, urdf_path: Path, *_identity: object) -> Body:
    keys = _keys(path, text)
    urdf, tool = Urdf(urdf_path, keys["urdf"].place), keys["tool"].fields(("link", "xyz", "rpy"), required=("link",))
    if "base" in keys:
        urdf.cut_at(_name(keys["base"], urdf.links, "link"))
    link = _name(tool["link"], urdf.links, "link")
    joints = _arm_joints(urdf, link, tool["link"])
    limits = keys["limits"].fields(("lower", "upper", *_GENTLE)) if "limits" in keys else {}
    xyz, rpy = (np.array(tool[key].numbers(3) if key in tool else (0, 0, 0)) for key in ("xyz", "rpy"))

    # With every joint at 0: the base's frame, each joint's with its axis as z, and the hand's.
    zero = {joint.name: 0.0 for joint in joints}
    frames = [np.eye(4), *(urdf.pose(joint.child, zero) @ _z_along(joint.axis) for joint in joints)]
    frames.append(urdf.pose(link, zero) @ transform(xyz, rpy))
    chain = Chain(np.linalg.inv(frames[:-1]) @ np.array(frames[1:]), _spans(joints, limits))
    _check_stance(joints, chain)
    home = _home(keys["home"], joints, chain)
    gripper = _gripper(keys["gripper"], urdf, joints, urdf.pose(link, {}) @ transform(xyz, rpy), keys["tool"].place)
    if (posture := Posture.of(chain, home)) is None:
        raise keys["tool"].error("the hand cannot point down ahead of the base; the tool's z must lead out of the hand")

    mounts = {name: (len(frames) + index, np.eye(4)) for index, name in enumerate(gripper.links)}
    for name in (name for name in urdf.links if name not in mounts):
        frame = sum(joint in joints for joint in urdf.path_to(name))
        frame += frame == len(joints)  # what the last joint turns is the hand
        mounts[name] = (frame, np.linalg.solve(frames[frame], urdf.pose(name, zero)))
    velocity, acceleration = (_rates(key, joints, limits) for key in _GENTLE)
    return Body(path.stem, tuple(zero), home, velocity, acceleration, chain, posture, gripper, urdf, mounts)


def _name(node: Node, known: Mapping[str, object], kind: str) -> str:
    return node.text() if node.text() in known else node.choice(known, kind)


def _arm_joints(urdf: Urdf, link: str, node: Node) -> list[Joint]:
    joints = [joint for joint in urdf.path_to(link) if joint.moves]
    if len(joints) not in (6, 7) or joints[-1].kind == "prismatic" or joints[-1].mimic:
        listed = ", ".join(joint.name for joint in joints) or "none"
        raise node.error(
            f"an arm has six or seven turning joints, and those from '{urdf.root}' to '{link}' are: {listed}; "
            "name the link that the fingers hang from"
        )
    for joint in joints:
        if joint.kind == "prismatic" or joint.mimic:
            raise joint.place.error(f"'{joint.name}' must turn by itself, as a joint of the arm; or make it fixed")
    if not any(urdf.shapes[name] for name in urdf.links if sum(j.moves for j in urdf.path_to(name)) in range(1, 5)):
        raise joints[0].place.error("the arm's links have no <collision> shapes; copy each <visual> as one")
    return joints


def _check_stance(joints: Sequence[Joint], chain: Chain) -> None:
    first, where = chain.origins[0], f"'{joints[0].name}'"
    if chain.length > _LONGEST:
        last = joints[int(np.linalg.norm(chain.origins[:-1, :3, 3], axis=1).argmax())]
        raise last.place.error(f"the arm is {chain.length:.0f} m long; give the origin of '{last.name}' in metres")
    if (lean := math.degrees(math.acos(min(abs(first[2, 2]), 1.0)))) > 2:
        raise joints[0].place.error(f"{where} leans {lean:.0f} degrees from the vertical; an arm must stand upright")
    if math.hypot(*first[:2, 3]) > 0.15 or not -0.05 < first[2, 3] < 0.6:
        raise joints[0].place.error(
            f"{where} is at {first[:3, 3].round(2).tolist()} in the root link, which must be at the arm's foot; "
            f"add `base: {joints[0].parent}` to the arm file"
        )


def _z_along(axis: Array) -> Array:
    pose = np.eye(4)
    pose[:3, :3] = Rotation.align_vectors([axis], [(0, 0, 1)])[0].as_matrix()
    return pose


def _per_joint(node: Node, joints: Sequence[Joint], low: float = -math.inf, high: float = math.inf) -> Array:
    if len(items := node.items()) != len(joints):
        raise node.error(f"expected {len(joints)} numbers, for {', '.join(j.name for j in joints)}, not {len(items)}")
    return np.array([item.number(low, high) for item in items])


def _spans(joints: Sequence[Joint], limits: Mapping[str, Node]) -> Array:
    """(2, joints). The arm file may only narrow the URDF's."""
    spans = np.array([joint.span for joint in joints]).T.copy()
    if stiff := next((joint for joint in joints if joint.span[1] - joint.span[0] < 0.1), None):
        cause = f"'{stiff.name}' turns only from {stiff.span[0]:g} to {stiff.span[1]:g}"
        raise stiff.place.error(f"{cause}; write its real range in its <limit>, or make it continuous")
    for end, (key, tighter) in enumerate((("lower", np.maximum), ("upper", np.minimum))):
        if key in limits:
            spans[end] = tighter(spans[end], _per_joint(limits[key], joints))
            if (narrow := np.diff(spans, axis=0)[0] < 0.1).any():
                raise limits[key].error(f"this leaves '{joints[int(narrow.argmax())].name}' no room to turn")
    return spans


def _rates(key: str, joints: Sequence[Joint], limits: Mapping[str, Node]) -> Array:
    if key in limits:
        return _per_joint(limits[key], joints, 0.01, 20 if key == "velocity" else 100)  # more would be degrees
    return np.array([getattr(joint, key) or _GENTLE[key] for joint in joints])


def _home(node: Node, joints: Sequence[Joint], chain: Chain) -> Array:
    home = _per_joint(node, joints)
    for joint, angle, lower, upper in zip(joints, home, *chain.limits.clip(-4 * math.pi, 4 * math.pi), strict=True):
        if not lower - _SLACK <= angle <= upper + _SLACK:
            raise node.error(f"home puts '{joint.name}' at {angle:g}, but it turns from {lower:g} to {upper:g} radians")
    return np.asarray(home.clip(*chain.limits))


def _gripper(node: Node, urdf: Urdf, arm: Sequence[Joint], tool: Array, tool_place: Place) -> Gripper:
    given = node.fields(("open", "shut", "width", "patience"), required=("open", "shut", "width"))
    fingers = {name: j for name, j in urdf.joints.items() if j.moves and arm[-1] in urdf.path_to(j.parent)}
    if not fingers:
        raise node.error(f"no joint moves beyond '{arm[-1].name}'; add the gripper to {urdf.path.name}")
    ends: list[dict[str, float]] = [{}, {}]
    for end, key in zip(ends, ("shut", "open"), strict=True):
        for name, value in given[key].pairs():
            joint = fingers[_name(name, fingers, "finger joint")]
            lower, upper = (-math.inf, math.inf) if joint.mimic else joint.span
            end[joint.name] = value.number()
            if not lower - _SLACK <= end[joint.name] <= upper + _SLACK:
                raise value.error(f"'{joint.name}' moves from {lower:g} to {upper:g}, so it cannot be {value.text()}")
    if odd := min(ends[0].keys() ^ ends[1].keys(), default=None):
        raise node.error(f"'open' and 'shut' must name the same joints, but only one names '{odd}'")
    patience = given["patience"].number(0.2, 60) if "patience" in given else _PATIENCE
    width = given["width"].number(0.01, 0.3)
    return Gripper.of(urdf, tool, (ends[0], ends[1]), width, patience, node.place, tool_place)
