"""The built-in domains, one to a folder: the domain file, its tasks, and their predicates and skills."""
