"""Whether the arm has room on its way between two postures, as a search through joint space asks it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bt_exec.robot.chain import place_links
from bt_exec.robot.collision import Surroundings, meets_itself, near_boxes
from bt_exec.robot.compiled import compiled
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import near_points
from bt_exec.robot.rrt import Free
from bt_exec.robot.thinking import spend

MARGIN = 0.02  # metres of clearance, where the two ends allow it
EASING = 0.02  # metres of clearance that must be gained for each radian away from a tight end


def room_test(joints: Array, arrival: Array, surroundings: Surroundings) -> Free:
    """Whether the arm has `MARGIN` to spare, or near an end that has less, a little more than there."""
    ends, raised = np.array([joints, arrival]), replace(surroundings, table=surroundings.table + MARGIN)
    around = raised if (raised.clearances(ends) >= surroundings.clearances(ends)).all() else surroundings
    tight, chain = around.clearances(ends) - 0.002, around.body.chain
    stem, *itself = around.for_itself
    scene = *around.for_boxes, *around.for_points, stem[:0] if around.folded(ends).any() else stem, *itself
    room = np.empty((1, len(chain) + 2, 4, 4)), np.empty(1), np.empty(1, bool)

    def free(path: Array) -> int:
        count = _free(chain.checked(path), chain.origins, ends, tight, *room, *scene)
        spend(0.035 + 0.006 * count)
        return int(count)

    return free


@compiled(fastmath=True, bare=True)
def _free(
    path: Array, origins: Array, ends: Array, tight: Array, poses: Array, found: Array, met: Array, *scene: Array
) -> int:
    """`scene` is one flat tuple, since numba is slow to recognise nested ones."""
    points, links, firsts, pieces, boxes, table, frames, planes, solids, cloud, starts, balls, crates = scene[:13]
    stem, stem_planes, stem_balls, hand, span = scene[13:]
    for step in range(len(path)):
        needed = MARGIN
        for end in range(2):
            away = 0.0
            for joint in range(path.shape[1]):
                away += (path[step, joint] - ends[end, joint]) ** 2
            needed = min(needed, tight[end] + EASING * np.sqrt(away))
        found[0], met[0] = needed, False
        place_links(origins, path[step : step + 1], poses)
        near_boxes(poses, points, links, firsts, pieces, boxes, table, found)
        near_points(poses, frames, planes, solids, cloud, starts, balls, crates, found)
        meets_itself(poses, stem, stem_planes, stem_balls, hand, span, met)
        if found[0] < needed or met[0]:
            return step
    return len(path)
