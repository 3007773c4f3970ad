"""The readers of YAML domains and tasks."""
