import pytest

DOMAIN = """\
name: workshop
types: [part, station]
predicates:
  at: [part, station]
  holding: [part]
skills:
  pick:
    parameters: {p: part, s: station}
    preconditions: ["at(p, s)", not holding(_)]
    effects: [holding(p), "not at(p, s)"]
  place:
    parameters: {p: part, s: station}
    preconditions: [holding(p)]
    effects: ["at(p, s)", not holding(p)]
"""
TASK = """\
domain: domain.yaml
objects:
  part: [gear]
  station: [bin, jig, shelf]
init:
  - at(gear, bin)
goal:
  - at(gear, jig)
"""


@pytest.fixture
def task(tmp_path):
    """The path of a two-step task with no simulator."""
    (tmp_path / "domain.yaml").write_text(DOMAIN)
    (tmp_path / "task.yaml").write_text(TASK)
    return tmp_path / "task.yaml"
