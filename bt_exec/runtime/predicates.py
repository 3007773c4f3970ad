"""The forms that a predicate may take, and how its answers are read."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from bt_exec.planning import Atom, TaskError

TRUE_FROM = 0.5


@dataclass(frozen=True, eq=False)
class Batched:
    """`function(observation, atoms)` gives one answer for each atom, in order, so that one pass serves them all.

    Bind the same object to several predicates, and their atoms arrive together.
    """

    function: Callable[[Any, Sequence[Atom]], Iterable[Any]]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TaskError(f"Batched takes a function of (observation, atoms), not {reprlib.repr(self.function)}")

    def answer(self, observation: Any, atoms: Sequence[Atom]) -> list[Any]:
        """The function's answers, once there is one for each atom."""
        given = self.function(observation, atoms)
        if not isinstance(given, Iterable) or isinstance(given, str | dict | set) or getattr(given, "ndim", 1) == 0:
            raise TaskError(f"the batch with {atoms[0]} gave {reprlib.repr(given)}: expected a list of answers")
        answers = list(given)
        if len(answers) != len(atoms):
            raise TaskError(f"the batch with {atoms[0]} gave {len(answers)} answers for {len(atoms)} atoms")
        return answers


@dataclass(frozen=True, eq=False)
class Debounced:
    """A predicate whose atoms change only after `ticks` contrary answers in a row.

    The first answer after a skill's effect, or after a tick on which the atom was not asked for, is taken at once:
    there is nothing recent to hold on to.
    """

    predicate: Callable[..., Any] | Batched
    ticks: int = 3

    def __post_init__(self) -> None:
        if not callable(self.predicate) and not isinstance(self.predicate, Batched):
            raise TaskError(f"Debounced takes a predicate or a Batched, not {reprlib.repr(self.predicate)}")
        if not isinstance(self.ticks, int) or self.ticks < 1:
            raise TaskError(f"Debounced needs ticks to be a whole number from 1, not {self.ticks!r}")


Predicate: TypeAlias = Callable[..., Any] | Batched | Debounced


def is_true(answer: Any, source: str) -> bool:
    """A skill's answer to a question, which must be a bool or a probability."""
    if (probability := as_probability(answer)) is None:
        raise TaskError(f"{source} gave {reprlib.repr(answer)}: expected a bool or a probability")
    return probability >= TRUE_FROM


def as_probability(answer: Any) -> float | None:
    """A bool or a probability as a float. None if it is neither."""
    if answer is True or answer is False:
        return 1.0 if answer else 0.0
    value = as_number(answer)
    return value if value is not None and 0.0 <= value <= 1.0 else None


def as_number(answer: Any) -> float | None:
    """A finite Python, numpy or torch scalar as a float. None if it is anything else."""
    if type(answer) is not float:
        if getattr(answer, "ndim", None) == 0:
            answer = answer.item()
        if not isinstance(answer, Real):
            return None
    try:
        return float(answer) if math.isfinite(answer) else None
    except OverflowError:
        return None
