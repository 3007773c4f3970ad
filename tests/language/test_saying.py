import io
import json
import os
import select
import sys

import pytest

from bt_exec import Executor, load_task
from bt_exec.cli.output import agreed
from bt_exec.experience import read_experience
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.sims import Setup, open_world, start_state
from tests.language.server import goal

ROBOT = """
from pathlib import Path
from bt_exec import BlockingSkill

def connect(task):
    state = {("at", "gear", "jig")}

    def act(add, remove):
        Path("moved").touch()
        state.symmetric_difference_update({add, remove})

    return {
        "observe": lambda: set(state),
        "predicates": {"at": lambda o, p, s: ("at", p, s) in o, "holding": lambda o, p: ("holding", p) in o},
        "skills": {
            "pick": BlockingSkill(lambda o, p, s: act(("holding", p), ("at", p, s)), cancel=lambda: None),
            "place": BlockingSkill(lambda o, p, s: act(("at", p, s), ("holding", p)), cancel=lambda: None),
        },
        "settle": 0,
    }
"""


@pytest.fixture
def robot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(ROBOT)
    return "--robot", f"{tmp_path / 'own.py'}:connect"


def test_the_goal_is_printed_first_and_then_judged(serve, cli, task, tmp_path, monkeypatch):
    monkeypatch.setenv("BT_EXEC_LLM_KEY", "sk-0123456789abcdef")
    files = "--trace", tmp_path / "run.jsonl", "--report", tmp_path / "run.html"
    done = cli("run", task, "--say", "shelve <b>it</b>", *serve(goal("at(gear, shelf)")).flags, *files)
    assert done.returncode == 0 and done.stdout.startswith("The model's goal:\n  at(gear, shelf)\n")
    assert "place(gear, shelf)" in done.stdout and "jig" not in done.stdout
    for text in (done.stdout + done.stderr, files[1].read_text(), files[3].read_text()):
        assert "sk-0123" not in text
    assert "<b>it" not in files[3].read_text()


def test_a_plan_for_words_can_be_read_back(serve, cli, task):
    flags = "--say", "hold it", *serve(goal("holding(gear)")).flags
    assert cli("plan", task, *flags).stdout.splitlines()[:2] == ["; goal: holding(gear)", "(pick gear bin)"]
    assert json.loads(cli("plan", task, *flags, "--json").stdout)["goal"] == ["holding(gear)"]


@pytest.mark.parametrize(
    ("typed", "flags", "status"), [("", (), 2), ("n\n", (), 2), ("y\n", (), 0), ("", ["--yes"], 0)]
)
def test_a_real_robot_moves_only_once_the_goal_is_confirmed(serve, cli, task, robot, monkeypatch, typed, flags, status):
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    server, kept = serve(goal("at(gear, shelf)")), task.parent / "kept"
    done = cli("run", task, *robot, "--say", "shelve it", *server.flags, *flags, "--json", "--experience", kept)
    assert (done.returncode, (task.parent / "moved").exists()) == (status, status == 0)
    assert "at(gear, shelf)" in done.stderr and ("[y/N]" in done.stderr) != bool(flags)
    assert status or json.loads(done.stdout)["goal"] == ["at(gear, shelf)"]
    assert status or [attempt.outcome for attempt in read_experience(kept)] == ["worked"] * 2
    believed = server.requests[0]["messages"][0]["content"]
    assert "at(gear, jig)" in believed and "at(gear, bin)" not in believed  # as it was seen, and not as `init` says


@pytest.mark.parametrize(
    ("response", "words"),
    [
        (goal(question="Which \x1b[2J[red]one?"), "the model asks: Which \\x1b[2J[red]one?"),
        (goal(), "empty goal"),
        (goal("at(gear, \x1b[2Jmoon)"), "no valid goal in 3 tries"),
    ],
)
def test_with_no_goal_nothing_moves(serve, cli, task, robot, response, words):
    done = cli("run", task, *robot, "--say", "tidy up", *serve(response).flags, "--yes")
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr and "\x1b" not in done.stderr
    assert not (task.parent / "moved").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--say", "go"], "--say needs --llm URL and --llm-model NAME"),
        (["--llm-model", "tiny"], "--llm-model is for --say"),
        (["--say", "go", "--llm", "localhost", "--llm-model", "tiny"], "URL must be"),
        (["--say", " ", "--llm", "http://localhost", "--llm-model", "tiny"], "the command is empty"),
        (["--say", "go", "--llm", "http://localhost", "--llm-model", "tiny", "--plan", "p"], "--plan cannot be used"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(cli, task, flags, words):
    done = cli("run", task, *flags)
    assert done.returncode == 2 and words in done.stderr


def test_a_scene_that_is_drawn_for_the_goal_stays_as_the_model_saw_it(serve, cli):
    """`reorder` shuffles its tower by the task's goal. The networks give the beliefs."""
    tower = {atom for atom in start_state(load_task("reorder"), 3) if atom.predicate == "on"}
    (top,) = {atom.args[0] for atom in tower} - {atom.args[1] for atom in tower}
    (upper,) = (atom for atom in tower if atom.args[0] == top)
    server = serve(goal(f"not {upper}", f"not in_hand({top})"))
    done = cli("run", "reorder", "--seed", 3, "--say", "take the top one down", *server.flags, "--json")
    shown = server.requests[0]["messages"][0]["content"].partition("believes")[2].splitlines()
    assert {line for line in shown if line.startswith("on(")} == set(map(str, tower))
    episode = json.loads(done.stdout)
    assert episode["success"] and episode["final_positions"][top][2] < 0.03


def test_a_yes_that_was_typed_before_the_question_is_no_answer(monkeypatch):
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", 0) as keys, open(terminal) as stdin:
        keys.write(b"y\n")
        select.select([stdin], [], [], 5)
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr("builtins.print", lambda *_, **__: keys.write(b"n\n"))
        assert not agreed("Move?")


def test_a_factorys_plan_for_the_old_goal_is_not_followed(task, tmp_path):
    (own := tmp_path / "planned.py").write_text(
        ROBOT.replace(
            '"settle"', '"plan": ["pick(gear, jig)", "place(gear, bin)", "pick(gear, bin)"], "settle"'
        ).replace('Path("moved").touch()', "")
    )
    settings = Settings("backtrack", robot=f"{own}:connect")
    assert list(run_episode(load_task(task), 0, settings, aim=lambda *_: ["holding(gear)"]).steps) == [
        "pick(gear, jig)"
    ]


def test_a_camera_that_fails_at_the_first_look_is_named(serve, cli, task, tmp_path):
    (own := tmp_path / "blind.py").write_text(
        ROBOT.replace("lambda: set(state)", "look")
        + "def look():\n    import bt_exec; raise bt_exec.RunFailed('unplugged')"
    )
    done = cli("run", task, "--robot", f"{own}:connect", "--say", "go", *serve(goal("holding(gear)")).flags)
    assert done.returncode == 1 and "unplugged" in done.stderr and "Traceback" not in done.stderr


def test_a_survey_is_refused_during_a_run(task):
    world = open_world(loaded := load_task(task), 0, Setup())
    executor = Executor(loaded, **world.bindings())
    assert executor.survey() == loaded.init
    executor.tick()
    with pytest.raises(RuntimeError, match="under way"):
        executor.survey()
