"""A world made of a domain's own atoms and effects, with seeded faults, so that any task runs with no simulator."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bt_exec.planning import Atom, State, Step, Task, TaskError
from bt_exec.runtime.events import AttemptStarted, Event, PlanMade
from bt_exec.runtime.skill import SkillFailed

if TYPE_CHECKING:
    from bt_exec.sims.world import Setup

TICKS_PER_SECOND = 5
TICKS_PER_SKILL = 5
HIDDEN_WHEN_HARSH = 0.05  # the chance that an atom cannot be seen on a tick
DISTURBANCES = 2
MOST_UNDONE = 2  # steps that one disturbance takes back
MOST_SENSED = 20_000  # atoms of one predicate


@dataclass(frozen=True)
class Snapshot:
    """The observation of a symbolic world."""

    state: State
    time: float


class SymbolicWorld:
    """Each skill takes a second and then has its effects.

    With `fail_rate`, an attempt gives up instead, and changes nothing. With harsh noise, atoms are now and then not
    seen. With `disturb`, the last step or two are undone behind the robot's back, twice an episode.
    """

    camera_error_mm = 0.0
    _history: list[tuple[Step, State]]  # the latest steps, each with the state before it
    _upsets: set[int] | None  # the steps of the first plan whose start brings a disturbance

    def __init__(self, task: Task, seed: int, setup: Setup) -> None:
        if not 0 <= setup.fail_rate <= 1:
            raise TaskError(f"the fail rate is a probability from 0 to 1, not {setup.fail_rate}")
        self.task = task
        self.state = task.init
        self._setup = setup
        self._begin(seed)

    def bindings(self) -> Mapping[str, Any]:
        domain = self.task.domain
        changed = [name for name in domain.predicates if name in domain.changed]
        assumed = [name for name in changed if self._too_wide_to_sense(name)]
        predicates = {name: self._predicate(name) for name in changed if name not in assumed}
        numbers = {name: _function(name) for name in domain.functions if name in domain.changed_functions}
        skills = {name: _Skill(self, name) for name in domain.skills}
        bound = {"observe": self._observe, "predicates": numbers | predicates, "skills": skills, "clock": self.time}
        return bound | {"assumed": assumed} if assumed else bound

    def pursue(self, task: Task) -> None:
        self.task = task

    def time(self) -> float:
        return self._ticks / TICKS_PER_SECOND

    def notice(self, event: Event) -> None:
        if isinstance(event, PlanMade) and self._setup.disturb and self._upsets is None:
            later = range(1, len(event.steps))
            self._upsets = set(self._faults.sample(later, min(DISTURBANCES, len(later))))
        elif isinstance(event, AttemptStarted) and self._upsets and event.index in self._upsets:
            self._upsets.remove(event.index)
            self._upset_due = True

    def holds(self, predicate: str, *objects: str) -> bool:
        return self.task.facts(self.state).truth(Atom(predicate, objects))

    def judge(self) -> bool:
        return self.task.goal.holds(self.task.facts(self.state))

    def positions(self) -> Mapping[str, Sequence[float]]:
        return {}

    def joints(self) -> Sequence[float]:
        return ()

    def carry_on(self, seed: int) -> None:
        """A symbolic task has only the one goal, so the next episode is the same task again, from its start."""
        self.state = self.task.init
        self._begin(seed)

    def picture(self, width: int, height: int) -> None:
        return None

    def close(self) -> None:
        """There is nothing to release."""

    def perform(self, step: Step) -> None:
        """Finish an attempt."""
        facts = self.task.facts(self.state)
        if self._faults.random() < self._setup.fail_rate:
            raise SkillFailed("a simulated fault")
        if (missing := facts.failing(step.condition)) is not None:
            raise SkillFailed(f"{missing} does not hold")
        self._history = [*self._history[1 - MOST_UNDONE :], (step, self.state)]
        self.state = step.outcome(facts).apply(self.state)

    def _begin(self, seed: int) -> None:
        self.disturbances: list[str] = []
        self._seed = seed
        self._faults = random.Random(f"faults {seed}")
        self._ticks = 0
        self._history = []
        self._upsets = None
        self._upset_due = False

    def _observe(self) -> Snapshot:
        self._ticks += 1
        if self._upset_due and self._history:
            # An earlier state is the one upset that is sure to be legal, and to leave the goal in reach, in any domain.
            undone = self._history[-self._faults.randint(1, MOST_UNDONE) :]
            self.state = undone[0][1]
            self.disturbances.append("undid " + " and ".join(str(step) for step, _ in undone))
            self._history = []
            self._upset_due = False
        return Snapshot(self.state, self.time())

    def _too_wide_to_sense(self, name: str) -> bool:
        """Planning asks for every atom of a bound predicate. With no disturbance, effects alone keep beliefs true."""
        atoms = math.prod(len(self.task.universe.members(kind)) for kind in self.task.domain.predicates[name])
        return atoms > MOST_SENSED and not self._setup.disturb

    def _predicate(self, name: str) -> Callable[..., bool | None]:
        harsh = self._setup.noise == "harsh"

        def answer(observation: Snapshot, *objects: str) -> bool | None:
            # Seeded by the atom and the time, so that what is hidden does not depend on what else was asked.
            if (
                harsh
                and random.Random(f"{self._seed} {observation.time} {Atom(name, objects)}").random() < HIDDEN_WHEN_HARSH
            ):
                return None
            return (name, objects) in observation.state

        return answer


def _function(name: str) -> Callable[..., float | None]:
    return lambda observation, *objects: observation.state.numbers.get(Atom(name, objects))


class _Skill:
    def __init__(self, world: SymbolicWorld, name: str) -> None:
        self._world = world
        self._name = name

    def start(self, observation: Snapshot, *objects: str) -> None:
        task = self._world.task
        self._step = task.universe.step(task.domain.skills[self._name], objects)
        # A skill whose timeout is shorter than the usual second is quicker, or it could never succeed.
        self._left = max(1, int(min(TICKS_PER_SKILL, self._step.timeout * TICKS_PER_SECOND)))

    def step(self, observation: Snapshot) -> None:
        self._left -= 1
        if not self._left:
            self._world.perform(self._step)

    def done(self, observation: Snapshot) -> bool:
        return not self._left

    def stop(self) -> None:
        """Nothing moves between steps."""


def open_world(task: Task, seed: int, setup: Setup) -> SymbolicWorld:
    return SymbolicWorld(task, seed, setup)
