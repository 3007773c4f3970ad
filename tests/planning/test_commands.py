import json
import subprocess
import sys
from pathlib import Path

import pytest

from bt_exec.planning import TaskError, builtin_tasks, find_plan, load_task, read_plan, validate
from bt_exec.sims import start_state

TASK = Path(__file__).parent.parent / "samples/v1/task.yaml"
ROVER = Path(__file__).parent / "files/rover"


def test_plan_prints_one_step_to_a_line(cli):
    done = cli("plan", TASK)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "(pick cog bin)\n(place cog jig)\n(park)\n; 3 steps, and no plan is shorter\n"


def test_plan_of_a_pddl_pair_as_json(cli):
    answer = json.loads(cli("plan", ROVER / "domain.pddl", ROVER / "problem.pddl", "--json").stdout)
    assert answer["steps"] == ["bask(base)", "roll(base, crater)", "drill(crater)"]


def test_no_plan_is_status_1_and_a_warning_from_check(cli, edited, tmp_path):
    edited("workshop", ", reachable(jig)", "")
    for name, status in (("plan", 1), ("check", 0)):
        done = cli(name, tmp_path / "task.yaml")
        assert done.returncode == status
        assert "at(cog, jig) cannot be reached" in done.stderr


def test_bad_input_is_status_2(cli):
    done = cli("check", "stak")
    assert (done.returncode, done.stdout, done.stderr) == (2, "", "error: unknown task 'stak'; did you mean 'stack'?\n")


@pytest.mark.parametrize("path", [TASK.with_name("domain.yaml"), ROVER / "domain.pddl"])
def test_check_takes_a_domain_alone(cli, path):
    done = cli("check", path)
    assert (done.returncode, done.stdout.startswith("ok: the domain")) == (0, True)


def test_a_trace_never_replaces_the_domain_that_a_task_names(cli, edited, tmp_path):
    edited("workshop")
    done = cli("run", tmp_path / "task.yaml", "--trace", tmp_path / "domain.yaml")
    assert done.returncode == 2
    assert load_task(tmp_path / "task.yaml")


def test_a_task_with_a_very_wide_predicate_runs(cli, pddl, tmp_path):
    domain = """(:predicates (r ?a ?b ?c) (s ?a ?b ?c))
        (:action do :parameters (?a ?b ?c) :precondition (s ?a ?b ?c) :effect (r ?a ?b ?c))"""
    pddl(domain, f"(:objects {' '.join(f'o{n}' for n in range(70))}) (:init (s o1 o2 o3)) (:goal (r o1 o2 o3))")
    assert cli("run", tmp_path / "problem.pddl", "--fail-rate", 0.1).returncode == 0


def test_check_judges_a_plan(cli, tmp_path):
    (tmp_path / "good").write_text(cli("plan", TASK).stdout)
    (tmp_path / "bad").write_text("(park)")
    assert [cli("check", TASK, "--plan", tmp_path / name).returncode for name in ("good", "bad")] == [0, 1]


def test_planning_loads_nothing_heavy():
    script = (
        "import sys, atexit; from bt_exec.cli.app import main; atexit.register(lambda: print(*sys.modules)); main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "plan", TASK], capture_output=True, text=True, check=True)
    assert not {"torch", "pybullet", "numpy", "py_trees", "kairos"} & set(done.stdout.split())


@pytest.mark.parametrize("name", builtin_tasks())
def test_a_built_in_task_is_solved_by_the_plan_of_its_export(cli, tmp_path, name):
    paths = json.loads(cli("export", name, "--out", tmp_path, "--seed", 3, "--json").stdout)
    (tmp_path / "plan").write_text(cli("plan", paths["domain"], paths["problem"]).stdout)
    task = load_task(name)
    assert validate(task, read_plan(tmp_path / "plan", task), start_state(task, 3))


def test_odd_names_are_exported_safely_and_read_back(cli, edited, tmp_path):
    task = edited("workshop", "cog", "齿轮", "bin", "007", "jig", "écrou", "parked", "park")
    paths = json.loads(cli("export", tmp_path / "task.yaml", "--out", tmp_path, "--json").stdout)
    plan = cli("plan", paths["domain"], paths["problem"]).stdout
    assert plan.isascii()
    (tmp_path / "plan").write_text(plan)
    assert read_plan(tmp_path / "plan", task) == find_plan(task)


def test_export_keeps_a_file_that_was_edited(cli, tmp_path):
    assert [cli("export", TASK, "--out", tmp_path).returncode for _ in range(2)] == [0, 0]
    (tmp_path / "task-problem.pddl").write_text("mine")
    assert cli("export", TASK, "--out", tmp_path).returncode == 2
    assert (tmp_path / "task-problem.pddl").read_text() == "mine"
    assert cli("export", TASK, "--out", tmp_path, "--force").returncode == 0


@pytest.mark.parametrize(
    "text",
    [
        "(pick cog bin)\n(place cog jig)\n(park )\n; cost = 3 (unit cost)\n",
        "Initial heuristic = 3.000\n0.000: (PICK COG BIN)  [1.000]\n2.002: (park) [1.0]\n1.001: (place cog jig) [1]\n",
        "step    0: PICK COG BIN\n        1: PLACE COG JIG\n        2: PARK\n",
        "# by hand\r\n1. pick(cog, bin)\r\n2. place(cog,jig)  # gently\r\n3. park()\r\n",
    ],
)
def test_plan_files_of_other_planners(tmp_path, text):
    (tmp_path / "plan").write_text(text)
    task = load_task(TASK)
    assert read_plan(tmp_path / "plan", task) == find_plan(task)


def test_a_bad_plan_line_is_named(tmp_path):
    (tmp_path / "plan").write_text("(pick cog bin)\n(place cog jug)\n")
    with pytest.raises(TaskError, match="plan:2: unknown object 'jug'; did you mean 'jig'"):
        read_plan(tmp_path / "plan", load_task(TASK))
