import pytest

from benchmarks.fuzz.readers import READERS, attempt


@pytest.mark.parametrize("kind", sorted(READERS.keys() - {"yaml", "pddl"}))  # those are among the planner's tests
def test_nothing_but_task_errors_escapes_from_damaged_files(kind, tmp_path):
    assert {attempt(kind, seed, tmp_path) for seed in range(60)} == {"refused", "read"}
