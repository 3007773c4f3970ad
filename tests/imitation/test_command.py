"""`imitate`, `--policy`, and the file between them."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import safetensors
import safetensors.numpy

from bt_exec import TaskError, load_task
from bt_exec.imitation import imitate, load_policy
from tests.imitation.table import FOLDER, ORDER, TASK, laying, write_plan

SAMPLES = Path(__file__).parents[1] / "samples"
SAMPLE = SAMPLES / "policy-v1"
SHOWN = laying(ORDER)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policy")
    imitate(load_task(TASK), write_plan(folder / "shown.plan", SHOWN), folder)
    return folder


def test_plan_run_and_eval_follow_the_policy(cli, folder, tmp_path):
    assert json.loads(cli("plan", TASK, "--policy", folder, "--json").stdout)["steps"] == SHOWN
    assert json.loads(cli("run", TASK, "--policy", folder, "--json").stdout)["steps"] == SHOWN
    evaluation = ("eval", TASK, "--episodes", 2, "--jobs", 1, "--json", "--out", tmp_path / "results.json")
    assert [run["steps"] for run in json.loads(cli(*evaluation, "--policy", folder).stdout)["runs"]] == [SHOWN] * 2
    assert "other settings: policy was" in cli(*evaluation).stderr


def test_with_no_plan_each_says_so(cli, folder, tmp_path):
    (tmp_path / "domain.yaml").write_text(
        (FOLDER / "domain.yaml").read_text() + "  clear: {parameters: {x: item}, effects: [stored(x), not laid(x)]}\n"
    )
    (other := tmp_path / "task.yaml").write_text(TASK.read_text().replace("stored(plate)", "wiped"))
    assert cli("plan", other).returncode == 0
    planned, ran = cli("plan", other, "--policy", folder), cli("run", other, "--policy", folder, "--json")
    assert (planned.returncode, planned.stdout, ran.returncode) == (1, "", 1)
    assert "the policy does not reach laid(plate)" in planned.stderr
    assert (json.loads(ran.stdout)["cause"], json.loads(ran.stdout)["steps"]) == ("no plan", [])


def test_a_policy_for_something_else_is_bad_input(cli, folder, task, tmp_path):
    for command in ("plan", "run", "eval"):
        done = cli(command, task, "--policy", folder)
        assert done.returncode == 2 and "policy.safetensors: this policy is for the domain table" in done.stderr
    assert "there is no policy here" in cli("run", task, "--policy", tmp_path).stderr


def test_every_bad_demonstration_is_named_and_nothing_is_written(cli, tmp_path):
    short, foreign = write_plan(tmp_path / "short.plan", SHOWN[:3]), SAMPLES / "v1" / "trace.jsonl"
    done = cli("imitate", TASK, FOLDER / "shown", short, foreign, tmp_path / "absent", "--out", tmp_path / "out")
    assert done.returncode == 2 and not (tmp_path / "out").exists()
    assert [
        text for text in (f"{short}:3: ", f"{foreign}:", "absent", "3 demonstrations") if text not in done.stderr
    ] == []
    assert "holds no file" in cli("imitate", TASK, SAMPLES, "--out", tmp_path / "out").stderr
    assert "this is a file" in cli("imitate", TASK, FOLDER / "shown", "--out", short).stderr
    assert "at least one demonstration" in cli("imitate", TASK, "--out", tmp_path / "out").stderr


def test_a_pddl_task_is_one_word_or_two_and_the_same_seed_gives_the_same_file(cli, tmp_path):
    task = [FOLDER.parent / "rover" / name for name in ("domain.pddl", "problem.pddl")]
    assert cli("run", *task, "--trace", trace := tmp_path / "run.jsonl", "--fail-rate", 0.3).returncode == 0
    for out, words in (("a", task), ("b", task[1:])):
        assert (
            json.loads(cli("imitate", *words, trace, "--out", tmp_path / out, "--json").stdout)["demonstrations"] == 1
        )
    assert (tmp_path / "a/policy.safetensors").read_bytes() == (tmp_path / "b/policy.safetensors").read_bytes()
    assert (
        cli("plan", *task, "--policy", tmp_path / "a").stdout.split(";")[0] == cli("plan", *task).stdout.split(";")[0]
    )


def test_a_plan_file_of_a_simulated_task_starts_from_its_scene(cli, tmp_path):
    by_search = cli("plan", "put-away-both").stdout
    shown = by_search.replace("sugar", "@").replace("can", "sugar").replace("@", "can").split(";")[0]
    (tmp_path / "shown.plan").write_text(shown)
    assert cli("imitate", "put-away-both", tmp_path / "shown.plan", "--out", tmp_path).returncode == 0
    assert cli("plan", "put-away-both", "--policy", tmp_path).stdout.split(";")[0] == shown


def test_it_learns_from_steps_side_by_side_and_takes_them_in_turn(cli, tmp_path):
    cell = FOLDER.parent / "cell" / "task.yaml"
    done = cli("imitate", cell, SAMPLES / "v3" / "trace.jsonl", "--out", tmp_path)
    assert "warning: for press-four itself, there is no plan" in done.stderr
    assert cli("run", cell, "--parallel", "--fail-rate", 0.2, "--trace", tmp_path / "run").returncode == 0
    assert cli("imitate", cell, tmp_path / "run", "--out", tmp_path).stderr == ""
    planned, ran = (cli(command, cell, "--policy", tmp_path, "--parallel", "--json") for command in ("plan", "run"))
    timeline = json.loads(ran.stdout)["timeline"]
    assert [each["step"] for each in timeline] == json.loads(planned.stdout)["steps"] and "one at a time" in ran.stderr
    assert all(earlier["end"] <= later["start"] for earlier, later in itertools.pairwise(timeline))


def test_planning_with_a_policy_loads_no_torch(command, folder):
    done = command("plan", TASK, "--policy", folder, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and "safetensors" in done.stderr and " torch" not in done.stderr


def test_version_1_opens():
    steps = load_policy(SAMPLE)(load_task(SAMPLES / "v1" / "task.yaml")).steps
    assert list(map(str, steps)) == [
        "pick(shaft, tray)",
        "place(shaft, jig)",
        "pick(cog, bin)",
        "place(cog, jig)",
        "park",
    ]


@pytest.mark.parametrize(
    ("notes", "tensors", "cause"),
    [
        ({"version": 2}, {}, "needs a newer bt-exec"),
        ({"format": None}, {}, "not a policy"),
        ({"steps": [1]}, {}, "its 'steps' is missing, or of the wrong kind"),
        ({"inputs": []}, {}, "tensor 'centre' of shape"),
        ({}, {"bias": np.full(5, np.nan, np.float32)}, "'bias' holds NaN"),
    ],
)
def test_a_damaged_policy_is_refused(tmp_path, notes, tensors, cause):
    with safetensors.safe_open(SAMPLE / "policy.safetensors", "numpy") as file:
        notes = json.loads(file.metadata()["bt-exec"]) | notes
    tensors = safetensors.numpy.load_file(SAMPLE / "policy.safetensors") | tensors
    safetensors.numpy.save_file(tensors, path := tmp_path / "policy.safetensors", {"bt-exec": json.dumps(notes)})
    with pytest.raises(TaskError, match=cause):
        load_policy(tmp_path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(TaskError, match="damaged"):
        load_policy(tmp_path)
