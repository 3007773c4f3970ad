import io
import json
import re

import pytest
from rich.console import Console

from bt_exec import SkillFailed, TaskError
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import watch
from bt_exec.viewer.narrator import Narrator
from bt_exec.viewer.progress import Progress
from bt_exec.viewer.terminal import draw_tree
from tests.viewer import runs


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def printed(task, capsys):
    def run(**options):
        executor, world = runs.prepare(task, planner=lambda *_: runs.steps_for(["gear", "shaft"]), **options)
        with watch(executor, world) as watching:
            executor.run()
            watching.conclude(world.judge())
        return capsys.readouterr().out

    return run


def test_a_pipe_gets_a_plain_line_for_each_decision_and_a_summary(printed):
    assert [line.split(" s  ")[-1] for line in printed(change=runs.dropping).splitlines()][:7] == [
        "Planned 4 steps",
        "Started pick(gear, bin)",
        "Started place(gear, jig)",
        "Disturbance: the gear was dropped",
        "Stopped place(gear, jig): holding(gear) fell to 0.03",
        "Went back to pick(gear, bin): holding(gear) fell to 0.03",
        "Started place(gear, jig), attempt 2",
    ]
    assert re.search(r"\nSuccess after [\d.]+ s: 4 attempts, 0 retries, 0 replans\n$", printed())


def test_a_false_success_is_called_one(printed):
    assert "\nFalse success after" in printed(change=runs.deluded)


@pytest.mark.parametrize("terminal", [False, True])
def test_escapes_and_markup_in_a_message_stay_text(printed, monkeypatch, terminal):
    if terminal:
        monkeypatch.setenv("FORCE_COLOR", "1")
    out = printed(change=runs.failing_with(SkillFailed(runs.HOSTILE)), max_replans=0)
    assert "[bold red]$data \\x1b[31m\\x1b]0;t\\x07\\x00\\u202e\\ud800" in out
    assert not re.search("\x1b]|\x07|\x00|\u202e" if terminal else "\x1b", out)


def test_a_terminal_gets_the_tree_and_respects_no_color(printed, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    colour = re.compile(r"\x1b\[(\d+;)*[349]\d")
    assert colour.search(printed())
    monkeypatch.setenv("NO_COLOR", "1")
    out = printed()
    assert "4. place(shaft, jig)" in out
    assert not colour.search(out)


@pytest.mark.parametrize("ascii_only", [False, True])
def test_a_long_plan_fits_the_screen_around_the_running_step(tmp_path, trace, ascii_only):
    parts = [f"part{number}" for number in range(30)]
    records = runs.record(runs.workshop(tmp_path, parts)[0], trace, planner=lambda *_: runs.steps_for(parts))
    progress, narrator = Progress(), Narrator()
    for record in records:
        if record["type"] == "attempt_ended" and record["index"] == 30:
            break
        progress.add(narrator.annotate(record))
    console = Console(file=io.StringIO(), width=60)
    console.print(draw_tree(progress, 22, ascii_only))
    out = console.file.getvalue()
    assert len(out.splitlines()) <= 22
    assert re.search(r"earlier steps.*[▸>] 31\. pick\(part15, bin\).*attempt 1 of 6.*later steps", out, re.DOTALL)
    assert out.isascii() == ascii_only


def test_json_keeps_stdout_to_itself(cli, task_file, tmp_path, trace):
    done = cli("run", task_file, "--json", "--trace", trace, "--report", tmp_path / "new" / "run.html")
    assert json.loads(done.stdout)["success"]
    assert f"Replay: {tmp_path / 'new' / 'run.html'}" in done.stderr
    assert read_trace(trace)[-1] == {"type": "judged", "t": pytest.approx(5.6, abs=1), "success": True}


def test_an_interrupted_run_still_leaves_its_page(task, tmp_path, capsys):
    executor, world = runs.prepare(task, change=runs.failing_with(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt), watch(executor, world, report=tmp_path / "run.html"):
        executor.run()
    assert "interrupted during place(" in (tmp_path / "run.html").read_text("utf-8")
    assert "Reason: interrupted during place(" in capsys.readouterr().out


@pytest.mark.parametrize(
    "files", [{"report": "."}, {"video": "run.avi"}, {"trace": "same", "report": "same"}, {"trace": "domain.yaml"}]
)
def test_a_file_that_cannot_be_written_is_refused_before_the_run(task, tmp_path, files):
    executor, world = runs.prepare(task)
    with pytest.raises(TaskError), watch(executor, world, **{key: tmp_path / name for key, name in files.items()}):
        pytest.fail("the run began")


@pytest.mark.parametrize(("state", "words"), [("seen", "fell to"), ("stale", "is only")])
def test_an_effect_that_was_never_seen_does_not_fall(state, words):
    narrator = Narrator()
    narrator.annotate({"type": "tick", "atoms": {"held": [1.0, state]}})
    cause = {"condition": "held", "atom": "held", "probability": 0.0}
    record = {"type": "attempt_started", "step": "pick", "attempt": 2, "why": "retry", "cause": cause}
    assert narrator.annotate(record)["decision"]["text"].endswith(f"held {words} 0.00")
