"""Items of any shape, with bins and shelves to put them in."""
