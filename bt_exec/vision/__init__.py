"""Seeing: from a depth frame to the table, the camera's error, crops and tracks."""
