"""The learned predicates of the blocks domain, and the poses that its learned skills go by."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from bt_exec.domains.blocks.consistency import HOLDING, Answers, reconcile
from bt_exec.domains.blocks.heads import HEADS, MODEL
from bt_exec.domains.blocks.hidden import likeliest_screen, may_cover, slivers, unloaded
from bt_exec.domains.blocks.layout import Layout
from bt_exec.models.network import Estimate, Network
from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.planning import Atom
from bt_exec.robot import Body, load_body
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Observation
from bt_exec.robot.reach import lookouts
from bt_exec.robot.workspace import DEFAULT, Workspace
from bt_exec.skills.motions import EMPTY
from bt_exec.skills.scene import Scene
from bt_exec.skills.sight import Perceiver
from bt_exec.vision.clouds import Cloud, Crop
from bt_exec.vision.table import table_height
from bt_exec.vision.tracking import line_of_sight

_FRAMES = 3  # an answer is the median of so many
_STICKY = 0.003  # metres past a boundary before a hand-written predicate changes its answer
_SIDES = (0.03, 0.07)  # metres: the smallest and largest cube that the network's estimate is trusted for
_ODD = 0.004  # metres by which a block must differ from the others to count as another size
_GLIMPSE = 0.012  # metres; a block that the network cannot place better than this counts as unseen
_ON_THE_ARM = 0.025  # metres; even a held block is further than this from the palm

_Views = Mapping[str, Mapping[str, Estimate]]  # each block's "grasp" and "place"


def perceive(observation: Observation, weights: Path | None = None, body: Body | None = None) -> Answers:
    """The learned atoms of a single frame, for objects of any shape. `in_hand` needs an arm in the observation."""
    table = table_height(Cloud.of(observation)) or 0.0
    return frame_atoms(load_network(weights, MODEL, HEADS), observation, table, body)


def frame_atoms(network: Network, observation: Observation, table: float = 0.0, body: Body | None = None) -> Answers:
    """`perceive`, with a network that is already loaded, and the z of a table that is already found."""
    questions = _predicate_questions(observation, Cloud.of(observation).crops(), body)
    truths = network.ask(observation.camera.heading, list(questions.values()), table).truths
    answers = reconcile({atom: truths[question] for atom, question in questions.items()}, list(observation.ids), ())
    return {atom: p for atom, p in answers.items() if observation.joints is not None or atom.predicate != "in_hand"}


class Perception(Perceiver[Layout]):
    """One forward pass for each observation answers every atom, pose and termination check."""

    def __init__(self, weights: Path | None = None, body: Body | None = None) -> None:
        self._network = load_network(weights, MODEL, HEADS)
        self.scene = Scene[str](load_body(body), lambda _: "grasp", symmetry=4, lost_after=2)
        self._layout = Layout(DEFAULT, Pose(np.zeros(3)), {}, {}, 0.05)  # nothing is located yet
        self._history = deque[Mapping[Atom, float]](maxlen=_FRAMES)
        self._sides = deque[float](maxlen=60)
        self._own_sides: dict[str, deque[tuple[float, float]]] = {}  # the error of each view of a block, and its side
        self._moved: set[str] = set()  # blocks handled in the search for a missing one
        self._ruled: dict[Atom, bool | None] = {}  # the last answers of the hand-written predicates
        self._watched: Atom | None = None  # the last termination check asked for, which the next pass includes

    def done(self, observation: Observation, check: Atom) -> float:
        """See `Sight`."""
        self._watched = check
        if (space := self.workspace(observation)) is None:
            return 0.0
        if check not in self._checks:
            question, heading = self._check(check), self.scene.observation.camera.heading
            self._checks[check] = self._network.ask(heading, [question], space.table).truths[question]
        return self._checks[check]

    def _answer(self, atom: Atom) -> float | None:
        if atom in self._learned:
            return self._learned[atom]
        self._ruled[atom] = self._by_hand(atom)
        return self._ruled[atom]

    def _perceive(self, space: Workspace) -> None:
        if self.scene.interrupted:
            self._history.clear()
        self._crops = crops = self.scene.cloud.crops()
        questions = _predicate_questions(self.scene.observation, crops, self.body)
        poses = {x: {role: Question(role, [crop]) for role in ("grasp", "place")} for x, crop in crops.items()}
        checks = {self._watched: self._check(self._watched)} if self._watched else {}
        asked = [*questions.values(), *(each for roles in poses.values() for each in roles.values()), *checks.values()]
        found = self._network.ask(self.scene.observation.camera.heading, asked, space.table)
        self._checks = {atom: found.truths[question] for atom, question in checks.items()}

        views = {x: {role: found.poses[each] for role, each in roles.items()} for x, roles in poses.items()}
        doubtful = slivers(self._layout, self.scene.observation)
        views = {x: view for x, view in views.items() if x not in doubtful and self._is_credible(x, view["grasp"])}
        raw = {atom: found.truths[question] for atom, question in questions.items() if views.keys() >= {*atom.args}}
        self._locate(space, views, self._held(raw))
        self._learned = self._conclude(raw, list(views))

    def _is_credible(self, x: str, grasp: Estimate) -> bool:
        """A mask that leaks onto the arm in front of a block makes the block seem to jump into the arm."""
        joints, place = self.scene.observation.joints, grasp.pose.position
        stayed = joints is None or self.scene.away(x, place) < _ON_THE_ARM
        return grasp.error < _GLIMPSE and (stayed or not self.body.contains(place, np.asarray(joints), _ON_THE_ARM))

    def _measure(self, views: _Views, counted: Sequence[str]) -> tuple[float, dict[str, float]]:
        """The side of most blocks, and of each that differs: how far its place lies above its grasp."""
        for x in counted:
            height = float(views[x]["place"].pose.position[2] - views[x]["grasp"].pose.position[2])
            if views[x]["grasp"].error <= 1.5 * min(view["grasp"].error for view in views.values()):
                self._sides.append(height)
            self._own_sides.setdefault(x, deque(maxlen=60)).append((views[x]["grasp"].error, height))
        side = float(np.clip(median(self._sides or [0.05]), *_SIDES))
        own = {x: median(height for _, height in sorted(seen)[:5]) for x, seen in self._own_sides.items()}
        return side, {x: float(np.clip(each, *_SIDES)) for x, each in own.items() if abs(each - side) > _ODD}

    def _locate(self, space: Workspace, views: _Views, held: str | None) -> None:
        scene, observation = self.scene, self.scene.observation
        counted = scene.remember(views, self._crops, held)
        hidden, side = [x for x in scene.places() if x not in (*views, held)], self._layout.side
        beyond, ids = line_of_sight(observation, np.array([self._layout.box(x).centre for x in hidden]).reshape(-1, 3))
        scene.miss([x for x, distance in zip(hidden, beyond, strict=True) if distance > 0.005])
        if scene.hand and observation.closing and observation.gripper <= EMPTY:  # on nothing, where a block should be
            scene.forget([x for x in hidden if scene.away(x, scene.hand.position) < side / 2])
        screened = (~np.isin(ids, list(observation.ids.values())) & (beyond < -1.5 * side)).any()
        grasps, places = ({x: poses[role] for x, poses in scene.poses().items()} for role in ("grasp", "place"))
        side, sides = self._measure(views, counted)
        layout = Layout(space, lookouts(self.body, space.table)[0], grasps, places, side, held, sides=sides)
        behind_arm = scene.hand is not None and bool(screened)
        strangers = scene.watch(layout.obstacles(), held, layout.box(held) if held and held in grasps else None)
        self._layout = replace(layout, strangers=strangers, behind_arm=behind_arm)
        self._moved = self._moved | {held or ""} if len(grasps) < len(observation.ids) else set()

    def _conclude(self, raw: Mapping[Atom, float], seen: Sequence[str]) -> Answers:
        self._history.append(raw)
        smooth = {atom: median(frame[atom] for frame in self._history if atom in frame) for atom in raw}
        layout, blocks = self._layout, list(self.scene.observation.ids)
        hidden = [x for x in blocks if x not in seen and x != layout.held]
        covered = [y for y in seen if any(may_cover(layout, x, y, smooth[Atom("on_top", (y,))]) for x in hidden)]
        answers = reconcile(smooth, blocks, covered)
        # A block that has left the place where it stood is not believed to be in its tower still.
        gone = (atom for atom in answers if atom.predicate == "on" and self.scene.lost.intersection(atom.args))
        answers |= dict.fromkeys(gone, 0.0)
        return answers | unloaded(answers, layout, hidden)

    def _held(self, raw: Mapping[Atom, float]) -> str | None:
        found = {x: raw[atom] for x in self.scene.observation.ids if (atom := Atom("in_hand", (x,))) in raw}
        best = max(found, key=found.__getitem__, default=None)
        if best is not None and found[best] > 0.5:
            return best
        if (hand := self.scene.hand) is None or raw[HOLDING] < 0.5:
            return None
        if self._layout.held is not None:  # one doubtful view of it must not leave its track behind
            return self._layout.held
        gaps = {x: self.scene.away(x, hand.position) for x in self.scene.observation.ids if x not in found}
        return min((x for x in gaps if gaps[x] < 0.04), key=gaps.__getitem__, default=None)

    def _check(self, atom: Atom) -> Question:
        hands = [hand_reading(self.scene.observation, self.body)]
        return Question(atom.predicate, [self._crops.get(name) for name in atom.args], hands)

    def _by_hand(self, atom: Atom) -> bool | None:
        layout, slack = self._layout, {True: _STICKY, False: -_STICKY, None: 0.0}[self._ruled.get(atom)]
        match atom.predicate, atom.args:
            case "in_workspace", (x,):
                return layout.in_workspace(x, slack)
            case "close", (x, y):
                return layout.close(x, y, slack)
            case "located", (x,):
                return x in layout.grasps
            case "hides", (x, y):
                return y not in layout.grasps and x == likeliest_screen(layout, self.scene.observation, self._moved)
            case "arm_clear", ():
                return layout.arm_clear(self.scene.hand)
            case "on", (x, y) if x == y:
                return False
        raise ValueError(f"{atom} is no atom of the blocks domain")


def _predicate_questions(
    observation: Observation, crops: Mapping[str, Crop], body: Body | None
) -> dict[Atom, Question]:
    questions = {Atom(head, (x,)): Question(head, [crops[x]]) for head in ("on_top", "on_table") for x in crops}
    questions |= {Atom("on", (x, y)): Question("on", [crops[x], crops[y]]) for x, y in itertools.permutations(crops, 2)}
    if observation.joints is not None:
        hands = [hand_reading(observation, body)]
        questions |= {Atom("in_hand", (x,)): Question("in_hand", [crops[x]], hands) for x in crops}
        questions[HOLDING] = Question("in_hand", [None], hands)
    return questions
