import os
import signal
import subprocess
import sys

import pytest

# On any system, this keeps Ray to loopback. Ray reads it as it is imported, which any test may be the first to do.
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
# A shell's background job ignores Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)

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


@pytest.fixture
def cli(capfd):
    """Run `bt-exec ARGUMENTS` in this process, which is quick."""
    from bt_exec.cli.app import main

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stopped.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def shuffled(tmp_path):
    """Write a shipped network with each tensor's numbers shuffled, and return its folder."""
    import safetensors.torch
    import torch

    from bt_exec.models.storage import SHIPPED

    def write(name):
        tensors, random = safetensors.torch.load_file(SHIPPED / f"{name}.safetensors"), torch.Generator().manual_seed(0)
        mixed = {k: v.flatten()[torch.randperm(v.numel(), generator=random)].view(v.shape) for k, v in tensors.items()}
        safetensors.torch.save_file(mixed, tmp_path / f"{name}.safetensors")
        return tmp_path

    return write


@pytest.fixture
def command():
    """Run `bt-exec ARGUMENTS` as a process of its own. Keywords go to `subprocess.run`."""

    def run(*arguments, **keywords):
        keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "timeout": 600} | keywords
        return subprocess.run([sys.executable, "-m", "bt_exec", *map(str, arguments)], **keywords)

    return run
