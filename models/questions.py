"""What a network can be asked, and the answered questions that it learns from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bt_exec.robot.body import Body
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clouds import Crop

READING = 7  # numbers in a hand reading
WIDEST = 0.08  # metres; to a network, fingers that are further apart are just open


@dataclass(frozen=True)
class Head:
    """One kind of question: about so many crops and hand readings, answered by a probability or a hand pose."""

    name: str
    crops: int = 1
    hands: int = 0
    symmetry: int = 0  # 0 for a probability; for a pose, how many yaws in a turn are equally good
    modes: int = 1  # above 1, the head is conditioned on a choice, such as the operator
    absolute: bool = False  # also told where the crops are in the base frame, for questions like "left of"


@dataclass(frozen=True, eq=False)
class Question:
    """A question to a head. A pose is found relative to the last crop, so that one must be there."""

    head: str
    crops: Sequence[Crop | None]  # None for an object that cannot be seen
    hands: Sequence[Array] = ()  # from `hand_reading`
    mode: int = 0


@dataclass(frozen=True, eq=False)
class Example:
    """Questions about one camera's view, with their true answers."""

    heading: float  # the camera's
    answers: Sequence[tuple[Question, bool | Pose]]


@dataclass(frozen=True)
class Curriculum:
    """All that `bt-exec collect` and `bt-exec train` need to know of a model."""

    name: str  # the weights are NAME.safetensors
    heads: tuple[Head, ...]
    trial: Callable[..., list[Example]]  # of a seed, the weights that drive if not the expert, and perhaps an `arm`
    trials: int = 2000  # the default for `collect`
    steps: int = 10_000  # the default for `train`
    network: Callable[..., Any] | None = None  # of the heads, if it is not a `Network`
    batch: int = 256  # crops in a step


def hand_reading(observation: Observation, body: Body | None = None) -> Array:
    """(READING,): x, y, z, yaw, tilt, the gripper's width, and whether it is closing."""
    if observation.joints is None:
        raise ValueError("this question needs the arm's joint angles, but the observation has none")
    return np.array(
        [*Pose.of(observation.joints, body).vector[:5], min(observation.gripper, WIDEST), observation.closing]
    )
