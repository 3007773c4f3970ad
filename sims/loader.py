"""Loading a body's URDF into pybullet, which takes far fewer of the forms that people have."""

from __future__ import annotations

import copy
import tempfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.body import Body
from bt_exec.robot.hull import Hull
from bt_exec.robot.urdf import Urdf
from bt_exec.sims.bullet import Bullet, hushed

_DENSITY = 1000.0  # kilograms a cubic metre, for a link whose mass is not given
_LIGHTEST = 0.05  # kilograms; the solver cannot keep a lighter moving link in place
_PADS = {"stiffness": 30000, "damping": 1000, "spinning_friction": 0.1, "lateral_friction": 1.0}  # rubber


def load_arm(sim: Bullet, body: Body, visible: bool) -> int:
    """Fix the arm at the origin, and return pybullet's id for it."""
    with tempfile.TemporaryDirectory(prefix="bt-exec-") as folder, hushed():
        for name, text in _files(body, visible).items():
            Path(folder, name).write_text(text, encoding="utf-8")
        flags = sim.URDF_USE_MATERIAL_COLORS_FROM_MTL if visible else sim.URDF_IGNORE_VISUAL_SHAPES
        try:
            return int(sim.loadURDF(str(Path(folder, "arm.urdf")), useFixedBase=True, flags=flags))
        except sim.error:
            raise TaskError("pybullet cannot load this URDF; try `check_urdf` on it", body.urdf.path) from None


@lru_cache(maxsize=4)
def _files(body: Body, visible: bool) -> dict[str, str]:
    """The same links, joints and masses, with each collision shape as the convex solid that the planner knows."""
    urdf, robot, files = body.urdf, Element("robot", name="arm"), dict[str, str]()
    robot.extend(urdf.xml.findall("material") if visible else ())
    moving = {joint.child for joint in urdf.joints.values() if joint.moves}
    for name, source in urdf.links.items():
        link = SubElement(robot, "link", name=name)
        link.append(_inertial(urdf, name, _LIGHTEST if name in moving else 0.0))
        link.extend(_visuals(urdf, source) if visible else ())
        link.append(_contact(source, padded=name in body.gripper.links))
        for hull in urdf.shapes[name]:
            files[file := f"{len(files)}.obj"] = wavefront(hull)
            SubElement(SubElement(SubElement(link, "collision"), "geometry"), "mesh", filename=file)
    for source in urdf.xml.findall("joint"):
        if (joint := urdf.joints.get(source.attrib["name"])) is None:
            continue
        element = SubElement(robot, "joint", name=joint.name, type=joint.kind if joint.moves else "fixed")
        element.extend(part for part in source if part.tag in ("parent", "child", "origin"))
        SubElement(element, "axis", xyz=_words(joint.axis))
        # A mimic joint goes where its leader takes it, whatever its own limits say.
        lower, upper = np.clip((-np.inf, np.inf) if joint.mimic else joint.span, -100, 100)
        SubElement(element, "limit", lower=str(lower), upper=str(upper), effort="100", velocity="10")
    indent(robot)  # pybullet breaks a long line wherever its buffer ends, even inside a name
    return files | {"arm.urdf": tostring(robot, encoding="unicode")}


def _inertial(urdf: Urdf, name: str, lightest: float) -> Element:
    """pybullet works the inertia out from the shapes, and would give a link with no mass a kilogram."""
    hulls, given, inertial = urdf.shapes[name], urdf.links[name].find("inertial"), Element("inertial")
    mass = 0.0 if given is None else urdf.numbers(given.find("mass"), "value", (0,))[0]
    if given is not None and mass > 0:
        centre = urdf.origin(given)[:3, 3]
    else:
        mass = _DENSITY * sum(hull.volume for hull in hulls)
        centre = np.mean([hull.ball[:3] for hull in hulls] or np.zeros((1, 3)), axis=0)
    SubElement(inertial, "origin", xyz=_words(centre))
    SubElement(inertial, "mass", value=str(max(mass, lightest)))
    SubElement(inertial, "inertia", ixx="0.001", iyy="0.001", izz="0.001", ixy="0", ixz="0", iyz="0")
    return inertial


def _visuals(urdf: Urdf, link: Element) -> Iterator[Element]:
    for source in link.findall("visual"):
        visual = copy.deepcopy(source)
        try:
            paths = [urdf.mesh(mesh)[0].absolute() for mesh in source.iter("mesh")]
        except TaskError:
            continue
        for mesh, path in zip(visual.iter("mesh"), paths, strict=True):
            mesh.set("filename", str(path))
        if all(path.suffix.lower() in (".obj", ".stl", ".dae") for path in paths):
            yield visual


def _contact(link: Element, padded: bool) -> Element:
    """pybullet's own addition to URDF. A finger that has none gets rubber pads."""
    contact = Element("contact")
    contact.extend(part for part in link.findall("contact/*") if part.get("value") or part.tag == "friction_anchor")
    if padded and not len(contact):
        SubElement(contact, "friction_anchor")
        for name, value in _PADS.items():
            SubElement(contact, name, value=str(value))
    return contact


def wavefront(*hulls: Hull) -> str:
    """The text of an OBJ file, in which each solid is an object."""
    lines, first = [], 1
    for hull in hulls:
        corners, faces = np.unique(hull.triangles.reshape(-1, 3), axis=0, return_inverse=True)
        lines += [f"o from{first}", *(f"v {_words(corner)}" for corner in corners)]
        lines += [f"f {_words(face + first)}" for face in faces.reshape(-1, 3)]
        first += len(corners)
    return "\n".join(lines) + "\n"


def _words(numbers: np.ndarray) -> str:
    return " ".join(map(str, numbers.tolist()))
