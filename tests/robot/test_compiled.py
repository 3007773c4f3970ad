import os
import subprocess
import sys

# Being root, as in a container, defeats chmod. So every attempt to make a folder fails as on a read-only mount.
READ_ONLY = """
import errno, importlib, os, pkgutil
def refuse(path, *_, **__):
    raise OSError(errno.EROFS, "Read-only file system", path)
import numpy as np, torch, bt_exec
os.makedirs = refuse
for module in pkgutil.walk_packages(bt_exec.__path__, "bt_exec."):
    if "__main__" not in module.name and "robosuite" not in module.name and "cluster" not in module.name:
        importlib.import_module(module.name)
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose
print(Pose.of(load_body("panda").home).position[2] > 0)
"""


def test_with_nowhere_to_cache_it_compiles_all_the_same_and_says_so_once():
    done = subprocess.run([sys.executable, "-c", READ_ONLY], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_the_command_that_compiles_says_so_and_the_next_does_not(command, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (task := tmp_path / "task.yaml").write_text(
        "domain: blocks\nobjects: {block: [a, b]}\nscene: {table_height: -0.1}\ngoal: [on(a, b)]"
    )
    first, later = (command("check", task, "--json", env=environment) for _ in range(2))
    assert first.stderr.count("Compiling") == 1 and "Compiling" not in later.stderr
    assert first.stdout == later.stdout and first.returncode == 0
