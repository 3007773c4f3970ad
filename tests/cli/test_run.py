import json
import os
import signal
import subprocess
import sys

import pytest

from tests.experiments.jobs import wait_until

KEYS = {
    *("task", "seed", "success", "believed", "reason", "goal", "steps", "retries", "replans"),
    *("sim_seconds", "wall_seconds", "final_positions", "disturbances", "camera_error_mm"),
}
ROBOT = """\
import os, pathlib
print("a driver's banner")
os.write(1, b"and one from C\\n")
state = {("at", "gear", "bin")}

class Move:
    def __init__(self, picks): self.picks = picks
    def start(self, observation, part, station):
        pathlib.Path("started").touch()
        self.after = {("holding", part)} if self.picks else {("at", part, station)}
    def step(self, observation): STEP
    def done(self, observation): return observation == self.after
    def stop(self):
        with open("stopped", "a") as file: file.write("stop\\n")

def connect(task):
    return {
        "observe": lambda: set(state),
        "predicates": {name: lambda seen, *args, name=name: (name, *args) in seen for name in ("at", "holding")},
        "skills": {"pick": Move(True), "place": Move(False)},
        "settle": 0,
    }

def runaway(task):
    Move.stopped = lambda self, observation: False
    return {**connect(task), "patience": 0.01}

def misspelt(): return {"skils": {}}
def nothing(): pass
def offline(): raise ConnectionRefusedError("the arm is off")
"""


def write_robot(task, step="state.clear(); state.update(self.after)"):
    (task.parent / "my_robot.py").write_text(ROBOT.replace("STEP", step))


def test_eval_starts_no_episode_after_a_skill_that_did_not_stop(command, task):
    write_robot(task)
    done = command("eval", task, "--robot", "my_robot:runaway", "--episodes", "3", cwd=task.parent)
    assert (done.returncode, (task.parent / "stopped").read_text()) == (1, "stop\n")
    assert "error: pick(gear, bin) was still running" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("verb", ["run", "eval"])
@pytest.mark.parametrize(("strategy", "warned"), [("reactive", "wave, bow"), ("backtrack", "bow")])
def test_a_step_of_a_plan_file_that_will_not_run_is_named(cli, tmp_path, verb, strategy, warned):
    skills = ", ".join(f"{name}: {{effects: [did_{name}]}}" for name in ("wave", "work", "bow"))
    (tmp_path / "d.yaml").write_text(f"predicates: {{did_wave: [], did_work: [], did_bow: []}}\nskills: {{{skills}}}")
    (tmp_path / "t.yaml").write_text("domain: d.yaml\ngoal: [did_work]")
    (tmp_path / "plan").write_text("(wave)\n(work)\n(bow)\n")
    once = ["--episodes", 1, "--jobs", 1] if verb == "eval" else []
    done = cli(verb, tmp_path / "t.yaml", "--plan", tmp_path / "plan", "--strategy", strategy, "--json", *once)
    assert done.returncode == 0 and f"the goal does not need {warned}, which may be skipped" in done.stderr


def test_json_is_one_object_with_every_key(cli, task):
    done = cli("run", task, "--json", "--seed", 7)
    episode = json.loads(done.stdout)
    assert (done.returncode, episode["seed"], episode["success"], episode["believed"]) == (0, 7, True, True)
    assert episode.keys() >= KEYS
    assert (episode["goal"], episode["steps"]) == (["at(gear, jig)"], ["pick(gear, bin)", "place(gear, jig)"])
    assert episode["sim_seconds"] > 0


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_spent_budgets_give_status_1(cli, task, strategy):
    done = cli("run", task, "--json", "--fail-rate=1", "--max-retries=2", "--max-replans=1", "--strategy", strategy)
    episode = json.loads(done.stdout)
    assert (done.returncode, episode["success"], len(episode["steps"])) == (1, False, 6)
    assert episode["cause"] and "gear" not in episode["cause"] and "gear" in episode["reason"]


def test_a_run_writes_its_trace_and_report(cli, task, tmp_path):
    done = cli("run", task, "--trace", tmp_path / "run.trace", "--report", tmp_path / "new/run.html")
    assert done.returncode == 0
    assert "pick(gear, bin)" in done.stdout
    assert (tmp_path / "run.trace").stat().st_size and "<html" in (tmp_path / "new/run.html").read_text()


def test_a_given_plan_is_followed_although_it_is_longer(cli, task, tmp_path):
    (tmp_path / "plan").write_text("(pick gear bin)\n(place gear shelf)\n(pick gear shelf)\n(place gear jig)\n; cost 4")
    episode = json.loads(cli("run", task, "--plan", tmp_path / "plan", "--strategy=backtrack", "--json").stdout)
    assert (episode["success"], episode["replans"], episode["steps"][1]) == (True, 0, "place(gear, shelf)")


