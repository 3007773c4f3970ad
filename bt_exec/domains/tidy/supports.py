"""What rests on what. An item may bridge two others, and two may stand on one."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bt_exec.domains.tidy.heads import HEADS, MODEL, item_crop, pair_crop
from bt_exec.models.network import Network
from bt_exec.models.questions import Question
from bt_exec.models.storage import SHIPPED, load_network
from bt_exec.planning import Atom
from bt_exec.robot.observation import Observation
from bt_exec.vision.backdrop import Backdrop
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.relief import Relief
from bt_exec.vision.table import table_height

_FRAMES = 3
_OVERTURN = 0.75  # the mean probability against a belief that reverses it; each reversal may cost a replan


def perceive(observation: Observation, weights: Path | None = None) -> dict[Atom, float]:
    """The learned `on` and `clear` of the objects that can be seen in a single frame."""
    table = table_height(Cloud.of(observation)) or 0.0  # which also checks the frame's shapes
    (backdrop := Backdrop()).see(observation)
    relief = Relief.of(Cloud.of(backdrop.view), table)
    return Supports(load_network(weights, MODEL, HEADS)).answers(relief, dict.fromkeys(relief.objects))


def folder_of(model: str, weights: Path | None) -> Path | None:
    """The domain's two networks are trained apart, so a folder that has only the other leaves this one as shipped."""
    if (
        weights is not None
        and not (weights / f"{model}.safetensors").exists()
        and any(weights.glob("tidy*.safetensors"))
    ):
        return SHIPPED
    return weights


@dataclass
class _Belief:
    """What the network has said of one atom since its items last moved."""

    key: Hashable
    holds: bool
    answers: list[float] = field(default_factory=list)

    @property
    def probability(self) -> float:
        """Their mean, unless that is too weak to overturn what was believed before."""
        mean = statistics.fmean(self.answers)
        return max(mean, 0.5) if self.holds else min(mean, 0.49)

    def hear(self, answer: float) -> None:
        self.answers.append(answer)
        mean = statistics.fmean(self.answers)
        if abs(mean - self.holds) > _OVERTURN and (len(self.answers) == _FRAMES or mean == 0):
            self.holds = not self.holds


class Supports:
    """An atom is asked in a few frames, and then stands for as long as its items stay put."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._known: dict[Atom, _Belief] = {}

    def answers(self, relief: Relief, stamps: Mapping[str, Hashable]) -> dict[Atom, float]:
        """Of the items that `stamps` names, each with a value that changes when it moves. Ask once a frame."""
        keys: dict[Atom, Hashable] = {Atom("clear", (y,)): tuple(stamps.items()) for y in stamps}
        keys |= {Atom("on", (x, y)): (stamps[x], stamps[y]) for x, y in itertools.permutations(stamps, 2)}
        known = self._known
        known |= {
            atom: _Belief(key, known[atom].holds)
            for atom, key in keys.items()
            if atom in known and known[atom].key != key
        }
        due = [atom for atom in keys if atom not in known or len(known[atom].answers) < _FRAMES]
        crops = {atom: (pair_crop if atom.predicate == "on" else item_crop)(relief, *atom.args) for atom in due}
        questions = {atom: Question(atom.predicate, [crop]) for atom, crop in crops.items() if crop}
        heading = relief.cloud.observation.camera.heading
        truths = self._network.ask(heading, list(questions.values()), relief.table).truths if questions else {}
        for atom in due:
            answer = truths[questions[atom]] if atom in questions else 0.0
            known.setdefault(atom, _Belief(keys[atom], answer >= 0.5)).hear(answer)
        return reconcile({atom: known[atom].probability for atom in keys})

    def pairs(self) -> list[tuple[str, ...]]:
        """Each item and one that it is on, whether or not they can still be seen."""
        return [atom.args for atom, belief in self._known.items() if atom.predicate == "on" and belief.holds]

    def forget(self, x: str) -> None:
        """An item is in the hand or lost, so nothing that was believed of it counts."""
        self._known = {atom: belief for atom, belief in self._known.items() if x not in atom.args}


def reconcile(raw: Mapping[Atom, float]) -> dict[Atom, float]:
    """No item is on itself by way of others, and none that carries another is clear."""
    answers, under = dict(raw), dict[str, set[str]]()
    for atom, p in sorted(raw.items(), key=lambda each: -each[1]):
        if atom.predicate == "on" and p >= 0.5:
            x, y = atom.args
            if x in under.setdefault(y, set()):
                answers[atom] = 1 - p if p > 0.5 else 0.49
                continue
            for upper in (x, *(z for z, lower in under.items() if x in lower)):
                under[upper] = under.get(upper, set()) | under[y] | {y}
            answers[Atom("clear", (y,))] = min(answers[Atom("clear", (y,))], 1 - p, 0.49)
    return answers
