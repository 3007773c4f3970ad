"""The environment, after RAPS (Dalal, CMU-RI-TR-25-02, ch. 2): an action chooses a skill, and nudges it."""

from __future__ import annotations

import contextlib
import os
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from bt_exec import binding
from bt_exec.gym.grounding import ground
from bt_exec.gym.stepper import Stepper
from bt_exec.planning import State, Task, TaskError, find_plan, load_task
from bt_exec.planning.pddl.durative import refuse_required_concurrency
from bt_exec.runtime.result import RunFailed
from bt_exec.sims import Setup, World, open_world, start_state
from bt_exec.sims.symbolic import SymbolicWorld
from bt_exec.threads import one_thread

Vector = NDArray[np.float32]

OFFSET = np.array([0.01, 0.01, 0.005])  # metres in the base frame, for an action of 1
_SETTLE = 0.5  # seconds
_SEEDS = 100_000  # those above are kept for tuning and reporting
_PICTURE = (640, 480)


class SkillEnv(gymnasium.Env[Vector, Vector]):
    """An observation has 1 for each of `atoms` that is believed. An action has a score for each of `steps`, and then
    an offset (x, y, z) to the skill's goal pose. The reward is 1 when the goal really holds, which ends the episode.

    Args:
        task: From `load_task`, or whatever that takes.
        setup: How the world is sensed, driven and upset.
        symbolic: Run a simulated task in the symbolic world, from the atoms of the scene that the seed draws.
        max_steps: Skills that run before an episode is truncated.
        render_mode: "rgb_array", in a simulator.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 1}  # noqa: RUF012 - Gymnasium reads it from the class

    def __init__(
        self,
        task: Task | str | os.PathLike[str],
        setup: Setup | None = None,
        symbolic: bool = False,
        *,
        max_steps: int = 100,
        render_mode: str | None = None,
    ) -> None:
        self.task = task if isinstance(task, Task) else load_task(task)
        if not isinstance(setup, Setup | None):
            raise TaskError(f"setup must be a bt_exec.sims.Setup, not {type(setup).__name__}")
        self._setup = replace(setup or Setup(), parallel=False)
        self._symbolic = binding.flag(symbolic, "symbolic") or self.task.simulator is None
        refuse_required_concurrency(self.task, "run it with --parallel, since SkillEnv takes one step at a time")
        if not binding.count(max_steps, "max_steps"):
            raise TaskError("max_steps must be at least 1")
        if self._setup.fail_rate and not self._symbolic:
            raise TaskError(f"fail_rate means nothing in the {self.task.simulator} simulator; pass symbolic=True")
        if self._symbolic:
            self.metadata = {**self.metadata, "render_modes": []}
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise TaskError(f"render_mode may be 'rgb_array' in a simulator, and otherwise None, not {render_mode!r}")
        self.max_steps, self.render_mode = max_steps, render_mode
        self.atoms, self.steps = ground(self.task, self._start(0))
        self.observation_space = gymnasium.spaces.Box(0, 1, (len(self.atoms),), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.steps) + len(OFFSET),), np.float32)
        self._stepper: Stepper | None = None
        self._taken = 0

    @property
    def world(self) -> World:
        """That of the current episode, which knows the truth."""
        return self._episode().world

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Open the world that `bt-exec run --seed` would, and look."""
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(_SEEDS)) if seed is None else seed
        with self._threads():
            world = self._open(seed)
            self._stepper, self._taken = Stepper(self.task, world, 0.0 if self._symbolic else _SETTLE), 0
            if self._setup.disturb:
                self._stepper.schedule_disturbances(find_plan(self.task, self._start(seed)) or ())
            self._stepper.look()
        return self._observation(), {"seed": seed}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Run the best-scored step whose preconditions are believed, until it ends."""
        stepper, (scores, offset) = self._episode(), self._read(action)
        ranked = (self.steps[index] for index in np.argsort(-scores, kind="stable"))
        info: dict[str, Any] = {"step": "", "outcome": "cannot go on", "detail": "no skill can start"}
        reached, stuck = False, True
        with self._threads():
            try:
                if not self._taken and stepper.reached_goal():
                    reached, info = True, info | {"outcome": "done", "detail": "the goal already holds"}
                elif chosen := next(filter(stepper.can_start, ranked), None):
                    info["step"] = str(chosen)
                    ended = stepper.run(chosen, offset)
                    reached, info = stepper.reached_goal(), info | {"outcome": ended.why, "detail": ended.detail}
                if not reached and not any(map(stepper.can_start, self.steps)):
                    stepper.look()
                stuck = not any(map(stepper.can_start, self.steps))
            except RunFailed as failure:
                info |= {"outcome": "cannot go on", "detail": str(failure)}
        self._taken += 1
        truncated = not reached and (stuck or self._taken >= self.max_steps)
        return self._observation(), float(reached), reached, truncated, info | {"is_success": reached}

    def render(self) -> Any:
        """The scene, (480, 640, 3) uint8."""
        return self.world.picture(*_PICTURE) if self.render_mode else None

    def close(self) -> None:
        """Release the simulator."""
        stepper, self._stepper = self._stepper, None
        if stepper is not None:
            stepper.world.close()

    def _episode(self) -> Stepper:
        if self._stepper is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._stepper

    def _start(self, seed: int) -> State:
        return self.task.state(start_state(self.task, seed, self._setup.arm))

    def _open(self, seed: int) -> World:
        if not self._symbolic:
            return open_world(self.task, seed, self._setup)
        world = SymbolicWorld(self.task, seed, self._setup)
        world.state = self._start(seed)
        return world

    def _threads(self) -> contextlib.AbstractContextManager[None]:
        """Limiting them takes longer than a symbolic step."""
        return contextlib.nullcontext() if self._symbolic else one_thread()

    def _read(self, action: Vector) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        values, count = np.asarray(action, dtype=float), len(self.steps)
        if values.shape != self.action_space.shape:
            raise ValueError(f"an action has {count} scores and an offset of 3, but this has the shape {values.shape}")
        if np.isnan(values).any():
            raise ValueError("the action holds NaN")
        return values[:count], values[count:].clip(-1, 1) * OFFSET

    def _observation(self) -> Vector:
        state = self._episode().state
        return np.array([atom in state for atom in self.atoms], np.float32)
