"""What robosuite's task does where robosuite is not installed. Its episodes are in the folder beside this."""

import sys

import pytest

from bt_exec.planning import builtin_tasks


def test_it_plans_without_the_extra_and_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "robosuite", None)
    assert "(stack cubea cubeb)" in cli("plan", "robosuite-stack").stdout.lower()
    run = cli("run", "robosuite-stack")
    assert run.returncode == 2 and "make demo-robosuite" in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize("flags", [["--arm", "xarm6"], ["--disturb"], ["--skills", "expert"]])
def test_flags_that_would_change_robosuite_are_refused(flags, cli):
    run = cli("run", "robosuite-stack", *flags)
    assert run.returncode == 2 and flags[0] in run.stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("agentview ", "front ", "did you mean 'frontview'"), ("on(cubeA, cubeB)", "on(cubeB, cubeA)", "its own test")],
)
def test_a_task_that_robosuite_would_not_judge_is_refused(old, new, cause, cli, tmp_path):
    (tmp_path / "task.yaml").write_text(builtin_tasks()["robosuite-stack"].read_text().replace(old, new))
    run = cli("check", tmp_path / "task.yaml")
    assert run.returncode == 2 and cause in run.stderr
