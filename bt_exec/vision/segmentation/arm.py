"""Which patches are the arm: those that lie on its body, and near its edges those that have its colours too."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.shell import Shell
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.segmentation.colours import palette_of, resemblance
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Picture

_LAGS = np.arange(7) * 0.05  # seconds by which an image may be older than the joints
_CORRECTIONS = 8  # of the camera's pose, after which it is taken as known
_FAR = 0.1  # metres
_MARGIN = 0.018  # metres from the body, for a patch of its colours; and a share of the hand's way since the last frame
_BLUR = 0.3
_SHUT = 0.002  # metres between fingers that hold nothing
_KEPT = 96  # tints


@dataclass(frozen=True, eq=False)
class Sighting:
    """The arm, as it was when an image was taken. Metres, camera frame."""

    gaps: Array  # (P,): from each patch to it; negative inside
    hand: Array  # (4, 4)
    motion: Array  # (4, 4): the hand's, since the image before
    travel: float  # about how far that took what it holds
    gripping: bool


class ArmFinder:
    """It corrects the camera's pose for itself, and finds how late each image is."""

    def __init__(self, body: Body) -> None:
        self._body, self._calibration, self._corrections = body, Calibration(body), 0
        self._past: deque[Array] = deque(maxlen=40)  # the time, the fingers' width, and the joints
        self._hand: Array | None = None  # in the base frame
        self._palette: Array = np.empty((0, 3))
        self._lag, self._searches = 0.0, 0

    def calibrate(self, observation: Observation, picture: Picture) -> Array:
        """The camera's (4, 4) pose, as the arm in view corrects it."""
        before = self._calibration.correction
        if self._corrections < _CORRECTIONS:
            nothing = np.zeros(picture.depth.shape, np.int32)
            self._calibration.correct(
                replace(observation, depth=picture.depth, masks=nothing, ids={}, camera=picture.camera)
            )
            self._corrections += self._calibration.correction is not before
        return np.asarray(self._calibration.correction @ picture.camera.pose)

    def locate(self, observation: Observation, patches: Patches, pose: Array) -> Sighting:
        """For each frame that has joints, with the pose that `calibrate` gave."""
        assert observation.joints is not None
        if self._past and self._past[-1][0] >= observation.time:
            self._past.clear()
        self._past.append(
            np.array([observation.time, observation.gripper, *self._body.chain.checked(observation.joints)])
        )
        gaps, hand = self._fit(patches.centres @ pose[:3, :3].T + pose[:3, 3], patches.sizes)
        view, earlier, self._hand = np.linalg.inv(pose), hand if self._hand is None else self._hand, hand
        travel = float(np.linalg.norm((hand - earlier) * (0.04, 0.04, 0.04, 1)))
        gripping = observation.closing and observation.gripper > _SHUT
        return Sighting(gaps, view @ hand, view @ hand @ np.linalg.inv(view @ earlier), travel, gripping)

    def covers(self, sighting: Sighting, patches: Patches, known: Array, claimed: Array) -> Array:
        """(P,), bool. `known` holds the tints of the named things, and `claimed` which patches are where those were."""
        near = sighting.gaps < _FAR / 1.5
        gaps, tints, claimed, covered = sighting.gaps[near], patches.tints[near], claimed[near], near.copy()
        theirs = (resemblance(tints, known).sum(axis=1) / 4).clip(0, 1)
        sure = (gaps < 0.002) & ~claimed & (patches.sizes[near] >= 6) & ((theirs < 0.5) | (sighting.travel < 0.002))
        if sighting.gripping:
            sure &= np.linalg.norm(patches.centres[near] - sighting.hand[:3, 3], axis=1) > 0.05
        if sure.any():  # by patch and not by pixel, or the fingers would be lost beside the rest
            fresh = palette_of(tints[sure], np.ones(sure.sum()), _KEPT if len(self._palette) == 0 else _KEPT // 4)
            self._palette = np.vstack([self._palette, fresh])[-_KEPT:]
        own = (resemblance(tints, self._palette).sum(axis=1) / 1.5).clip(0, 1)
        margin = (_MARGIN + min(_BLUR * sighting.travel, 0.04)) * (1 - 0.6 * theirs)
        limits = own * margin + (1 - own) * (0.003 - 0.025 * theirs)
        covered[near] = gaps < np.where(claimed, np.minimum(limits, 0.002), limits)
        return covered

    def _fit(self, points: Array, sizes: Array) -> tuple[Array, Array]:
        """The gaps and the hand's pose, at the moment that puts the most patches on the arm."""
        past = np.array(self._past)
        tried: dict[float, tuple[float, Array, Array]] = {}

        def attempt(lag: float) -> None:
            if (lag := min(max(lag, 0.0), _LAGS[-1])) in tried:
                return
            index, share = divmod(float(np.interp(past[-1, 0] - lag, past[:, 0], np.arange(len(past)))), 1)
            then = past[int(index)] * (1 - share) + past[min(int(index) + 1, len(past) - 1)] * share
            frames = self._body.chain.frames(then[2:])
            gaps = Shell.of(self._body, float(then[1])).gaps(frames[None], points, _FAR)
            tried[lag] = float(sizes @ np.minimum(np.abs(gaps), 0.015)), gaps, frames[-1]

        lately = past[max(past[:, 0].searchsorted(past[-1, 0] - _LAGS[-1]) - 1, 0) :]
        attempt(self._lag)
        if np.ptp(lately[:, 2:], axis=0).max() < 0.005:
            return tried[self._lag][1:]
        self._searches += 1
        for lag in _LAGS if self._searches < 4 or self._searches % 4 == 0 else (self._lag - 0.05, self._lag + 0.05):
            attempt(lag)
        for step in (0.025, 0.012):
            best = min(tried, key=lambda lag: tried[lag][0])
            for lag in (best - step, best + step):
                attempt(lag)
        best = min(tried, key=lambda lag: tried[lag][0])
        self._lag += 0.3 * (best - self._lag)
        return tried[best][1:]
