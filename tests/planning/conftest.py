import shutil
from pathlib import Path

import pytest

from bt_exec.planning import load_task

HERE = Path(__file__).parent


@pytest.fixture
def edited(tmp_path):
    """Load a copy of `workshop`, `warehouse` or `rover`, with each old text replaced by the new one after it."""

    def load(name, *edits):
        if name == "workshop":
            sources = [HERE.parent / "samples/v1/domain.yaml", HERE.parent / "samples/v1/task.yaml"]
        else:
            sources = [HERE / "files" / name / "domain.pddl", HERE / "files" / name / "problem.pddl"]
        copies = [Path(shutil.copy(source, tmp_path)) for source in sources]
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert any(old in copy.read_text("utf-8") for copy in copies), old
            for copy in copies:
                copy.write_text(copy.read_text("utf-8").replace(old, new), "utf-8")
        return load_task(copies[1])

    return load


@pytest.fixture
def pddl(tmp_path):
    """Load the insides of a domain and of a problem."""

    def load(domain, problem):
        (tmp_path / "domain.pddl").write_text(f"(define (domain d)\n{domain})", "utf-8")
        (tmp_path / "problem.pddl").write_text(f"(define (problem p) (:domain d)\n{problem})", "utf-8")
        return load_task(tmp_path / "problem.pddl")

    return load
