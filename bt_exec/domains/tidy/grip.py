"""What the hand holds, followed over frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from statistics import median

import numpy as np

from bt_exec.domains.tidy.heads import CHECKS, hand_questions
from bt_exec.domains.tidy.load import Load
from bt_exec.models.network import Network
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.robot.shell import Shell
from bt_exec.skills.scene import Scene
from bt_exec.vision.relief import Relief
from bt_exec.vision.tracking import line_of_sight

_FRAMES = 3  # `holding` is the median of so many
_BY = 0.05  # metres from the hand, within which an item is asked about
_FEWEST = 6  # pixels


class Grip:
    """The network says whether an item is held. Its shape is what was seen of it before, and at rest in the hand."""

    def __init__(self, network: Network, scene: Scene[str], floor: Callable[[str], float]) -> None:
        self.holding: Mapping[str, float] = {}  # for the items that are by the hand
        self.load: Load | None = None
        self._network, self._scene, self._floor = network, scene, floor
        self._history = deque[Mapping[str, float]](maxlen=_FRAMES)
        self._before: dict[str, tuple[Array, float]] = {}  # an item's points and floor, while the hand was still open
        self._taken: Load | None = None

    def see(self, remembered: Mapping[str, Array]) -> None:
        """Take in the scene's new frame. `remembered` is each item's points, as of the frame before."""
        scene, observation = self._scene, self._scene.observation
        self._checks: dict[str, Mapping[str, float]] = {}
        if (hand := scene.hand) is None:
            return
        if scene.interrupted:
            self._history.clear()
        near = {x: points for x, points in remembered.items() if _reaches(points, hand)}
        if not observation.closing:
            self._before = {x: (points, self._floor(x)) for x, points in near.items()}
        live = [x for x in observation.ids if observation.closing and _reaches(self._live(x), hand)]
        asked = {*self._before, *live, *([self.load.name] if self.load else [])}
        self._history.append({x: self.checks(x)["holding"] for x in sorted(asked)})
        self.holding = {x: median(frame.get(x, 0.0) for frame in self._history) for x in sorted(asked)}
        held = max(self.holding, key=self.holding.__getitem__, default=None)
        self._carry(held if held and self.holding[held] >= 0.5 else None, hand)

    def checks(self, x: str) -> Mapping[str, float]:
        """The network's answers about an item and the hand, in the newest frame."""
        if x not in self._checks:
            scene, observation, held = self._scene, self._scene.observation, self._taken and self._taken.name == x
            assert observation.joints is not None and scene.space is not None
            own = self._live(x)
            if x in self._before and not (held and self.has_moved):
                own = np.vstack([own, self._before[x][0]])
            index, owners = list(observation.ids).index(x), scene.cloud.owners
            others = scene.cloud.points[(owners >= 0) & (owners != index)]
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
            self.load = self._taken = None
            return
        if self._taken is None or self._taken.name != x or (x in self._before and observation.closing):
            points, floor = self._before.get(x, (np.empty((0, 3)), hand.position[2] - 0.02))
            self.load = self._taken = Load.of(x, points, hand, observation.gripper, floor)
        if scene.still and observation.closing and scene.space and observation.joints is not None:
            points = Relief.of(scene.cloud, scene.space.table).objects.get(x, np.empty((0, 3)))
            poses = scene.body.chain.frames(observation.joints)[None]
            points = points[Shell.of(scene.body, observation.gripper).gaps(poses, points, 0.02) > 0.008]
            known = self._taken.carved(observation, hand) if self.has_moved and len(points) > 40 else self._taken
            self.load = known.with_view(points, hand, self.has_moved and _hangs_free(points, observation))

    def _live(self, x: str) -> Array:
        cloud = self._scene.cloud
        top, bottom, left, right = cloud.windows[index := list(cloud.observation.ids).index(x)]
        return np.asarray(cloud.points[top:bottom, left:right][cloud.owners[top:bottom, left:right] == index])


def _hangs_free(points: Array, observation: Observation) -> bool:
    """Whether the camera sees past the lowest of an item's points, so that nothing hides its foot."""
    lowest = points[points[:, 2] < points[:, 2].min(initial=np.inf) + 0.008]
    return bool(len(lowest) and (line_of_sight(observation, lowest - (0, 0, 0.015))[0] > 0.03).mean() > 0.7)


def _reaches(points: Array, hand: Pose) -> bool:
    return bool((((points - hand.position) ** 2).sum(axis=1) < _BY**2).any())
