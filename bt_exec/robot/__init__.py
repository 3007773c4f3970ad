"""What predicates and skills know of a robot: its readings, its shape, and how to move it."""
