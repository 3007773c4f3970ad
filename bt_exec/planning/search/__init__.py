"""From a task and a state to a plan: grounding, then A*, then greedy search or Kairos."""
