"""The learned predicates of the blocks domain, and the poses that its learned skills go by."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from bt_exec.domains.blocks.consistency import HOLDING, Answers, reconcile
from bt_exec.domains.blocks.heads import HEADS, MODEL
from bt_exec.domains.blocks.layout import Layout
from bt_exec.domains.blocks.memory import Memory
from bt_exec.models.network import Network
from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.planning import Atom
from bt_exec.robot.collision import Box
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Observation
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.clouds import Cloud, Crop
from bt_exec.vision.clutter import apart_from, find_clutter

_FRAMES = 3  # an answer is the median of so many
_STICKY = 0.003  # metres past a boundary before a hand-written predicate changes its answer
_STALE = 1.0  # seconds between frames, after which the earlier ones no longer count


def perceive(observation: Observation, weights: Path | None = None) -> Answers:
    """The learned atoms of a single frame, for objects of any shape. `in_hand` needs an arm in the observation."""
    return frame_atoms(load_network(weights, MODEL, HEADS), observation)


def frame_atoms(network: Network, observation: Observation) -> Answers:
    """`perceive`, with a network that is already loaded."""
    questions = _predicate_questions(observation, Cloud.of(observation).crops())
    truths = network.ask(observation.camera.heading, list(questions.values())).truths
    answers = reconcile({atom: truths[question] for atom, question in questions.items()}, list(observation.ids), ())
    return {atom: p for atom, p in answers.items() if observation.joints is not None or atom.predicate != "in_hand"}


class Perception:
    """Follows a stream of observations, with one forward pass for each. It is the learned skills' `Sight`."""

    def __init__(self, weights: Path | None = None) -> None:
        self._network = load_network(weights, MODEL, HEADS)
        self._calibration, self._memory = Calibration(), Memory()
        self._raw: Observation | None = None
        self._history = deque[Mapping[Atom, float]](maxlen=_FRAMES)
        self._clutter: Sequence[Box] = ()
        self._ruled: dict[Atom, bool | None] = {}  # the last answers of the hand-written predicates
        self._watched: Atom | None = None  # the last termination check asked for, which the next pass includes

    def answer(self, observation: Observation, atoms: Sequence[Atom]) -> list[float | None]:
        """The probability of each atom of the blocks domain, or None where it cannot be seen."""
        self._look(observation)
        self._ruled |= {atom: self._by_hand(atom) for atom in atoms if atom not in self._learned}
        return [self._learned[atom] if atom in self._learned else self._ruled[atom] for atom in atoms]

    def layout(self, observation: Observation) -> Layout:
        """See `Sight`."""
        self._look(observation)
        return self._memory.layout

    def done(self, skill: str, observation: Observation, *blocks: str) -> float:
        """See `Sight`."""
        self._watched = atom = Atom(f"{skill}.done", blocks)
        self._look(observation)
        if atom not in self._checks:
            question = self._check(atom)
            self._checks[atom] = self._network.ask(self.corrected.camera.heading, [question]).truths[question]
        return self._checks[atom]

    def _look(self, observation: Observation) -> None:
        if observation is self._raw:
            return
        if self._raw is not None and not 0 <= observation.time - self._raw.time <= _STALE:
            self._history.clear()
        was_still, self._raw = self._calibration.still, observation
        self.corrected = observation = self._calibration.correct(observation)
        cloud = Cloud.of(observation)
        self._crops = crops = cloud.crops()

        questions = _predicate_questions(observation, crops)
        poses = {name: (Question("grasp", [crop]), Question("place", [crop])) for name, crop in crops.items()}
        checks = {self._watched: self._check(self._watched)} if self._watched else {}
        asked = [*questions.values(), *itertools.chain(*poses.values()), *checks.values()]
        answers = self._network.ask(observation.camera.heading, asked)
        self._checks = {atom: answers.truths[question] for atom, question in checks.items()}

        estimates = {name: (answers.poses[grasp], answers.poses[place]) for name, (grasp, place) in poses.items()}
        estimates = {
            x: views for x, views in estimates.items() if self._memory.is_credible(x, views[0], observation.joints)
        }
        raw = {
            atom: answers.truths[question] for atom, question in questions.items() if estimates.keys() >= {*atom.args}
        }
        fresh = self._calibration.still and not was_still and observation.joints is not None
        clutter = find_clutter(cloud, np.asarray(observation.joints)) if fresh else self._clutter
        self._memory.update(observation, estimates, self._held(raw), self._calibration.still, clutter)
        self._clutter = (
            apart_from(clutter, map(self._memory.layout.box, self._memory.layout.grasps)) if fresh else clutter
        )
        self._learned = self._conclude(raw, list(estimates))

    def _conclude(self, raw: Mapping[Atom, float], seen: Sequence[str]) -> Answers:
        self._history.append(raw)
        smooth = {atom: median(frame[atom] for frame in self._history if atom in frame) for atom in raw}
        layout, blocks = self._memory.layout, list(self.corrected.ids)
        hidden = [x for x in blocks if x not in seen and x != layout.held]
        covered = [y for y in seen if any(_may_cover(layout, x, y, smooth[Atom("on_top", (y,))]) for x in hidden)]
        answers = reconcile(smooth, blocks, covered)
        # A block that has left the place where it stood is not believed to be in its tower still.
        gone = (atom for atom in answers if atom.predicate == "on" and self._memory.lost.intersection(atom.args))
        answers |= dict.fromkeys(gone, 0.0)
        return answers | _unloaded(answers, layout, hidden)

    def _held(self, raw: Mapping[Atom, float]) -> str | None:
        found = {x: raw[atom] for x in self.corrected.ids if (atom := Atom("in_hand", (x,))) in raw}
        best = max(found, key=found.__getitem__, default=None)
        if best is not None and found[best] > 0.5:
            return best
        if self.corrected.joints is None or raw[HOLDING] < 0.5:
            return None
        # One doubtful view of the block in the hand must not leave its track behind.
        hidden = [x for x in self.corrected.ids if x not in found or x == self._memory.layout.held]
        return self._memory.nearest(Pose.of(self.corrected.joints), hidden)

    def _check(self, atom: Atom) -> Question:
        return Question(atom.predicate, [self._crops.get(name) for name in atom.args], [hand_reading(self.corrected)])

    def _by_hand(self, atom: Atom) -> bool | None:
        layout, slack = self._memory.layout, {True: _STICKY, False: -_STICKY, None: 0.0}[self._ruled.get(atom)]
        match atom.predicate, atom.args:
            case "in_workspace", (x,):
                return layout.in_workspace(x, slack)
            case "close", (x, y):
                return layout.close(x, y, slack)
            case "located", (x,):
                return x in layout.grasps
            case "hides", (x, y):
                return y not in layout.grasps and x == self._memory.likeliest_screen(self.corrected)
            case "arm_clear", ():
                return layout.arm_clear(self.corrected.joints)
            case "on", (x, y) if x == y:
                return False
        raise ValueError(f"cannot answer {atom}: the observation's ids name only {', '.join(self.corrected.ids)}")


