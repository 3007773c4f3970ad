"""The seam between a simulated world and the code that runs, judges and watches an episode in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from bt_exec.planning import Task
    from bt_exec.runtime.events import Event


@dataclass(frozen=True)
class Setup:
    """How a world is sensed, driven and upset."""

    predicates: Literal["learned", "oracle"] = "learned"
    skills: Literal["learned", "expert"] = "learned"
    noise: Literal["none", "harsh"] = "none"
    disturb: bool = False
    weights: Path | None = None
    gui: bool = False
    fail_rate: float = 0.0
    arm: str | Path | None = None  # for `load_body`
    watched: bool = False  # whether a person will see the frames, so that colour is worth rendering
    masks: Literal["true", "found"] = "true"  # the simulator's, or a `Segmenter`'s
    parallel: bool = False  # whether steps may overlap
    explore: bool = False  # whether skills that choose vary their choices a little


class World(Protocol):
    """One scene, and the truth about it."""

    @property
    def task(self) -> Task:
        """What the current episode must achieve."""

    @property
    def disturbances(self) -> Sequence[str]:
        """Those that have fired in the current episode, in words."""

    @property
    def camera_error_mm(self) -> float:
        """The length of the translation error drawn for the camera."""

    def bindings(self) -> Mapping[str, Any]:
        """Keyword arguments for `Executor`. Each call of their `observe` moves the world on by one tick."""

    def pursue(self, task: Task) -> None:
        """Before the episode's first step, take the same task with another goal. The scene stays."""

    def time(self) -> float:
        """Simulated seconds since the current episode began."""

    def notice(self, event: Event) -> None:
        """Listen to the executor, so that a disturbance can wait for a step of the plan."""

    def holds(self, predicate: str, *objects: str) -> bool | None:
        """Whether an atom is really true, or None if the simulator does not say."""

    def judge(self) -> bool:
        """Let the world come to rest, and say whether the goal really holds."""

    def positions(self) -> Mapping[str, Sequence[float]]:
        """Where each object really is: (x, y, z), metres, base frame."""

    def joints(self) -> Sequence[float]:
        """The arm's real angles, radians; none if there is no arm."""

    def carry_on(self, seed: int) -> None:
        """Begin another episode where this one ended, with a new `task` drawn from the seed."""

    def picture(self, width: int, height: int) -> NDArray[Any] | None:
        """The scene for people to look at, (height, width, 3) uint8, or None if there is nothing to see."""

    def close(self) -> None:
        """Release the simulator."""
