"""Sizes past which a task is refused. All are far above real use."""

FILE_BYTES = 4_000_000
NESTING = 64
YAML_NODES = 200_000
"""Values in one YAML file, with every alias expanded."""
PDDL_TOKENS = 1_000_000
PARAMETERS = 64
GROUND_STEPS = 200_000
GROUND_SIZE = 2_000_000
"""Literals in all the ground steps of a task."""
EXPANSION = 200_000
"""Literals in one ground condition or step, with its quantifiers expanded."""
