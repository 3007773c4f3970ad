"""An arm whose fingers are not where its file says."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import lru_cache
from xml.etree.ElementTree import SubElement

import numpy as np

from bt_exec.robot.body import Body

Shift = tuple[float, float, float]  # metres, hand frame: across the pads, along their travel, and out of the hand


@lru_cache(maxsize=4)
def refitted(body: Body, shift: Shift) -> Body:
    """The fingers are moved on the palm, and the hand's frame with them. Shorter ones are set further into it."""
    if not any(shift):
        return body
    urdf, links, move = copy.deepcopy(body.urdf), body.gripper.links, np.eye(4)
    move[:3, 3] = shift
    for element in urdf.xml.findall("joint"):
        joint = urdf.joints.get(element.attrib["name"])
        if joint and joint.child in links and joint.parent not in links:
            joint.origin[:3, 3] += move[:3, 3] @ body.mounts[joint.parent][1][:3, :3]
            if (origin := element.find("origin")) is None:
                origin = SubElement(element, "origin")
            origin.set("xyz", " ".join(map(str, joint.origin[:3, 3].tolist())))
    origins = np.array([*body.chain.origins[:-1], body.chain.origins[-1] @ move])
    palm = {link: (at, np.linalg.solve(move, pose)) for link, (at, pose) in body.mounts.items() if at == body.hand}
    return replace(body, chain=replace(body.chain, origins=origins), urdf=urdf, mounts={**body.mounts, **palm})
