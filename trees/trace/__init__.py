"""Traces: what a run believed and decided, as versioned JSON Lines that hold changes only."""

from bt_exec.trees.trace.reader import read_trace
from bt_exec.trees.trace.records import Record
from bt_exec.trees.trace.writer import Recorder

__all__ = ["Record", "Recorder", "read_trace"]
