import configparser
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

FOLDERS = ("bt_exec", "models", "nodes", "sims", "trees")


@pytest.fixture(scope="module")
def shipped(pytestconfig):
    """Every file under bt_exec, through its links, by the name that it has in a wheel."""
    root = pytestconfig.rootpath
    return {
        os.path.relpath(os.path.join(folder, name), root)
        for folder, _, names in os.walk(root / "bt_exec", followlinks=True)
        for name in names
        if "__pycache__" not in folder and not name.startswith(".")
    }


def test_setup_cfg_lists_every_package(pytestconfig, shipped):
    config = configparser.ConfigParser()
    config.read(pytestconfig.rootpath / "setup.cfg")
    folders = {os.path.dirname(name) for name in shipped if name.endswith(".py")}
    assert config["options"]["packages"].split() == sorted(folder.replace("/", ".") for folder in folders)
    assert {f"{folder}/__init__.py" for folder in folders} <= shipped


def test_a_wheel_built_from_the_sdist_holds_every_file_and_only_bt_exec(pytestconfig, shipped, tmp_path):
    for path in pytestconfig.rootpath.iterdir():
        if path.is_file():
            shutil.copy(path, tmp_path)
    for name in FOLDERS:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(pytestconfig.rootpath / name, tmp_path / name, symlinks=True, ignore=ignore)
    built = subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=tmp_path, capture_output=True)
    assert built.returncode == 0, built.stderr.decode()
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == shipped
