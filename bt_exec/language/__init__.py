"""Goals in plain words. A language model proposes only the goal: our reader checks it, and our planner plans."""

from bt_exec.language.goals import Question, goal_from_words

__all__ = ["Question", "goal_from_words"]
