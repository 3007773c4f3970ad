"""The released home of `LearnedPredicate` and `LearnedSkill`."""

from bt_exec.skills.learned import LearnedPredicate, LearnedSkill

__all__ = ["LearnedPredicate", "LearnedSkill"]