def test_a_given_plan_that_cannot_work_moves_nothing_and_is_replaced(cli, task, tmp_path):
    (tmp_path / "plan").write_text("(pick gear shelf)\n(place gear jig)\n")
    done = cli("run", task, "--plan", tmp_path / "plan", "--json")
    episode = json.loads(done.stdout)
    assert (episode["success"], episode["replans"], episode["steps"][0]) == (True, 1, "pick(gear, bin)")
    assert "will not be used" in done.stderr
    assert cli("run", task, "--plan", tmp_path / "plan", "--max-replans=0").returncode == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run TASK --robot a:b --noise harsh", "--noise cannot be used"),
        ("run TASK --skills expert --gui", "--skills and --gui cannot"),
        ("run TASK --predicates learned", "no simulator"),
        ("eval TASK --no-reset", "--no-reset cannot"),
        ("run TASK --fail-rate nan", "probability"),
        ("run TASK --max-retries -1", "--max-retries"),
        ("eval TASK --episodes 0", "--episodes"),
        ("run TASK --robot a:b --fail-rate 0.1", "with --robot"),
        ("run TASK --trace TASK", "would overwrite"),
        ("run TASK --plan missing.plan", "missing.plan"),
        ("run TASK --report TASK/a.html", "a.html"),
        ("eval TASK --out TASK/a.json", "a.json"),
        ("eval TASK --ray nowhere", "HOST:PORT"),
        ("run TASK TASK TASK", "TASK is a built-in name"),
        ("run stak", "stack"),
        ("run stack --fail-rate 0.1", "--fail-rate cannot"),
        ("run stack --weights missing", "missing"),
        ("run stack --weights . --predicates oracle --skills expert", "need no network"),
        ("rnu", "run"),
    ],
)
def test_bad_input_gives_status_2_and_a_reason(cli, task, arguments, message):
    before = task.read_text()
    done = cli(*(word.replace("TASK", str(task)) for word in arguments.split()))
    assert (done.returncode, done.stdout, task.read_text()) == (2, "", before)
    assert message in done.stderr


def test_a_robot_that_prints_leaves_the_json_alone(command, task):
    write_robot(task)
    done = command("run", task, "--robot", "my_robot:connect", "--json", cwd=task.parent)
    assert json.loads(done.stdout)["steps"] == ["pick(gear, bin)", "place(gear, jig)"]
    assert done.returncode == 0 and "banner" in done.stderr and "from C" in done.stderr


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        ("conect", "did you mean 'connect'"),
        ("misspelt", "did you mean 'skills'"),
        ("nothing", "must return a dict"),
        ("offline", "the arm is off"),
    ],
)
def test_mistakes_in_a_factory_are_explained(cli, task, factory, message, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_robot(task)
    done = cli("run", task, "--robot", f"{task.parent}/my_robot.py:{factory}")
    del sys.modules["my_robot"]
    assert done.returncode == 2 and message in done.stderr


def test_an_exception_in_a_skill_is_shown_after_the_stop(command, task):
    write_robot(task, step="raise BrokenPipeError('the arm hung up')")
    done = command("run", task, "--robot", "my_robot:connect", cwd=task.parent)
    assert (done.returncode, (task.parent / "stopped").read_text()) == (1, "stop\n")
    assert "my_robot.py" in done.stderr and "the arm hung up" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "sent"),
    [
        ("run", signal.SIGINT),
        ("run", signal.SIGTERM),
        ("run", signal.SIGHUP),
        ("eval --episodes 1 --jobs 2", signal.SIGTERM),
    ],
)
def test_a_signal_stops_the_skill_once(task, arguments, sent):
    write_robot(task, step="pass")
    with subprocess.Popen(
        [sys.executable, "-m", "bt_exec", *arguments.split(), task, "--robot", "my_robot:connect"],
        cwd=task.parent,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(sent, signal.SIG_DFL),  # A test run in the background inherits it ignored.
    ) as process:
        try:
            wait_until(lambda: (task.parent / "started").exists() or process.poll() is not None)
            process.send_signal(sent)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, (task.parent / "stopped").read_text()) == (130, "stop\n")
    assert "Traceback" not in errors


@pytest.mark.parametrize("arguments", ["run", "run --json", "eval --jobs 1"])
def test_a_closed_pipe_ends_it_quietly(command, task, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = command(*arguments.split(), task, stdout=writer)
    os.close(writer)
    assert done.returncode == 141
    assert "Broken" not in done.stderr


def test_a_symbolic_run_loads_no_simulator_and_no_network(command, task):
    done = command("run", task, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "py_trees" in loaded and not loaded & {"torch", "pybullet", "numba", "open3d", "ray"}


def test_help_version_and_list(cli):
    assert "perceive" in cli().stdout
    assert cli("--version").stdout.startswith("bt-exec 0.")
    assert {"stack", "reorder"} <= {line.split()[0] for line in cli("list").stdout.splitlines()}
    assert all(os.path.isfile(row["path"]) for row in json.loads(cli("list", "--json").stdout)["tasks"])
