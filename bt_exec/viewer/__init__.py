"""Seeing what a robot believed and why it acted: in the terminal, on a page, live, or as a video."""

from bt_exec.viewer.page import replay_page
from bt_exec.viewer.watching import watch

__all__ = ["replay_page", "watch"]
