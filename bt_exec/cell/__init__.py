"""A real cell: the file that describes it, the checks on it, and its camera's calibration."""