def _predicate_questions(observation: Observation, crops: Mapping[str, Crop]) -> dict[Atom, Question]:
    questions = {Atom(head, (x,)): Question(head, [crops[x]]) for head in ("on_top", "on_table") for x in crops}
    questions |= {Atom("on", (x, y)): Question("on", [crops[x], crops[y]]) for x, y in itertools.permutations(crops, 2)}
    if observation.joints is not None:
        hands = [hand_reading(observation)]
        questions |= {Atom("in_hand", (x,)): Question("in_hand", [crops[x]], hands) for x in crops}
        questions[HOLDING] = Question("in_hand", [None], hands)
    return questions


def _unloaded(answers: Answers, layout: Layout, hidden: Sequence[str]) -> Answers:
    """`on_top` of each hidden block that every other is known to be off.

    Without it, one that was unloaded unnoticed would be believed covered by nothing, and no plan could free it.
    """
    found: Answers = {}
    for y in (y for y in hidden if y in layout.grasps):
        loads = {atom.args[0]: p for atom, p in answers.items() if atom.predicate == "on" and atom.args[1] == y}
        known, unknown = [p for p in loads.values() if p is not None], [x for x, p in loads.items() if p is None]
        if known and all(x in hidden and not _may_cover(layout, x, y, 0.0) for x in unknown):
            found |= {Atom("on", (x, y)): 0.0 for x in unknown} | {Atom("on_top", (y,)): 1 - max(known)}
    return found


def _may_cover(layout: Layout, hidden: str, y: str, on_top: float) -> bool:
    if hidden not in layout.grasps:
        return on_top < 0.5
    higher = layout.grasps[hidden].position[2] - layout.grasps[y].position[2]
    return layout.apart(hidden, y) < layout.side and bool(0.5 < higher / layout.side < 1.5)
