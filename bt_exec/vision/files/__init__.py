"""The readers of recorded frames and point clouds."""
