from tests.viewer.conftest import task, task_file, trace

__all__ = ["task", "task_file", "trace"]
