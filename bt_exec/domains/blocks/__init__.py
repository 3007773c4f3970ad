"""Stacking cubes with a Panda and one depth camera."""
