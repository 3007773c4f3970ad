"""Collecting data, training and evaluating, in one process, on a process pool or on Ray."""
