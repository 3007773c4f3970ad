"""What an executor tells its listeners. Times are seconds on the executor's clock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from py_trees.behaviour import Behaviour
    from py_trees.common import Status

    from bt_exec.planning import Atom, Step
    from bt_exec.runtime.skill import Choice

StartReason = Literal["first", "retry", "went back", "skipped ahead", "resumed"]
EndReason = Literal["done", "failed", "timeout", "condition", "handed over", "paused", "preempted", "error"]


@dataclass(frozen=True)
class Cause:
    """The condition behind a decision, and what was believed of it then."""

    condition: str  # as it was needed: "in_hand(green)", "not holding(gear)", "battery(cart) >= 3"
    atom: Atom | None = None  # None where no single atom is to blame
    probability: float | None = None  # of the atom, whichever way the condition needed it


@dataclass(frozen=True)
class RunStarted:
    """The first event of a run."""

    time: float
    task: str
    goal: tuple[str, ...]
    strategy: str
    max_retries: int
    max_replans: int
    settle: float


@dataclass(frozen=True, eq=False)
class TickStarted:
    """A tick has its observation."""

    time: float
    tick: int  # from 0
    observation: Any


@dataclass(frozen=True)
class Answer:
    """What is believed of an atom."""

    atom: Atom
    probability: float  # 0 or 1 for a bool, and for a belief that follows an effect
    seen: bool  # False: the predicate could not see, or is assumed, and this is the standing belief


@dataclass(frozen=True, eq=False)
class TickEnded:
    """What a tick changed. Only `Finished` follows the last one."""

    time: float
    tick: int
    answers: tuple[Answer, ...]  # those that were asked for or set by an effect, and differ from their last report
    statuses: tuple[tuple[Behaviour, Status], ...]  # nodes whose status changed; a halted node is INVALID
    asked: tuple[Atom, ...] = ()  # every atom that the tree or the planner read, changed or not


@dataclass(frozen=True, eq=False)
class PlanMade:
    """A plan has been validated and compiled."""

    time: float
    replans: int  # planning calls before this one
    steps: tuple[Step, ...]
    why: str  # what was wrong with the last plan; empty for the first
    tree: Behaviour  # the plan's composite, already in its place under the root; its children are the steps
    cause: Cause | None = None


@dataclass(frozen=True)
class PlanNotFound:
    """A planning call gave no valid plan."""

    time: float
    replans: int
    why: str  # what was wrong with the last plan; empty for the first
    reason: str  # why there is no new one


@dataclass(frozen=True)
class AttemptStarted:
    """A skill is about to be given its `start`."""

    time: float
    index: int  # in the current plan, from 0
    step: Step
    attempt: int  # from 1
    why: StartReason  # "first" is the next step in order, even when `attempt` is above 1 after going back
    cause: Cause | None = None  # what sent the choice back or ahead


@dataclass(frozen=True)
class AttemptEnded:
    """A skill has been given its `stop`."""

    time: float
    index: int
    step: Step
    attempt: int
    why: EndReason
    detail: str = ""  # in words, such as the message of `SkillFailed`
    cause: Cause | None = None


@dataclass(frozen=True)
class LookStarted:
    """The `look` skill is about to be given its `start`."""

    time: float
    unseen: tuple[Atom, ...]


@dataclass(frozen=True)
class LookEnded:
    """The `look` skill has been given its `stop`."""

    time: float
    why: EndReason
    detail: str = ""


@dataclass(frozen=True)
class ChoiceMade:
    """The running skill has a new `choice`. If it gave up over it, the end of its attempt follows."""

    time: float
    name: str  # of the step, or "look"
    choice: Choice


@dataclass(frozen=True)
class Paused:
    """Nothing will start until `Resumed`."""

    time: float


@dataclass(frozen=True)
class Resumed:
    """The pause is over."""

    time: float


@dataclass(frozen=True)
class GoalChanged:
    """The plan has been dropped for a new goal."""

    time: float
    goal: tuple[str, ...]


@dataclass(frozen=True)
class Finished:
    """The verdict, and the last event of a run. Also sent, as a failure, when an exception ends it."""

    time: float
    success: bool
    reason: str
    retries: int
    replans: int
    unconfirmed: tuple[str, ...] = ()
    cause: Cause | None = None


Event = (
    RunStarted
    | TickStarted
    | TickEnded
    | PlanMade
    | PlanNotFound
    | AttemptStarted
    | AttemptEnded
    | LookStarted
    | LookEnded
    | ChoiceMade
    | Paused
    | Resumed
    | GoalChanged
    | Finished
)
