"""The readers of recorded frames, point clouds and bags."""
