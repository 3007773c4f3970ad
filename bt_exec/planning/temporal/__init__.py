"""Plans whose steps overlap: their starts and ends, the order among those, and their times."""
