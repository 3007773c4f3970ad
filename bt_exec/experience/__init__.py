"""What each attempt saw, what it chose and how it ended, kept for `bt-exec improve` and for your own learning."""

from bt_exec.experience.keeper import keep_experience
from bt_exec.experience.store import Attempt, read_experience

__all__ = ["Attempt", "keep_experience", "read_experience"]
