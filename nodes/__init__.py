"""The py_trees behaviours from which trees are built, one to a file."""
