"""Items of any shape, with bins and shelves to put them in."""

SMALLEST, LARGEST = 0.005, 0.5  # metres across an item
