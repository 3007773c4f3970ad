"""Putting groceries away in a drawer, with a Panda and one depth camera."""
