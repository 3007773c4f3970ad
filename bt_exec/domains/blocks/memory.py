"""The network's pose estimates, gathered over frames into a `Layout`."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from bt_exec.domains.blocks.layout import WORKSPACE, Layout
from bt_exec.models.network import Estimate
from bt_exec.robot.body import within_arm
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clutter import apart_from
from bt_exec.vision.tracking import Track, line_of_sight

_SIDES = (0.03, 0.07)  # metres: the smallest and largest cube that the network's estimate is trusted for
_GLIMPSE = 0.012  # metres; a block that the network cannot place better than this counts as unseen
_ON_THE_ARM = 0.025  # metres; even a held block is further than this from the palm
_SHUT = 0.01  # metres between the fingers
_LOST_AFTER = 2  # frames in which the camera sees right through where a block was
_GRID = np.mgrid[0.2:0.8:0.02, -0.4:0.4:0.02].reshape(2, -1).T
_SPOTS = _GRID[np.abs(np.hypot(*_GRID.T) - np.mean(WORKSPACE)) < 0.24]


class Memory:
    """A hidden block stays where it was last seen, or in the hand, until that place is seen or felt to be empty."""

    def __init__(self) -> None:
        self.layout = Layout({}, {}, 0.05)
        self.lost: set[str] = set()  # once located, and now not
        self._tracks: dict[str, tuple[Track, Track]] = {}  # the grasp, and the place on top
        self._missed = Counter[str]()
        self._sides = deque[float](maxlen=60)
        self._hand: Pose | None = None
        self._moved: set[str] = set()  # blocks handled in the search for a missing one

    def update(
        self,
        observation: Observation,
        estimates: Mapping[str, tuple[Estimate, Estimate]],
        held: str | None,
        still: bool,
        clutter: Sequence[Box],
    ) -> None:
        """Take in a frame's grasp and place estimates."""
        hand = None if observation.joints is None else Pose.of(observation.joints)
        if held in self._tracks and hand and self._hand:
            grasp, place = (track.carried(self._hand, hand) for track in self._tracks[held])
            self._tracks[held] = (grasp, place)
        self._hand = hand
        for name, views in estimates.items():
            if name not in self._tracks:
                grasp, place = (Track(view.pose, view.error, symmetry=4) for view in views)
            elif name != held or still:  # the image of a moving block is out of date
                grasp, place = (
                    old.seen_at(new.pose, new.error) for old, new in zip(self._tracks[name], views, strict=True)
                )
            else:
                continue
            self._tracks[name] = (grasp, place)
            self._missed[name] = 0
            self.lost.discard(name)
            if views[0].error <= 1.5 * min(view.error for view, _ in estimates.values()):
                self._sides.append(float(views[1].pose.position[2] - views[0].pose.position[2]))
        behind_arm = self._check_hidden(observation, [name for name in self._tracks if name not in (*estimates, held)])
        grasps, places = ({name: tracks[i].pose for name, tracks in self._tracks.items()} for i in (0, 1))
        side = float(np.clip(median(self._sides or [0.05]), *_SIDES))
        clutter = apart_from(clutter, Layout(grasps, places, side).obstacles()) if clutter else ()
        self.layout = Layout(grasps, places, side, held, clutter, behind_arm)
        self._moved = self._moved | {held or ""} if len(grasps) < len(observation.ids) else set()

    def is_credible(self, name: str, grasp: Estimate, joints: Array | None) -> bool:
        """Whether a view places a block well enough to count as seeing it.

        A mask that leaks onto the arm in front of a block makes the block seem to jump into the arm.
        """
        if grasp.error >= _GLIMPSE:
            return False
        known = self.layout.grasps.get(name)
        stayed = known is not None and math.dist(known.position, grasp.pose.position) < _ON_THE_ARM
        return stayed or joints is None or not within_arm(grasp.pose.position, joints, _ON_THE_ARM)

    def nearest(self, hand: Pose, names: Sequence[str]) -> str | None:
        """Which of some hidden blocks the hand has hold of, given that it holds one."""
        if self.layout.held in names:
            return self.layout.held
        gaps = {
            name: float(np.linalg.norm(grasp.position - hand.position)) for name, grasp in self.layout.grasps.items()
        }
        return min((name for name in names if gaps.get(name, 1.0) < 0.04), key=gaps.__getitem__, default=None)

    def likeliest_screen(self, observation: Observation) -> str | None:
        """The top of the tower that hides most of the table, of those not yet moved to look behind."""
        layout, names = self.layout, {index: name for name, index in observation.ids.items()}
        beyond, ids = line_of_sight(observation, np.column_stack([_SPOTS, np.full(len(_SPOTS), layout.side * 0.8)]))
        votes = Counter[str]()
        for index, count in Counter(ids[beyond < -layout.side].tolist()).items():
            if (name := names.get(index, "")) in layout.grasps and name != layout.held:
                tower = [other for other in layout.grasps if layout.apart(name, other) < layout.side * 0.7]
                votes[max(tower, key=lambda block: layout.grasps[block].position[2])] += count
        return next((name for name, _ in votes.most_common() if name not in self._moved), None)

    def _check_hidden(self, observation: Observation, names: Sequence[str]) -> bool:
        """Forget the blocks that are gone, and say whether the arm hides any of the rest."""
        if not names:
            return False
        beyond, ids = line_of_sight(observation, np.array([self.layout.box(name).centre for name in names]))
        for name, distance in zip(names, beyond, strict=True):
            self._missed[name] = self._missed[name] + 1 if distance > 0.005 else 0
            if self._missed[name] >= _LOST_AFTER or self._felt_missing(name, observation):
                del self._tracks[name]
                self.lost.add(name)
        if observation.joints is None:
            return False
        return bool((~np.isin(ids, list(observation.ids.values())) & (beyond < -1.5 * self.layout.side)).any())

    def _felt_missing(self, name: str, observation: Observation) -> bool:
        """Whether the fingers have shut on nothing, right where a hidden block was thought to be."""
        if self._hand is None or not observation.closing or observation.gripper > _SHUT:
            return False
        return math.dist(self._hand.position, self.layout.grasps[name].position) < self.layout.side / 2
