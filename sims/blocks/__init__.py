"""The blocks world: its scenes, the truth about it, its expert, and its training data."""
