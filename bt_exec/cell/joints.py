"""Whether an arm's readings can be those of its body."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from bt_exec.drivers.devices import ArmDriver
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array

_SLACK = 0.06  # radians beyond a limit


def joints_fault(arm: ArmDriver, body: Body) -> str | None:
    """What is plainly wrong with them, and what to change."""
    joints, width, count = np.array(arm.joints, dtype=float), float(arm.width), len(body.joint_names)
    if joints.shape != (count,):
        return (
            f"the arm gives {joints.size} joint angles, and {body.name} has {count}: it is another arm; "
            "set 'body' to this one, with an arm file if it is not shipped"
        )
    if not np.isfinite([*joints, width]).all():
        return "the arm's readings are not all numbers; check its driver"
    if (beyond := _beyond(joints, body)).any():
        index, (low, high) = int(beyond.argmax()), body.chain.limits
        sign = (
            f"{body.joint_names[index]} is at {joints[index]:.2f}, but turns from {low[index]:.2f} to {high[index]:.2f}"
        )
        if np.abs(joints).max() > 7 and not _beyond(np.radians(joints), body).any():
            return f"{sign}: the angles seem to be in degrees; give them in radians"
        return f"{sign}: the joints are swapped or turn the other way, or this is another arm than {body.name}"
    if not -0.005 <= width <= body.width + 0.01:
        unit = "it seems to be in millimetres" if 1 < width < 1100 * body.width else "check the gripper of the 'body'"
        return f"the fingers are {width:.3g} m apart, and those of {body.name} open to {body.width:.3g}: {unit}"
    misfit = getattr(arm, "misfit", None)
    return misfit(body) if misfit else None


def misreadings(joints: Array, body: Body) -> Iterator[tuple[str, Array]]:
    """The other angles that these may stand for, within the limits, each with the mistake that would lead to them."""
    names, found = body.joint_names, [("the joints are in reverse order", joints[::-1])]
    found += [("the joints are in the order of their names, not of the arm", joints[np.argsort(np.argsort(names))])]
    for one, other in itertools.combinations(range(len(joints)), 2):
        swapped = joints.copy()
        swapped[[one, other]] = joints[[other, one]]
        found.append((f"the joints {names[one]} and {names[other]} are swapped", swapped))
    for index, name in enumerate(names):
        found.append(
            (f"the joint {name} turns the other way", np.where(np.arange(len(joints)) == index, -1, 1) * joints)
        )
    for words, meant in found:
        if np.abs(meant - joints).max() > 0.05 and not _beyond(meant, body).any():
            yield words, meant


def _beyond(joints: Array, body: Body) -> Array:
    return (joints < body.chain.limits[0] - _SLACK) | (joints > body.chain.limits[1] + _SLACK)
