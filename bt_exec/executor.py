"""Runs a task on a robot: perceives, plans, compiles the plan into a tree, and ticks it."""

from __future__ import annotations

import os
import reprlib
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from pathlib import Path
from types import MappingProxyType
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bt_exec import binding
from bt_exec.background import in_background
from bt_exec.interrupts import Interrupts, plain_interrupts
from bt_exec.planning import Atom, State, Step, Task, TaskError
from bt_exec.planning.pddl.durative import refuse_required_concurrency
from bt_exec.planning.plans.written import read_step
from bt_exec.runtime.context import Bindings, Context, Settings
from bt_exec.runtime.events import Event, Finished, RunStarted
from bt_exec.runtime.planner import PlanFunction, Planner
from bt_exec.runtime.predicates import Predicate
from bt_exec.runtime.result import Result
from bt_exec.runtime.skill import PerAttempt, Skill
from bt_exec.trees.build import build

_IDLE_PERIOD = 0.01  # seconds between the ticks of a run that has no rate, while it waits for something in real time


class Executor:
    """One task on one robot.

    `cancel`, `pause`, `resume` and `set_goal` are safe from any thread, and every callback runs on the thread that
    ticks. They wait for a callback that is under way to return, so none of them is an emergency stop.

    Args:
        task: From `load_task`.
        observe: Called once a tick. What it returns is passed to the predicates and skills.
        predicates: For each name, `f(observation, *objects)`, which gives a bool, a probability, or None for
            "cannot see". A numeric function may be bound in the same way, and gives a number or None.
        skills: For each name, an object with `start`, `step`, `done` and `stop`, and perhaps `stopped`, or a
            `PerAttempt` that makes one.
        strategy: "reactive" or "backtrack".
        max_retries: Attempts at a plan step after the first.
        max_replans: Planning calls after the first.
        settle: Seconds for which the goal must hold, and to wait before repeating a step, going back or replanning.
        patience: Seconds that a skill's `stopped` has to come true after its `stop`. An adapter has its own.
        clock: Gives the time in seconds.
        assumed: The predicates that have no sensor, and follow `init` and the skills' effects.
        look: A skill that improves the view, run before planning when some atom cannot be seen.
        planner: `f(task, state)`, which gives the steps or None, or a `Solution`.
        plan: Steps that stand in for the first planning call.
        trace: A file in which to record each run.
        parallel: Run steps side by side where the domain allows it: see `uses` and durative actions.
        plan_in_background: Plan off the ticking thread. `planner` is then the one callback that runs on another.
    """

    def __init__(
        self,
        task: Task,
        *,
        observe: Callable[[], Any],
        predicates: Mapping[str, Predicate] = MappingProxyType({}),
        skills: Mapping[str, Skill | PerAttempt],
        strategy: str = "reactive",
        max_retries: int = 5,
        max_replans: int = 5,
        settle: float = 0.5,
        patience: float = 5.0,
        clock: Callable[[], float] = time.monotonic,
        assumed: Iterable[str] = (),
        look: Skill | PerAttempt | None = None,
        planner: PlanFunction | None = None,
        plan: Iterable[Step | str] | None = None,
        trace: str | os.PathLike[str] | None = None,
        parallel: bool = False,
        plan_in_background: bool = False,
    ) -> None:
        if not isinstance(task, Task):
            raise TaskError(f"an Executor takes a task from load_task(), not {reprlib.repr(task)}")
        binding.check_call(observe, "observe")
        binding.check_call(clock, "clock")
        if not binding.flag(parallel, "parallel"):
            refuse_required_concurrency(task, "pass parallel=True")
        look = None if look is None else binding.bind_skill(look, "look")
        if planner is not None:
            binding.check_call(planner, "planner", "task", "state")
        sensed = binding.bind_predicates(task.domain, predicates, assumed)
        bindings = Bindings(observe, sensed, binding.bind_skills(task.domain, skills), look, clock)
        settings = Settings(
            strategy,
            binding.count(max_retries, "max_retries"),
            binding.count(max_replans, "max_replans"),
            binding.amount(settle, "settle must be a number of seconds from 0", lambda seconds: seconds >= 0),
            binding.patience_of(patience),
            bool(parallel),
            binding.flag(plan_in_background, "plan_in_background"),
        )
        self._context = Context(task, bindings, settings)
        given = None if plan is None else _read_plan(task, plan)
        self._root = build(self._context, Planner(planner, given, parallel=settings.parallel))
        self._runs: list[str] = []  # "run" or "start", for each that is under way
        if trace is not None:
            self.listen(_Tracer(Path(trace), self._root))

    @property
    def root(self) -> Behaviour:
        """The tree, to put in your own. When preempted, it stops every skill and keeps its plan and budgets."""
        return self._root

    @property
    def task(self) -> Task:
        """The task, with the goal that is being pursued."""
        return self._context.task

    @property
    def result(self) -> Result | None:
        """How the latest run ended. None until it has."""
        return self._root.run.result

    def run(self, rate: float | None = None) -> Result:
        """Tick until the run ends, at most `rate` times a second of real time. After a verdict, it starts afresh."""
        period = _period(rate)
        return self._tick_to_the_end(self._claim("run"), period)

    def start(self, rate: float | None = None) -> Future[Result]:
        """`run` on a thread of its own. Once this has returned, no `cancel` can be lost on the way to that run.

        The future gives the result, or raises what `run` would. If the main thread ends first, the run is cancelled.
        """
        period = _period(rate)
        claim = self._claim("start")
        self._root.hand_over()
        return in_background(lambda: self._tick_to_the_end(claim, period), self.cancel)

    def tick(self) -> Status:
        """One tick. After the end it repeats the verdict, until there is a new goal."""
        if self._root.finished:
            return Status.SUCCESS if self._root.run.result else Status.FAILURE
        return self._root.advance()

    def survey(self) -> State:
        """Observe, and give the atoms that are believed true. No skill starts. Not for use during a run."""
        if self._runs or self._root.run.under_way:
            raise RuntimeError("a survey would observe behind the back of the run that is under way")
        return self._context.survey()

    def cancel(self) -> None:
        """Stop every skill, and end the run unsuccessfully."""
        self._root.request("cancel")

    def pause(self) -> None:
        """Stop every skill without spending an attempt, and start nothing until `resume`."""
        self._root.request("pause")

    def resume(self) -> None:
        """Carry on, with the step that a new observation calls for."""
        self._root.request("resume")

    def set_goal(self, goal: Iterable[str | Atom]) -> None:
        """Stop every skill and plan afresh, with fresh budgets. A bad goal raises `TaskError` and changes nothing."""
        self._root.request(self.task.with_goal(goal))

    def listen(self, callback: Callable[[Event], object]) -> None:
        """Have `callback` called, on the ticking thread, with each event of `bt_exec.nodes.events`."""
        binding.check_call(callback, "a listener", "event")
        self._context.listeners += (callback,)

    def _claim(self, call: str) -> str:
        """Of two loops on one tree, the second would answer a cancel by beginning a new run."""
        self._runs.append(call)
        if len(self._runs) > 1 and "start" in self._runs:
            self._runs.remove(call)
            raise RuntimeError("this executor is already running: wait for that run to end")
        return call

    def _tick_to_the_end(self, claim: str, period: float | None) -> Result:
        root, context = self._root, self._context
        context.pace.period = period or 0.0
        with Interrupts(lambda: context.stopping) as interrupts, plain_interrupts():
            try:
                while True:
                    began = time.monotonic()
                    status = root.advance()
                    interrupts.release()
                    if status in (Status.SUCCESS, Status.FAILURE) and (result := root.run.result) is not None:
                        return result
                    if period is not None or root.run.paused or context.planning or context.brakes.in_real_time:
                        # Timed from this tick, not from a schedule, so that a slow one is not followed by a burst.
                        context.requests.sleep(began + (period or _IDLE_PERIOD) - time.monotonic())
            except BaseException as error:
                root.abort(error)
                raise
            finally:
                context.pace.period = 0.0
                self._runs.remove(claim)


class _Tracer:
    """Gives each run a recorder of its own."""

    def __init__(self, path: Path, root: Behaviour) -> None:
        self._path = path
        self._root = root
        self._recorder: Any = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, RunStarted):
            from bt_exec.trees.trace import Recorder

            self._recorder = Recorder(self._path, self._root)
        if (recorder := self._recorder) is not None:
            recorder(event)
            if isinstance(event, Finished):
                self._recorder = None
                recorder.close()


def _period(rate: float | None) -> float | None:
    if rate is None:
        return None
    return 1 / binding.amount(rate, "rate must be a positive number of ticks a second", lambda hertz: hertz > 0)


def _read_plan(task: Task, plan: Iterable[Step | str]) -> list[Step]:
    if isinstance(plan, str | bytes) or not isinstance(plan, Iterable):
        raise TaskError(f"plan must be a list of steps such as 'pick(gear, bin)', not {reprlib.repr(plan)}")
    return [read_step(task, step) for step in plan]
