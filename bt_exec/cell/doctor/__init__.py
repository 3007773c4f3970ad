"""Checking a cell without moving it. `examination.py` puts the other files' checks in order."""
