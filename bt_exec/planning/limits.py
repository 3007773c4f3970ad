"""Sizes past which a task is refused. All are far above real use."""

FILE_BYTES = 4_000_000
NESTING = 64
YAML_NODES = 200_000
"""Values in one YAML file, with every alias expanded."""
LETTERS_PER_VALUE = 100
"""A long text counts as many values, so that aliases of it cannot stand for gigabytes."""
PDDL_TOKENS = 500_000
PARAMETERS = 64
DURATION_BOUNDS = 64
RULES = 500
STRATA = 16
"""Derived predicates that negate one another in a chain."""
GROUND_STEPS = 100_000
GROUND_SIZE = 2_000_000
"""Literals in all the ground steps of a task."""
GROUND_AREA = 500_000_000
"""Ground steps times the atoms that they can change. The search keeps a few bits for each such pair."""
EXPANSION = 200_000
"""Literals in one ground condition or step, with its quantifiers expanded."""
