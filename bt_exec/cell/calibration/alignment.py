"""The last millimetres: one pose of the camera that lays the arm on its body in every view, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.cell.calibration.guesses import motion
from bt_exec.cell.calibration.skin import hull_points
from bt_exec.cell.calibration.views import View, thinned
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array
from bt_exec.vision.casing import Casing, Parts, casing_points

ON = 0.01  # metres from the body, within which a point is the arm's
_POINTS = 1200  # of each view
_COLUMN, _FOOT = 0.2, 0.06  # metres from the base's axis, and above its bolts, plugs and table
_WIDTHS = (0.015, 0.01, 0.007, 0.005, 0.004, 0.004, 0.004)  # of the robust kernel, metres, by iteration
_SNUG = 0.002  # metres
_SWELL = 0.003  # metres by which a real arm, as a real camera sees it, may be thicker or thinner all over
_POINT_ERROR = 0.01  # metres; more than the sensor's, since neighbouring points err together
_LINK_ERROR = 0.0005  # metres by which each link is taken to be misplaced on each axis, however well it fits
_STRAIN = 0.1  # the prior on each error of the lens, which only keeps the unseen ones from wandering


@dataclass(frozen=True, eq=False)
class Alignment:
    pose: Array  # (4, 4), metres, camera frame to base frame
    gaps: Array  # (N,): metres from each point to the body's surface; 1 if far
    views: Array  # (N,): the index of each point's view
    covariance: Array  # (6, 6), of a turn in radians about the base's origin, and a shift in metres
    # The shares by which x, y and z in the camera's frame would best be stretched, and x and y sheared along z.
    lens: Array  # (5,)
    lens_doubt: Array  # (5,): their standard errors
    mended: Array  # (N,): the gaps, with the lens so changed

    def error(self, point: Array) -> tuple[float, float]:
        """The expected error at a (3,) point in the base frame, in metres, and of the rotation, in degrees."""
        lever = np.hstack([np.cross(np.eye(3), point).T, np.eye(3)])
        turn = math.sqrt(np.trace(self.covariance[:3, :3]))
        return math.sqrt(np.trace(lever @ self.covariance @ lever.T)), math.degrees(turn)


def snugness(gaps: Array) -> float:
    """From 0 to 1: how closely some points lie on a surface."""
    return float(np.mean(1 / (1 + (gaps / _SNUG) ** 2)))


def align(body: Body, views: Sequence[View], moving: Sequence[Array], pose: Array) -> Alignment:
    """From a pose that is within a centimetre or two.

    A real arm looks like its visual meshes, and many a simulated one like its collision shapes, so both are tried.
    """
    fits = []
    for parts in (hull_points(body, 0.004), casing_points(body)):
        problem = _Problem(body, views, moving, pose, parts)
        fits.append((problem, problem.solve(pose, _WIDTHS, lens=False)))
    problem, rigid = max(fits, key=lambda fit: snugness(fit[1].gaps))
    free = problem.solve(rigid.pose, _WIDTHS, lens=True)
    doubt = np.sqrt(np.diag(free.covariance)[7:])
    return Alignment(rigid.pose, rigid.gaps, problem.views, rigid.covariance[:6, :6], free.lens, doubt, free.gaps)


@dataclass(frozen=True, eq=False)
class _Solution:
    pose: Array
    lens: Array
    gaps: Array
    covariance: Array  # of the turn, the shift, the swell, and the lens if that was free


class _Problem:
    """What moved, and what lies on the arm's column. Only the first is judged: the second was chosen for fitting."""

    def __init__(self, body: Body, views: Sequence[View], moving: Sequence[Array], pose: Array, parts: Parts) -> None:
        seen = [view.points[mask] for view, mask in zip(views, moving, strict=True)]
        seen = [points[thinned(len(points), _POINTS)] for points in seen]
        self._casings = [Casing(body, view.under(pose), parts) for view in views]
        self.views = np.arange(len(views)).repeat([len(points) for points in seen])
        for view, mask, casing in zip(views, moving, self._casings, strict=True):
            still = view.points[view.solid & ~mask]
            x, y, z = (placed := still @ pose[:3, :3].T + pose[:3, 3]).T
            near = np.flatnonzero((np.hypot(x, y) < _COLUMN) & (z > _FOOT))
            near = near[thinned(len(near), _POINTS // 4)]
            seen.append(still[near[np.abs(casing.matches(placed[near])[0]) < _WIDTHS[0]]])
        self._points = np.vstack(seen)
        self._views = np.tile(np.arange(len(views)), 2).repeat([len(points) for points in seen])

    def solve(self, pose: Array, widths: Sequence[float], lens: bool) -> _Solution:
        """Gauss-Newton on robust point-to-plane distances."""
        size, extras = 12 if lens else 7, np.zeros(6)  # the swell, and the lens
        prior = np.diag(1 / np.square([1.0] * 6 + [_SWELL] + [_STRAIN] * 5))[:size, :size]
        x, y, z = self._points.T
        for width in widths:
            strained = self._points * (1 + extras[1:4]) + np.outer(z, [*extras[4:], 0.0])
            points = strained @ pose[:3, :3].T + pose[:3, 3]
            gaps, normals, links = self._matches(points, pose[:3, 3])
            gaps = np.where(gaps < 1, gaps - extras[0], 1.0)
            right, down, ahead = (normals @ pose[:3, :3]).T
            strains = (right * x, down * y, ahead * z, right * z, down * z)
            slopes = np.column_stack([np.cross(points, normals), normals, -np.ones(len(z)), *strains])[:, :size]
            weighted = slopes.T / (1 + (gaps / width) ** 2) ** 2 / _POINT_ERROR**2
            inverse = np.linalg.inv(weighted @ slopes + prior)
            change = -inverse @ (weighted @ gaps + prior @ np.append(np.zeros(6), extras)[:size])
            pose = motion(change[:6], np.zeros(3)) @ pose
            extras[: size - 6] += change[6:]
        # A link that is not as its body says errs alike in every view, so links count as the samples, not points.
        pulls = []
        for link in np.unique(links):
            own = links == link
            pulls += [weighted[:, own] @ gaps[own], *(_LINK_ERROR * weighted[:, own] @ normals[own]).T]
        shifts = np.array(pulls) @ inverse
        return _Solution(pose, extras[1:], gaps[: len(self.views)], shifts.T @ shifts + 0.1 * inverse)

    def _matches(self, points: Array, eye: Array) -> tuple[Array, Array, Array]:
        """For each of (N, 3) points: metres in front of the surface or 1, its normal towards the eye, and its link."""
        gaps, normals, links = np.ones(len(points)), np.zeros_like(points), np.zeros(len(points), int)
        for index, casing in enumerate(self._casings):
            own = self._views == index
            gaps[own], nearest = casing.matches(points[own])
            normals[own], links[own] = casing.normals[nearest], casing.frames[nearest]
        sides = np.where(((eye - points) * normals).sum(axis=1) < 0, -1.0, 1.0)
        return np.where(gaps < 1, gaps * sides, 1.0), normals * sides[:, None], links
