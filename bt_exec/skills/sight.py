"""What a domain's skills go by, and how its predicates and skills reach an `Executor`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

from bt_exec.planning import Atom
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Observation
from bt_exec.robot.workspace import Workspace
from bt_exec.runtime.predicates import Batched
from bt_exec.runtime.skill import Skill
from bt_exec.skills.scene import Scene

Layout = TypeVar("Layout", covariant=True)  # a domain's own view of the scene
Answer = Callable[[Observation, Sequence[Atom]], Sequence[float | None]]


class Sight(Protocol[Layout]):
    """The networks, or in simulation the expert's true poses."""

    @property
    def body(self) -> Body:
        """The arm that the observations are of."""

    def workspace(self, observation: Observation) -> Workspace | None:
        """The table, and how much of it the arm can work on; None while no table has been found."""

    def layout(self, observation: Observation) -> Layout:
        """What is where, as of this observation. It needs a workspace."""

    def done(self, observation: Observation, check: Atom) -> float:
        """The probability that a termination check holds."""


class Perceiver(ABC, Generic[Layout]):
    """The learned `Sight`: it follows a stream of observations, and looks once at each."""

    scene: Scene[Any]
    _layout: Layout
    _newest: Observation | None = None

    @abstractmethod
    def _perceive(self, space: Workspace) -> None:
        """Go from the scene's new frame to the layout and the answers."""

    @abstractmethod
    def _answer(self, atom: Atom) -> float | None:
        """One atom of the newest frame."""

    def _items_in(self, atom: Atom) -> Sequence[str]:
        """Those of its arguments that have masks."""
        return atom.args

    def answer(self, observation: Observation, atoms: Sequence[Atom]) -> list[float | None]:
        """The probability of each atom, or None where it cannot be seen."""
        if stranger := next((x for atom in atoms for x in self._items_in(atom) if x not in observation.ids), None):
            raise ValueError(f"cannot answer about {stranger}: the observation's ids name {', '.join(observation.ids)}")
        if self.workspace(observation) is None:
            return [None] * len(atoms)
        return [self._answer(atom) for atom in atoms]

    @property
    def body(self) -> Body:
        """See `Sight`."""
        return self.scene.body

    def workspace(self, observation: Observation) -> Workspace | None:
        """See `Sight`."""
        if observation is not self._newest:
            self.scene.see(observation)
            self._newest = observation
            if self.scene.space is not None:
                self._perceive(self.scene.space)
        return self.scene.space

    def layout(self, observation: Observation) -> Layout:
        """See `Sight`."""
        self.workspace(observation)
        return self._layout

    def done(self, observation: Observation, check: Atom) -> float:
        """See `Sight`. What cannot be seen is not done."""
        return self.answer(observation, [check])[0] or 0.0


def bind(predicates: Iterable[str], answer: Answer, skills: Mapping[str, Skill]) -> dict[str, Any]:
    """Keyword arguments for an `Executor`. The skill named "look" is its `look`."""
    named = {name: skill for name, skill in skills.items() if name != "look"}
    return {"predicates": dict.fromkeys(predicates, Batched(answer)), "skills": named, "look": skills["look"]}
