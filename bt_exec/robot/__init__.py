"""The arm: its readings, its shape, and how to move it."""
