"""Many questions as arrays: the form in which they are stored, shuffled and given to the network."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bt_exec.models.questions import READING, Example, Head
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array
from bt_exec.vision.clouds import CROP_POINTS, Crop

Columns = dict[str, Array]  # arrays of one length, sorted by their "example" column


@dataclass(frozen=True, eq=False)
class Batch:
    """Examples, column by column.

    `crops` has points (C, N, 3), tags (C, N) and anchors (C, 4), which are centre and scale. Each head's
    questions have slots (Q, crops), which index the crops or are -1, hands (Q, hands, READING), modes (Q,) and
    targets (Q, 4), which are a position and a yaw, or a truth value four times.
    """

    headings: Array  # (E,), radians
    crops: Columns
    questions: Mapping[str, Columns]

    @classmethod
    def of(cls, examples: Sequence[Example], heads: Sequence[Head]) -> Batch:
        """Lay out examples. A crop that several questions share is stored, and later encoded, once."""
        crops: dict[tuple[int, Crop], int] = {}
        rows: dict[str, list[tuple[object, ...]]] = {head.name: [] for head in heads}
        for index, example in enumerate(examples):
            for question, answer in example.answers:
                slots = [crops.setdefault((index, crop), len(crops)) if crop else -1 for crop in question.crops]
                target = answer.vector[:4] if isinstance(answer, Pose) else (answer,) * 4
                rows[question.head].append((index, slots, question.hands, question.mode, target))
        size = len(next(iter(crops))[1].tags) if crops else CROP_POINTS
        columns: Columns = {
            "example": np.array([index for index, _ in crops], np.int64),
            "points": np.array([crop.points for _, crop in crops], np.float32).reshape(-1, size, 3),
            "tags": np.array([crop.tags for _, crop in crops], np.uint8).reshape(-1, size),
            "anchors": np.array([(*crop.centre, crop.scale) for _, crop in crops], np.float32).reshape(-1, 4),
        }
        questions = {head.name: _question_columns(head, rows[head.name]) for head in heads if rows[head.name]}
        return cls(np.array([example.heading for example in examples], np.float32), columns, questions)

    @classmethod
    def joined(cls, batches: Sequence[Batch]) -> Batch:
        """One after another."""
        examples = np.cumsum([0, *(len(batch.headings) for batch in batches)])
        crops = np.cumsum([0, *(len(batch.crops["example"]) for batch in batches)])
        moved = [batch._shifted(examples[i], crops[i]) for i, batch in enumerate(batches)]
        names = dict.fromkeys(name for batch in moved for name in batch.questions)
        return cls(
            np.concatenate([batch.headings for batch in moved]),
            _stacked([batch.crops for batch in moved]),
            {name: _stacked([batch.questions[name] for batch in moved if name in batch.questions]) for name in names},
        )

    def shuffled(self, random: np.random.Generator) -> Batch:
        """The same examples in another order."""
        ranks = random.permutation(len(self.headings))

        def ranked(columns: Columns) -> tuple[Columns, Array]:
            order = np.argsort(ranks[columns["example"]], kind="stable")
            return {**_rows(columns, order), "example": ranks[columns["example"]][order]}, order

        crops, order = ranked(self.crops)
        moves = np.append(np.argsort(order), -1)
        questions = {name: ranked(columns)[0] for name, columns in self.questions.items()}
        questions = {name: {**columns, "slots": moves[columns["slots"]]} for name, columns in questions.items()}
        return Batch(self.headings[np.argsort(ranks)], crops, questions)

    def split(self, size: int) -> Iterator[Batch]:
        """Runs of whole examples with about `size` crops each."""
        bounds = np.unique([0, *self.crops["example"][size : -size // 2 : size], len(self.headings)])
        for first, last in itertools.pairwise(bounds):
            crops = slice(*np.searchsorted(self.crops["example"], (first, last)))
            spans = {name: np.searchsorted(rows["example"], (first, last)) for name, rows in self.questions.items()}
            questions = {name: _rows(self.questions[name], slice(a, b)) for name, (a, b) in spans.items() if b > a}
            yield Batch(self.headings[first:last], _rows(self.crops, crops), questions)._shifted(-first, -crops.start)

    def _shifted(self, examples: int, crops: int) -> Batch:
        questions = {
            name: {**rows, "example": rows["example"] + examples, "slots": rows["slots"] + crops * (rows["slots"] >= 0)}
            for name, rows in self.questions.items()
        }
        return Batch(self.headings, {**self.crops, "example": self.crops["example"] + examples}, questions)


def _question_columns(head: Head, rows: Sequence[tuple[object, ...]]) -> Columns:
    examples, slots, hands, modes, targets = zip(*rows, strict=True)
    return {
        "example": np.array(examples, np.int64),
        "slots": np.array(slots, np.int64).reshape(len(rows), head.crops),
        "hands": np.array(hands, np.float32).reshape(len(rows), head.hands, READING),
        "modes": np.array(modes, np.int64),
        "targets": np.array(targets, np.float32),
    }


def _rows(columns: Columns, which: Array | slice) -> Columns:
    return {name: column[which] for name, column in columns.items()}


def _stacked(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
