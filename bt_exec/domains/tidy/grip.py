"""What the hand holds, followed over frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from statistics import median

import numpy as np
from scipy.spatial import KDTree

from bt_exec.domains.tidy.heads import CHECKS, hand_questions
from bt_exec.domains.tidy.load import Load
from bt_exec.models.network import Network
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.shell import Shell
from bt_exec.skills.scene import Scene
from bt_exec.vision.points import within
from bt_exec.vision.tracking import line_of_sight

_FRAMES = (3, 15)  # `holding` is the median of so many, and of up to so many since the fingers last moved
_STIRRED = 0.0015  # metres between the fingers
_BY = 0.05  # metres from the hand, within which an item is asked about
_FEWEST, _SOME = 6, 12  # pixels, to ask about an item and to measure it


class Grip:
    """The network says whether an item is held. Its shape is what was seen of it before, and at rest in the hand."""

    def __init__(self, network: Network, scene: Scene[str], floor: Callable[[str], float]) -> None:
        self.holding: Mapping[str, float] = {}  # for the items that are by the hand
        self.load: Load | None = None
        self._network, self._scene, self._floor = network, scene, floor
        self._history = deque[Mapping[str, float]](maxlen=_FRAMES[1])
        self._width = 0.0  # when the fingers last moved
        self._before: dict[str, tuple[Array, float]] = {}  # an item's points and floor, while the hand was still open
        self._taken: Load | None = None  # from those alone, and then with the newest good view; until the fingers open
        self._viewed: Load | None = None

    def see(self, remembered: Mapping[str, Array]) -> None:
        """Take in the scene's new frame. `remembered` is each item's points, as of the frame before."""
        scene, observation = self._scene, self._scene.observation
        self._checks: dict[str, Mapping[str, float]] = {}
        self._live: dict[str, Array] = {}
        if (hand := scene.hand) is None:
            return
        if scene.interrupted:
            self._history.clear()
        if not observation.closing or abs(observation.gripper - self._width) > _STIRRED:
            self._width, self._history = observation.gripper, deque([*self._history][1 - _FRAMES[0] :], _FRAMES[1])
        near = {x: points for x, points in remembered.items() if _reaches(points, hand)}
        if not observation.closing:
            self._before = {x: (points, self._floor(x)) for x, points in near.items()}
        live = [x for x in observation.ids if observation.closing and _reaches(self.live(x), hand)]
        asked = {*self._before, *live, *([self._taken.name] if self._taken else [])}
        self._history.append({x: self.checks(x)["holding"] for x in sorted(asked)})
        self.holding = {x: median(frame.get(x, 0.0) for frame in self._history) for x in sorted(asked)}
        held = max(self.holding, key=self.holding.__getitem__, default=None)
        self._carry(held if held and self.holding[held] >= 0.5 else None, hand)

    def checks(self, x: str) -> Mapping[str, float]:
        """The network's answers about an item and the hand, in the newest frame."""
        if x not in self._checks:
            scene, observation, held = self._scene, self._scene.observation, self._taken and self._taken.name == x
            assert observation.joints is not None and scene.space is not None
            own = self.live(x)
            if x in self._before and not (held and self.has_moved):
                own = np.vstack([own, self._before[x][0]])
            others = np.vstack([own[:0], *(self.live(y) for y in observation.ids if y != x)])
            state = scene.body.chain.frames(observation.joints)[-1], observation.gripper, observation.closing
            questions = hand_questions(own, others, *state) if len(own) >= _FEWEST else {}
            if not questions and (held or not observation.closing):
                questions = hand_questions(None, others, *state)
            truths = self._network.ask(0.0, list(questions.values()), scene.space.table).truths if questions else {}
            self._checks[x] = {name: truths[questions[name]] if questions else 0.0 for name in CHECKS}
        return self._checks[x]

    @property
    def has_moved(self) -> bool:
        """Whether the hand has taken its load away from where it stood."""
        return bool(self._taken and self._scene.hand and self._scene.hand.distance(self._taken.taken) > 0.015)

    def _carry(self, x: str | None, hand: Pose) -> None:
        scene, observation = self._scene, self._scene.observation
        if self.has_moved:
            self._before = {}
        if x is None:
            self.load, self._taken = None, self._taken if observation.closing else None
            return
        # Only while the fingers still close: a hand that rises a little in each frame takes the item with it.
        closing = x in self._before and observation.closing and len(self._history) <= _FRAMES[0]
        if self._taken is None or self._taken.name != x or closing:
            points, floor = self._before.get(x, (np.empty((0, 3)), hand.position[2] - 0.02))
            self._taken = self._viewed = Load.of(x, points, hand, observation.gripper, floor)
        if scene.still and observation.closing and len(points := self._in_view(x)) >= _SOME:
            known = self._taken.carved(observation, hand) if self.has_moved and len(points) > 2 * _SOME else self._taken
            self._viewed = known.with_view(points, hand, self.has_moved and _hangs_free(points, observation))
        self.load = self._viewed

    def _in_view(self, x: str) -> Array:
        """The held item's points, without the hand's and those that stray from its edges."""
        scene, observation, points = self._scene, self._scene.observation, self.live(x)
        points = points[:: len(points) // 1000 + 1]
        assert observation.joints is not None
        poses = scene.body.chain.frames(observation.joints)[None]
        points = points[Shell.of(scene.body, observation.gripper).gaps(poses, points, 0.02) > 0.008]
        if len(points) < _SOME:
            return points
        spacings = KDTree(points, balanced_tree=False).query(points, k=5)[0][:, -1]
        return np.asarray(points[spacings < min(1.8 * np.median(spacings), 0.02)])

    def live(self, x: str) -> Array:
        """(N, 3): an item's points in the newest frame."""
        if x not in self._live:
            cloud = self._scene.cloud
            top, bottom, left, right = cloud.windows[index := list(cloud.observation.ids).index(x)]
            rows, columns = np.nonzero(cloud.owners[top:bottom, left:right] == index)
            self._live[x] = cloud.points.reshape(-1, 3).take((rows + top) * cloud.owners.shape[1] + columns + left, 0)
        return self._live[x]


def _hangs_free(points: Array, observation: Observation) -> bool:
    """Whether the camera sees past the lowest of an item's points, so that nothing hides its foot."""
    lowest = points[points[:, 2] < points[:, 2].min(initial=np.inf) + 0.008]
    return bool(len(lowest) and (line_of_sight(observation, lowest - (0, 0, 0.015))[0] > 0.03).mean() > 0.7)


def _reaches(points: Array, hand: Pose) -> bool:
    return len(within(points, hand.position, _BY)) > 0
