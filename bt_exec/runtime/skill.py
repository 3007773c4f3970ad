"""What the tree asks of a skill."""

from __future__ import annotations

from typing import Any, Protocol


class SkillFailed(Exception):
    """Raised by a skill to give up an attempt. The message says why, and appears in `reason` and in traces."""


class Skill(Protocol):
    """A controller with a termination check. Each `start` is followed by exactly one `stop`."""

    @property
    def start(self) -> Any:
        """`start(observation, *object_names)` begins an attempt. Its signature is the skill's own."""

    def step(self, observation: Any, /) -> object:
        """Take one control step, and return promptly."""

    def done(self, observation: Any, /) -> Any:
        """The termination check: a bool, or a probability that is true from 0.5."""

    def stop(self) -> object:
        """Bring the robot to rest. Called however the attempt ends, even if `start` raised."""
