"""Curricula for a user's own predicate or skill among the blocks, from a label function or an expert."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from random import Random

from bt_exec import SkillFailed
from bt_exec.models.questions import Curriculum, Example, Head, Question, hand_reading
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, nearest_turn
from bt_exec.sims.blocks.trials import place_hand, random_world, skill_trial, watch
from bt_exec.sims.blocks.truth import Truth
from bt_exec.sims.randomised import as_seen
from bt_exec.skills.learned import LearnedSkill
from bt_exec.skills.motions import Motions, Routine
from bt_exec.skills.routines import RoutineSkill
from bt_exec.vision.clouds import Cloud

__all__ = ["Truth", "predicate_curriculum", "skill_curriculum"]

_ARRIVED = 0.015  # metres from the expert's pose, within which a skill is done
_TICKS = 12


def predicate_curriculum(name: str, label: Callable[..., bool]) -> Curriculum:
    """Teach a predicate. `label(truth, *blocks)` says whether it really holds."""
    arity = _arity(label)

    def trial(seed: int, weights: Path | None, arm: str | None = None) -> list[Example]:
        examples, random = [], Random(f"trial {seed}")
        for moment in skill_trial(random, None, arm):
            crops = Cloud.of(moment.observation).crops()
            cases = itertools.permutations(random.sample(list(crops), min(len(crops), max(4, arity))), arity)
            answers = [(Question(name, [crops[x] for x in case]), bool(label(moment.shown, *case))) for case in cases]
            examples.append(Example(moment.observation.camera.heading, answers))
        return examples

    return Curriculum(name, (Head(name, crops=arity, absolute=True),), trial, trials=300, steps=600)


def skill_curriculum(name: str, expert: Callable[..., Pose], symmetry: int = 2) -> Curriculum:
    """Teach a skill and its termination check. `expert(truth, *blocks)` gives the pose that the hand should end at.

    `symmetry` is how many yaws in a turn are as good as the expert's: 2 for the fingers, 4 if it follows a cube.
    """
    arity, done = _arity(expert), f"{name}.done"

    def trial(seed: int, weights: Path | None, arm: str | None = None) -> list[Example]:
        examples, random = [], Random(f"trial {seed}")
        with random_world(random, arm=arm) as world:
            if len(world.ids) < arity:
                return []
            blocks, motions = tuple(random.sample(list(world.ids), arity)), Motions(world.stage.arm, world.body)

            def aim() -> Pose:
                goal = expert(world.truth, *blocks)
                return replace(goal, yaw=nearest_turn(goal.yaw, world.now.hand.yaw, symmetry))

            def around() -> Surroundings:
                return Surroundings.of(world.body, world.stage.table, world.truth.layout.obstacles())

            def demonstrate(*_: str) -> Routine:
                yield from motions.travel(aim, around, 0.003)

            place_hand(world, aim(), random)
            skill = (
                LearnedSkill(weights, name, motions.arm, world.body) if weights else RoutineSkill(motions, demonstrate)
            )
            skill.start(world.observe(), *blocks)
            for _ in range(_TICKS):
                moment = watch(world, random, blocks)
                observation, crops = moment.observation, Cloud.of(moment.observation).crops()
                shown, arrived = [crops.get(x) for x in blocks], aim().distance(world.now.hand) < _ARRIVED
                answers: list[tuple[Question, bool | Pose]] = [
                    (Question(done, shown, [hand_reading(observation, world.body)]), arrived)
                ]
                if shown[-1]:
                    answers.append((Question(name, shown), as_seen(aim(), moment.camera, observation.camera)))
                examples.append(Example(observation.camera.heading, answers))
                try:
                    skill.step(observation)
                except SkillFailed:
                    break
        return examples

    heads = (Head(name, crops=arity, symmetry=symmetry, absolute=True), Head(done, arity, hands=1, absolute=True))
    return Curriculum(name, heads, trial, trials=500, steps=1000)


def _arity(function: Callable[..., object]) -> int:
    count = sum(each.default is each.empty for each in inspect.signature(function).parameters.values()) - 1
    if count < 1:
        raise ValueError(f"{function!r} must take the truth and then one block or more")
    return count
