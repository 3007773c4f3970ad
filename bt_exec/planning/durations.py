"""How long a durative action may take: the bounds of its `:duration`, and the range that they leave."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace

from bt_exec.planning.arithmetic import Expression, evaluate, fluents_in, substitute
from bt_exec.planning.atoms import Atom, Binding
from bt_exec.planning.conditions import Comparison
from bt_exec.planning.effects import Update, value_after

_TIMEOUT_PER_DURATION = 2.0
_MILLISECOND = 0.001


@dataclass(frozen=True, slots=True)
class Bound:
    """`?duration op value`. The value is read as the action starts or, `at_end`, just before it ends."""

    op: str
    value: Expression
    at_end: bool = False

    def substituted(self, put: Callable[[Atom], Expression]) -> Bound:
        return replace(self, value=substitute(self.value, put))


_NOT_NEGATIVE = Bound(">=", 0.0)


@dataclass(frozen=True, slots=True)
class Span:
    """The durations that meet every bound, and are not negative."""

    bounds: tuple[Bound, ...] = ()
    digits: int = 3
    """Decimals to which a plan gives it. More are needed where effects or conditions read `?duration`."""

    def fluents(self) -> list[Atom]:
        return [fluent for bound in self.bounds for fluent in fluents_in(bound.value)]

    def ground(self, binding: Binding, start: Sequence[Update] = ()) -> Span:
        """For one step, with the bounds of its end restated for the numbers before the updates of its start."""
        bounds = (bound.substituted(lambda fluent: fluent.bind(binding)) for bound in self.bounds)
        return Span(
            tuple(each.substituted(lambda f: value_after(f, start)) if each.at_end else each for each in bounds),
            self.digits,
        )

    def conditions(self, number: Callable[[Atom], float], changing: Container[str]) -> Iterator[Comparison]:
        """What must hold for the range not to be empty, less what the task's own numbers settle for good."""
        yield from (each for each in self.ordered() if each.fluents() or not each.test(number))
        for each in self.possible():
            if not each.test(number) or any(fluent.predicate in changing for fluent in each.fluents()):
                yield each

    def ordered(self) -> Iterator[Comparison]:
        """That no lower bound is above an upper one."""
        for lower in self._lower():
            for upper in self._upper():
                if lower is not upper:
                    yield Comparison("<" if lower.op == ">" or upper.op == "<" else "<=", lower.value, upper.value)

    def possible(self) -> Iterator[Comparison]:
        """That the bounds have values, and allow a duration that is not negative."""
        for upper in self._upper():
            yield Comparison(">" if upper.op == "<" else ">=", upper.value, 0.0)
        for lower in () if self._upper() else self._lower():
            yield Comparison("=", lower.value, lower.value)

    def shortest(self, number: Callable[[Atom], float]) -> float:
        return max(evaluate(bound.value, number) for bound in (_NOT_NEGATIVE, *self._lower()))

    def longest(self, number: Callable[[Atom], float]) -> float:
        return min([math.inf, *(evaluate(bound.value, number) for bound in self._upper())])

    def usual(self, number: Callable[[Atom], float], wanted: float | None = None) -> float:
        """The legal duration nearest to `wanted`, rounded. By default the shortest or else a second."""
        if not self.bounds:
            return 0.0
        shortest = self.shortest(number) + _MILLISECOND * any(bound.op == ">" for bound in self.bounds)
        longest = self.longest(number) - _MILLISECOND * any(bound.op == "<" for bound in self.bounds)
        duration = min(max((self.shortest(number) or 1.0) if wanted is None else wanted, shortest), longest)
        return max(round(duration, self.digits), _MILLISECOND) if duration > 0 else 0.0

    def timeout(self, number: Callable[[Atom], float]) -> float:
        """Enough for the longest duration or, where there is none, for the shortest."""
        longest = self.longest(number)
        return _TIMEOUT_PER_DURATION * (longest if longest < math.inf else self.shortest(number))

    def fault(self, number: Callable[[Atom], float]) -> str:
        """Why the range is empty. Nothing if it is not, or if a bound has no value."""
        values = [evaluate(bound.value, number) for bound in self.bounds]
        if any(map(math.isnan, values)) or all(each.test(number) for each in (*self.ordered(), *self.possible())):
            return ""
        asked = (f"{bound.op} {value:.12g}" for bound, value in zip(self.bounds, values, strict=True))
        return f"has no legal duration: it would have to be {' and '.join(asked)}"

    def _lower(self) -> list[Bound]:
        return [bound for bound in self.bounds if bound.op in ("=", ">=", ">")]

    def _upper(self) -> list[Bound]:
        return [bound for bound in self.bounds if bound.op in ("=", "<=", "<")]
