"""The simulated kitchen: a counter, a cabinet with one drawer, a sugar box and a meat can."""
