"""Global registration by voting, for an arm too plain or too little seen for its features to match.

The largest planes suggest which way is up. That only starts the search: no fit takes the table to be level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bt_exec.cell.calibration.skin import skin
from bt_exec.cell.calibration.views import View, thinned
from bt_exec.robot.body import Body
from bt_exec.robot.kinematics import about_z
from bt_exec.robot.observation import Array
from bt_exec.vision.table import FEWEST, find_table

_HEADINGS = 24
_POINTS = 250  # that vote
_ALIKE = math.cos(math.radians(22))  # normals that may be the same
_CELL = 0.04  # metres
_CELLS = 96  # along each axis, with the base in the middle
_BEST = 8  # headings that are kept


def by_votes(body: Body, views: Sequence[View], moving: Sequence[Array], visual: bool) -> list[Array]:
    """(4, 4) poses. At each heading, a point that moved votes for every shift that puts it on a like surface."""
    seen = np.vstack(
        [np.hstack([view.points[mask], view.normals[mask]]) for view, mask in zip(views, moving, strict=True)]
    )
    chosen = thinned(len(seen), _POINTS)
    seen, which = seen[chosen], np.arange(len(views)).repeat([mask.sum() for mask in moving])[chosen]
    sparse, middle, poses = skin(body, 0.025, visual), seen[:, :3].mean(axis=0), []
    bodies = [[each[sparse.frames > 0] for each in sparse.at(view.joints, view.gripper)] for view in views]
    for level in _levellings(views[0], moving[0]):
        found = []
        for heading in np.arange(_HEADINGS) * math.tau / _HEADINGS:
            turn, ballots = about_z(heading) @ level, []
            points, normals = (seen[:, :3] - middle) @ turn.T, seen[:, 3:] @ turn.T
            for index, (known, facing) in enumerate(bodies):
                voters = np.flatnonzero(which == index)
                voter, target = np.nonzero(normals[voters] @ facing.T > _ALIKE)
                ballots.append((voters[voter], known[target] - points[voters[voter]]))
            votes, shift = _count(*(np.concatenate(each) for each in zip(*ballots, strict=True)))
            pose = np.eye(4)
            pose[:3, :3], pose[:3, 3] = turn, shift - turn @ middle
            found.append((votes, pose))
        poses += [pose for _, pose in sorted(found, key=lambda each: -each[0])[:_BEST]]
    return poses


def _count(voters: Array, shifts: Array) -> tuple[int, Array]:
    """The most voters that agree on one of (N, 3) shifts, and that shift."""
    if not len(voters):
        return 0, np.zeros(3)
    cells = (np.floor(shifts / _CELL).astype(int) + _CELLS // 2).clip(0, _CELLS - 1) @ (_CELLS**2, _CELLS, 1)
    named, counts = np.unique(np.unique(cells * _POINTS + voters) // _POINTS, return_counts=True)
    return int(counts.max()), shifts[cells == named[counts.argmax()]].mean(axis=0)


def _levellings(view: View, moving: Array) -> Iterator[Array]:
    """(3, 3) rotations from the camera's frame that make a plane level. The largest may be a wall, so there are two."""
    ups: list[Array] = []
    points = view.points[view.solid & ~moving]
    points = points[thinned(len(points), 1500)]
    for _ in range(2):
        if len(points) < 5 * FEWEST or (plane := find_table(points, [])) is None:
            return
        if all(plane.up @ up < 0.98 for up in ups):
            ups.append(plane.up)
            yield plane.camera_pose()[:3, :3]
        points = points[np.abs(plane.height(points)) > 0.03]
