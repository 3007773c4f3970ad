import subprocess
import sys

import pytest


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
