"""Which torch `make demo` asks pip for."""

import shutil
import subprocess

import pytest

PIP = """#!/bin/sh
echo "$@" >> asked
case "$*" in {has}) exit 0;; esac
exit 1
"""


@pytest.mark.parametrize(("has", "tries"), [("*+cpu", 1), ("*/whl/cpu*", 2), ("*[0-9]", 3)])
def test_the_cuda_build_is_the_last_resort(pytestconfig, tmp_path, has, tries):
    for name in ("Makefile", "constraints.txt", "setup.cfg"):
        shutil.copy(pytestconfig.rootpath / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/pip").touch()
    (python := tmp_path / ".venv/bin/python").write_text(PIP.format(has=f"*--editable*|{has}"))
    python.chmod(0o755)
    subprocess.run(["make", ".venv/.installed"], cwd=tmp_path, check=True, capture_output=True)
    *torch, project = (tmp_path / "asked").read_text().splitlines()
    order = [(True, False), (True, True), (False, False)]
    assert [("+cpu" in asked, "--index-url" in asked) for asked in torch] == order[:tries]
    assert "--editable" in project
