"""Learning what to do next from demonstrations. The policy is a `planner=` for an `Executor`."""

from bt_exec.imitation.learning import imitate
from bt_exec.imitation.policy import Policy
from bt_exec.imitation.store import load_policy

__all__ = ["Policy", "imitate", "load_policy"]
