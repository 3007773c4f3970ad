"""When things go wrong: the `disturbances:` key of a task file, and the two events of `--disturb`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bt_exec.planning import Atom, Step, Task
from bt_exec.sims.table import read_spot

if TYPE_CHECKING:
    from random import Random

    from bt_exec.planning.document import Node

_EVENTS = 2  # of `--disturb`
_LONGEST_DELAY = 1.0  # seconds
_LATEST = 1e6


@dataclass(frozen=True, eq=False)
class Disturbance:
    """Something done to the scene, once, `delay` seconds after its trigger."""

    kind: str
    target: str | None = None  # None leaves the choice to the world
    to: tuple[float, float] | None = None
    when: Atom | int | None = None  # an atom coming true, a step of the first plan starting, or the episode's start
    delay: float = 0.0


def read_disturbances(task: Task, kinds: Mapping[str, Collection[str]]) -> list[Disturbance]:
    """Those of the task file. `kinds` gives the objects that each kind may be done to."""
    node = task.extras.get("disturbances")
    return [] if node is None or node.is_empty else [_read(task, item, kinds) for item in node.items()]


def _read(task: Task, node: Node, kinds: Mapping[str, Collection[str]]) -> Disturbance:
    given = node.fields(["at", "when", "delay", "to", *kinds])
    chosen = [kind for kind in kinds if kind in given]
    if len(chosen) != 1:
        raise node.error(f"a disturbance does exactly one of: {', '.join(kinds)}")
    if ("at" in given) == ("when" in given):
        raise node.error("a disturbance needs either 'at', a time in seconds, or 'when', an atom")
    if "to" in given and chosen != ["move"]:
        raise given["to"].error("'to' goes only with 'move'")
    return Disturbance(
        chosen[0],
        given[chosen[0]].choice(kinds[chosen[0]], "object"),
        read_spot(given["to"]) if "to" in given else None,
        task.atom(given["when"].text(), given["when"].place) if "when" in given else None,
        sum(given[key].number(0, _LATEST) for key in ("at", "delay") if key in given),
    )


class Schedule:
    """The disturbances still to come in an episode."""

    def __init__(self, written: Sequence[Disturbance], kinds: Sequence[str], random: Random) -> None:
        """`kinds` are those that `--disturb` draws from; none without it."""
        self.fired: list[str] = []
        self._kinds, self._random = kinds, random
        self._triggered: dict[Disturbance, float | None] = {each: None if each.when else 0.0 for each in written}
        self._plan: Sequence[Step] | None = None
        self._replanned, self._attempts = False, 0

    def planned(self, steps: Sequence[Step]) -> None:
        """Draw the events of `--disturb`, once the first plan is known."""
        self._replanned = self._plan is not None
        if self._plan is None:
            self._plan, random = steps, self._random
            for _ in range(_EVENTS if self._kinds and len(steps) > 1 else 0):
                kind, step = random.choice(self._kinds), random.randrange(len(steps) - 1)
                self._triggered[Disturbance(kind, when=step, delay=random.uniform(0, _LONGEST_DELAY))] = None

    def started(self, index: int, time: float) -> None:
        """A step has started. One that a new plan has replaced still triggers, after as many attempts."""
        reached = self._attempts if self._replanned else index
        self._attempts += 1
        for each, since in self._triggered.items():
            if since is None and isinstance(each.when, int) and each.when <= reached:
                self._triggered[each] = time

    def fire(self, time: float, holds: Callable[..., bool], upset: Callable[[Disturbance], str | None]) -> None:
        """Try those that are due. `upset` says what it did, or None if that cannot happen yet."""
        for each, since in list(self._triggered.items()):
            if since is None and isinstance(each.when, Atom) and holds(each.when.predicate, *each.when.args):
                since = self._triggered[each] = time
            if since is not None and time >= since + each.delay - 1e-9 and (words := upset(each)):
                self.fired.append(f"{time:.1f} s: {words}")
                del self._triggered[each]
