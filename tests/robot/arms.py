"""Arms that are not shipped, written as people write them. Each function fills a folder, and returns its arm file."""

import math

import trimesh
import yaml

QUARTER = math.pi / 2


def words(numbers):
    return " ".join(f"{number:.10g}" for number in numbers)


def link(name, *shapes):
    """Each shape is its XML, then its xyz and perhaps its rpy."""
    parts = "".join(
        f'\n    <collision><origin xyz="{words(xyz)}" rpy="{words(rpy[0] if rpy else (0, 0, 0))}"/>'
        f"<geometry>{shape}</geometry></collision>"
        for shape, xyz, *rpy in shapes
    )
    return f'  <link name="{name}">{parts}\n  </link>\n'


def joint(name, kind, parent, child, xyz, rpy=(0, 0, 0), axis=(0, 0, 1), span=None, more=""):
    limit = "" if span is None else f'<limit lower="{span[0]}" upper="{span[1]}" velocity="2.5" effort="120"/>'
    return (
        f'  <joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>\n'
        f'    <origin xyz="{words(xyz)}" rpy="{words(rpy)}"/><axis xyz="{words(axis)}"/>{limit}{more}\n  </joint>\n'
    )


def box(*size):
    return f'<box size="{words(size)}"/>'


def tube(radius, length):
    return f'<cylinder radius="{radius}" length="{length}"/>'


def write(folder, parts, urdf="arm.urdf", **keys):
    (folder / urdf).parent.mkdir(parents=True, exist_ok=True)
    (folder / urdf).write_text(f'<?xml version="1.0"?>\n<robot name="arm">\n{"".join(parts)}</robot>\n')
    (folder / "arm.yaml").write_text(yaml.safe_dump({"version": 1, "urdf": urdf, **keys}, sort_keys=False))
    return folder / "arm.yaml"


def offset_wrist(folder, home=(0, -1.6, 1.4, -1.4, -1.57, 0)):
    """Six joints laid out like a UR5's, of primitives and with no masses. Its fingers slide along the palm's x."""
    turn, along_y = (-2 * math.pi, 2 * math.pi), (QUARTER, 0, 0)
    parts = [
        link("world"),
        link("base", (tube(0.075, 0.05), (0, 0, 0.025))),
        link("shoulder", (tube(0.06, 0.14), (0, 0, 0))),
        link("upper", (tube(0.055, 0.5), (0, 0, 0.21))),
        link("fore", (tube(0.04, 0.44), (0, 0, 0.2))),
        link("wrist1", (tube(0.04, 0.1), (0, 0.093, 0))),
        link("wrist2", (tube(0.04, 0.1), (0, 0, 0.095), along_y)),
        link("wrist3", ('<sphere radius="0.035"/>', (0, 0.06, 0))),
        link("hand", (box(0.12, 0.05, 0.07), (0, 0, 0.035))),
        link("left", (box(0.01, 0.02, 0.06), (0.005, 0, 0.03))),
        link("right", (box(0.01, 0.02, 0.06), (-0.005, 0, 0.03))),
        joint("mount", "fixed", "world", "base", (0, 0, 0)),
        joint("pan", "revolute", "base", "shoulder", (0, 0, 0.089), span=turn),
        joint("lift", "revolute", "shoulder", "upper", (0, 0.136, 0), (0, QUARTER, 0), (0, 1, 0), turn),
        joint("elbow", "revolute", "upper", "fore", (0, -0.12, 0.425), axis=(0, 1, 0), span=(-3.14, 3.14)),
        joint("pitch", "revolute", "fore", "wrist1", (0, 0, 0.392), (0, QUARTER, 0), (0, 1, 0), turn),
        joint("roll", "revolute", "wrist1", "wrist2", (0, 0.093, 0), span=turn),
        joint("spin", "continuous", "wrist2", "wrist3", (0, 0, 0.095), axis=(0, 1, 0)),
        joint("flange", "fixed", "wrist3", "hand", (0, 0.082, 0), (-QUARTER, 0, 0)),
        joint("left_finger", "prismatic", "hand", "left", (0, 0, 0.07), axis=(1, 0, 0), span=(0, 0.045)),
        joint("right_finger", "prismatic", "hand", "right", (0, 0, 0.07), axis=(1, 0, 0), span=(-0.045, 0)),
    ]
    ends = {"open": {"left_finger": 0.045, "right_finger": -0.045}, "shut": {"left_finger": 0, "right_finger": 0}}
    tool = {"link": "hand", "xyz": [0, 0, 0.12], "rpy": [0, 0, QUARTER]}
    return write(folder, parts, tool=tool, gripper={**ends, "width": 0.09}, home=list(home))


def endless(folder, home=(0, 0.1, math.pi, -1.5, 0, -1.54, QUARTER)):
    """Seven joints, four of them continuous, in a ROS package with meshes in millimetres. Its fingers swing."""
    (meshes := folder / "src" / "endless_description" / "meshes").mkdir(parents=True, exist_ok=True)

    def mesh(file, length, radius=0.045):
        trimesh.creation.cylinder(radius * 1000, length * 1000, sections=24).export(meshes / file)
        return f'<mesh filename="package://endless_description/meshes/{file}" scale="0.001 0.001 0.001"/>'

    lengths, files = (
        (0.156, 0.128, 0.21, 0.21, 0.208, 0.106, 0.106, 0.062),
        ["stl", "obj", "ply", "dae", "STL", "stl", "obj", "stl"],
    )
    parts = [link(f"l{i}", (mesh(f"{i}.{files[i]}", each), (0, 0, each / 2))) for i, each in enumerate(lengths)]
    for i, length in enumerate(lengths[:-1]):
        bend = {"axis": (0, 1, 0), "span": (-2.5, 2.5)} if i % 2 else {"axis": (0, 0, -1)}
        parts.append(
            joint(f"j{i + 1}", "revolute" if i % 2 else "continuous", f"l{i}", f"l{i + 1}", (0, 0, length), **bend)
        )
    parts += [link("palm", (box(0.06, 0.09, 0.06), (0, 0, 0.03))), joint("bolt", "fixed", "l7", "palm", (0, 0, 0.062))]
    for name, side in (("left", 1), ("right", -1)):
        follow = '<mimic joint="left_knuckle" multiplier="{}" offset="{}"/>'.format
        parts += [
            link(f"{name}_arm", (box(0.02, 0.012, 0.07), (0, 0, 0.035))),
            link(f"{name}_pad", (box(0.022, 0.01, 0.05), (0, -0.007 * side, 0.025))),
            joint(
                f"{name}_knuckle", "revolute", "palm", f"{name}_arm", (0, 0.012 * side, 0.06), axis=(-1, 0, 0),
                span=(-0.8, 0.8), more="" if side > 0 else follow(-1, 0),
            ),
            joint(
                f"{name}_tip", "continuous", f"{name}_arm", f"{name}_pad", (0, 0, 0.07), (0.3, 0, 0), (1, 0, 0),
                more=follow(side, -0.3),
            ),
        ]  # fmt: skip
    gripper = {"open": {"left_knuckle": 0.7}, "shut": {"left_knuckle": 0}, "width": 0.09}
    tool, urdf = {"link": "palm", "xyz": [0, 0, 0.162]}, "src/endless_description/urdf/arm.urdf"
    return write(folder, parts, urdf, tool=tool, gripper=gripper, home=list(home))
