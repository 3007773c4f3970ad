"""One episode: a task in a world or on a user's robot, run to its end and judged."""

from __future__ import annotations

import contextlib
import gc
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from bt_exec import Executor
from bt_exec.experiments.own_robot import load_bindings
from bt_exec.experiments.timeline import Timeline
from bt_exec.planning import State, Task, TaskError
from bt_exec.runtime.events import Event, TickStarted
from bt_exec.sims import Setup, World, open_world
from bt_exec.threads import one_thread

if TYPE_CHECKING:
    from bt_exec.imitation import Policy

FALSE_SUCCESS = "false success"
_LONG = 2.0  # seconds of an episode, beside which a full collection is cheap


@dataclass(frozen=True)
class Settings:
    """Everything but the task and the seed that decides how an episode goes."""

    strategy: Literal["reactive", "backtrack"] = "reactive"
    max_retries: int = 5
    max_replans: int = 5
    setup: Setup = field(default_factory=Setup)
    plan: tuple[str, ...] | None = None  # the steps of the first plan, in place of the planner's
    robot: str | None = None  # "module:factory", in place of a simulated world
    cell: Path | None = None  # a cell file, likewise
    experience: Path | None = None  # a folder in which to keep each attempt
    policy: Policy | None = None  # in place of the planner


@dataclass(frozen=True)
class Episode:
    """How an episode went. The fields are the keys of `bt-exec run --json`."""

    task: str
    seed: int
    success: bool  # judged on the true world
    believed: bool  # the tree's own verdict
    reason: str
    cause: str | None  # the kind of failure, with no names in it, for counting; None for a success
    goal: list[str]
    steps: list[str]  # every attempt started, in order
    unconfirmed: list[str]
    retries: int
    replans: int
    sim_seconds: float  # from the first tick to the verdict
    wall_seconds: float = field(compare=False)  # over the same span
    final_positions: dict[str, list[float]]  # metres, base frame
    disturbances: list[str]
    camera_error_mm: float
    final_joints: list[float] = field(default_factory=list)  # radians; none where there is no arm
    timeline: list[dict[str, str | float]] = field(default_factory=list)  # each attempt's step, start, end and outcome

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


class Watching(Protocol):
    def conclude(self, success: bool) -> None:
        """Hear the judge's verdict."""


Watcher = Callable[[Executor, World | None], AbstractContextManager[Watching]]
Aim = Callable[[Task, State], Iterable[str]]  # from what is believed, to a goal


def run_episode(
    task: Task, seed: int = 0, settings: Settings | None = None, watcher: Watcher | None = None, aim: Aim | None = None
) -> Episode:
    """Run and judge one episode. `watcher` wraps the run, as `bt_exec.viewer.watch` does.

    `aim(task, believed)` gives a goal in place of the task's, once the robot has looked and before it moves.
    """
    (episode,) = run_chain(task, [seed], settings or Settings(), watcher, aim)
    return episode


def run_chain(
    task: Task, seeds: Sequence[int], settings: Settings, watcher: Watcher | None = None, aim: Aim | None = None
) -> Iterator[Episode]:
    """An episode for each seed. Each begins where the last ended, and only a failure resets the world."""
    check_experience(task, settings)
    with one_thread(), contextlib.ExitStack() as opened:
        world = None
        for seed in seeds:
            if settings.robot is not None:
                own = load_bindings(settings.robot, task, seed, settings.setup.explore)
                yield _play(task, seed, settings, own, None, watcher, aim)
                continue
            if settings.cell is not None:
                with _open_cell(settings.cell, task, settings.setup) as bindings:
                    yield _play(task, seed, settings, bindings, None, watcher, aim)
                continue
            if world is None:
                world = opened.enter_context(contextlib.closing(open_world(task, seed, settings.setup)))
            else:
                world.carry_on(seed)
            episode = _play(world.task, seed, settings, world.bindings(), world, watcher, aim)
            if not episode.success:
                opened.close()
                world = None
            if episode.wall_seconds > _LONG:
                gc.collect()  # earlier worlds and trees are cycles, with too few objects to set it off
            yield episode


def check_experience(task: Task, settings: Settings) -> None:
    """Refuse a folder that cannot be written, and a run whose experience would hold the simulator's truth."""
    if settings.experience is None:
        return
    from bt_exec.experience.store import check_folder

    if task.simulator and (settings.setup.predicates, settings.setup.skills) != ("learned", "learned"):
        raise TaskError(
            "--experience keeps what the robot itself saw and chose, so it needs learned predicates and skills"
        )
    check_folder(settings.experience)


def _open_cell(path: Path, task: Task, setup: Setup) -> AbstractContextManager[Mapping[str, Any]]:
    from bt_exec.cell.bindings import cell_bindings
    from bt_exec.cell.cell_file import read_cell

    return cell_bindings(read_cell(path), task, setup.weights, setup.explore)


def _play(
    task: Task,
    seed: int,
    settings: Settings,
    bindings: Mapping[str, Any],
    world: World | None,
    watcher: Watcher | None,
    aim: Aim | None,
) -> Episode:
    arguments = dict(bindings)
    rate = arguments.pop("rate", None)
    if settings.policy is not None:
        arguments |= {"planner": settings.policy, "plan": None}
    if settings.plan is not None:
        arguments["plan"] = settings.plan
    if settings.setup.parallel:
        arguments["parallel"] = True
    arguments |= {name: getattr(settings, name) for name in ("strategy", "max_retries", "max_replans")}
    if aim is not None:
        arguments.pop("plan", None)  # a factory's is for the task's own goal
        task = task.with_goal(aim(task, Executor(task, **arguments).survey()))
        if world is not None:
            world.pursue(task)
    executor = Executor(task, **arguments)
    if settings.experience is not None:
        from bt_exec.experience import keep_experience

        keep_experience(executor, settings.experience)
    span: list[float] = []
    seen: list[Any] = [None]

    def note_time(event: Event) -> None:
        span[1:] = [event.time]
        if isinstance(event, TickStarted):
            seen[0] = event.observation

    executor.listen(note_time)
    executor.listen(timeline := Timeline())
    if world is not None:
        executor.listen(world.notice)
    with watcher(executor, world) if watcher else contextlib.nullcontext() as watching:
        started = time.perf_counter()
        result = executor.run(rate=rate)
        wall_seconds = time.perf_counter() - started
        sim_seconds = world.time() if world else span[-1] - span[0]
        success = bool(world.judge() if world else result.success)
        if watching is not None:
            watching.conclude(success)
        positions = world.positions() if world else {}
        joints = world.joints() if world else _joints_in(seen[0])
        return Episode(
            task=task.name,
            seed=seed,
            success=success,
            believed=result.success,
            reason=result.reason,
            cause=None if success else FALSE_SUCCESS if result.success else result.ending,
            goal=[str(goal) for goal in task.goals],
            steps=list(result.steps),
            unconfirmed=list(result.unconfirmed),
            retries=result.retries,
            replans=result.replans,
            sim_seconds=round(float(sim_seconds), 3),
            wall_seconds=round(wall_seconds, 6),
            final_positions={name: [round(float(x), 6) for x in position] for name, position in positions.items()},
            disturbances=list(world.disturbances) if world else [],
            camera_error_mm=round(float(world.camera_error_mm), 3) if world else 0.0,
            final_joints=[round(float(angle), 6) for angle in joints],
            timeline=timeline.attempts,
        )


def _joints_in(observation: Any) -> Sequence[float]:
    """A user's observation may be anything."""
    try:
        return [float(angle) for angle in observation.joints]
    except (AttributeError, TypeError, ValueError):
        return ()
