"""What the tree asks of a skill."""

from __future__ import annotations

import inspect
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from bt_exec.planning import TaskError


class SkillFailed(Exception):
    """Raised by a skill to give up an attempt. The message says why, and appears in `reason` and in traces."""


class Unfinished(TaskError):
    """A skill gave back work in place of doing it. Its node adds the skill's name."""


class Unawaitable(Unfinished):
    """A reply says that the work goes on. That is no mistake in the program, so it only ends the run."""


class StillRunning(RuntimeError):
    """A skill has outlasted its patience, so the robot may be moving."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The options that a skill weighed, such as grasps, for the page to draw. Each field may be a numpy array."""

    outlines: Collection[Collection[Collection[float]]]  # N lines of (x, y, z) points: metres, base frame
    scores: Collection[float]  # (N,), probabilities
    chosen: int | None  # an index, or None if none would do
    evidence: Mapping[str, Any] = field(default_factory=dict)  # arrays to learn from, which experience keeps


class Skill(Protocol):
    """A controller with a termination check. Each `start` is followed by exactly one `stop`.

    If the robot needs time to come to rest, add `stopped(observation)`, which gives a bool or a probability. After
    `stop`, nothing starts and no verdict is given until it is true.

    To show what it weighed, set an attribute `choice` to a new `Choice` in `start` or `step`.
    """

    @property
    def start(self) -> Any:
        """`start(observation, *object_names)` begins an attempt. Its signature is the skill's own."""

    def step(self, observation: Any, /) -> object:
        """Take one control step, and return promptly."""

    def done(self, observation: Any, /) -> Any:
        """The termination check: a bool, or a probability that is true from 0.5."""

    def stop(self) -> object:
        """Bring the robot to rest. Called however the attempt ends, even if `start` raised."""


class PerAttempt:
    """Binds a skill so that each attempt gets an object of its own, from `factory()`. Its steps can then overlap."""

    def __init__(self, factory: Callable[[], Skill]) -> None:
        if not callable(factory):
            raise TaskError(f"PerAttempt takes a class or a function that makes a skill, not {reprlib.repr(factory)}")
        self.factory = factory


class Adapter(ABC):
    """A skill made from one function of `(observation, *objects)`, whose work goes on off the ticking thread."""

    function: Callable[..., Any]
    patience: float  # seconds of real time for the work to end after `stop`
    on_own_thread: ClassVar[bool] = False  # so that it ends with no help from the ticking thread, which may wait for it
    stop_is_watched = False  # whether a tree will ask `stopped` after this attempt, so that `stop` need not wait

    @abstractmethod
    def work_goes_on(self) -> bool:
        """Whether the work of an attempt that has had its `stop` still goes on."""

    @abstractmethod
    def work_was_done(self) -> bool:
        """Whether that work is known to have succeeded all the same."""

    def halt_ahead(self) -> bool:
        """If its `stop` would wait for the work to end, begin to halt that now, and say so."""
        return False

    def stopped(self, observation: Any) -> bool:
        """Whether the work of the last attempt that was stopped has ended."""
        return not self.work_goes_on()


def stopped_of(skill: object) -> Callable[[Any], Any] | None:
    """A skill's `stopped(observation)`, if it has one. Many have a flag of that name, and a mock has every name."""
    declared = inspect.getattr_static(skill, "stopped", None)
    stopped = None if isinstance(declared, property) else getattr(skill, "stopped", None)
    if not callable(stopped) or not (declared or inspect.isroutine(stopped)):
        return None
    try:
        inspect.signature(stopped).bind("observation")
    except TypeError:
        return None
    except ValueError:  # many built-in functions have no signature
        pass
    return stopped


def choice_of(skill: object) -> Choice | None:
    """A skill's `choice`, if that is a `Choice`. The name may be in use for something else, even a property."""
    try:
        choice: Any = getattr(skill, "choice", None)
    except Exception:
        return None
    return choice if issubclass(type(choice), Choice) else None  # a mock can pass `isinstance`


def refuse_lazy(value: object, source: str) -> None:
    """Raise `Unfinished` for a coroutine or a generator: its body has not run, and nothing would run it."""
    if inspect.iscoroutine(value):
        value.close()
        raise Unfinished(
            f"{source} gave the coroutine {value.__name__}(), and nothing would await it: pass it to "
            "asyncio.run_coroutine_threadsafe, and return that future to a FutureSkill"
        )
    if inspect.isgenerator(value) or inspect.isasyncgen(value) or isinstance(value, map):
        raise Unfinished(f"{source} gave a generator, and nothing would run it")
