"""What is taken from a plan file or a trace, and what is refused."""

import json
import random
from pathlib import Path

import pytest

from bt_exec import TaskError, load_task
from bt_exec.imitation.demonstrations import read_demonstrations
from bt_exec.planning import State, validate
from bt_exec.runtime.events import AttemptStarted
from bt_exec.sims import Setup, open_world
from tests.imitation.table import FOLDER, ORDER, TASK, laying, play, write_plan
from tests.viewer.mutations import mutate

SAMPLES = Path(__file__).parents[1] / "samples"
PLAN = laying(ORDER, wipe=False)


def read(path, task=None):
    task = task or load_task(TASK)
    (shown,) = read_demonstrations(task, path, task.init)
    return shown


def steps(shown):
    return [str(lesson.step) for lesson in shown.lessons]


def refusal(path, task=None):
    with pytest.raises(TaskError) as raised:
        read(path, task)
    assert raised.value.file == str(path)
    return raised.value


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def assemble(task):
    """The task of the released traces."""
    domain = task.with_name("domain.yaml")
    domain.write_text(domain.read_text().replace("skills:", "  reachable: [station]\nskills:"))
    return load_task(task)


@pytest.mark.parametrize("seed", range(6))
def test_failed_and_undone_attempts_are_no_lessons(trace, tmp_path, seed):
    result = play(seed=seed, plan=PLAN, trace=trace, fail_rate=0.2, disturb=True, noise="harsh" if seed % 2 else "none")
    assert len(result.steps) > len(PLAN) + 1
    shown, clean = read(trace), read(write_plan(tmp_path / "clean", PLAN))
    assert [(each.state, each.step) for each in shown.lessons] == [(each.state, each.step) for each in clean.lessons]
    assert shown.left_out == len(result.steps) - len(PLAN)


def test_a_step_that_never_worked_is_not_learned(trace):
    task = load_task(TASK)
    skills = dict(open_world(task, 0, Setup(fail_rate=1)).bindings()["skills"])
    world = open_world(task, 0, Setup())
    bindings = world.bindings()
    bindings["skills"]["wipe"] = skills["wipe"]
    result = play(plan=["wipe", *PLAN], trace=trace, strategy="backtrack", **bindings)
    assert result.success and result.steps.count("wipe") == 6
    assert "wipe" not in steps(read(trace))


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_a_plate_that_someone_takes_back_was_not_laid_first(trace, strategy):
    def take_back(world, event):
        if isinstance(event, AttemptStarted) and event.index == 3 and world.task.atom("laid(plate)") in world.state:
            if not taken:
                world.state = State(world.state - {world.task.atom("laid(plate)")} | {world.task.atom("stored(plate)")})
            taken.append(event)

    taken, wrong = [], laying(["plate", "cloth", *ORDER[2:]], wipe=False)
    assert play(plan=wrong, trace=trace, meddle=take_back, strategy=strategy).steps.count("lay(plate)") == 2
    learned = steps(read(trace))
    assert sorted(learned) == sorted(PLAN)
    assert learned[0] == "fetch(cloth)"


def test_work_that_served_before_it_was_undone_still_counts(trace, tmp_path):
    (tmp_path / "domain.yaml").write_text(
        "name: shed\ntypes: [tool]\npredicates: {open: [], kept: [tool]}\nskills:\n  unlock: {effects: [open]}\n"
        "  keep: {parameters: {x: tool}, preconditions: [open], effects: [kept(x)]}\n"
    )
    (tmp_path / "task.yaml").write_text(
        "domain: domain.yaml\nobjects: {tool: [saw, axe]}\ngoal: [kept(saw), kept(axe)]"
    )
    task, slammed = load_task(tmp_path / "task.yaml"), []

    def slam(world, event):
        if isinstance(event, AttemptStarted) and event.index == 2 and not slammed:
            world.state = State(world.state - {task.atom("open")})
            slammed.append(event)

    plans = iter([["unlock", "keep(saw)", "keep(axe)"], ["unlock", "keep(axe)"]])
    assert play(task, planner=lambda task, state: next(plans), trace=trace, meddle=slam, max_retries=0).replans == 1
    assert steps(read(trace, task)) == ["unlock", "keep(saw)", "unlock", "keep(axe)"]


def test_a_step_that_the_tree_skipped_is_not_taken_for_done(trace):
    assert "wipe" not in play(plan=["wipe", *PLAN], trace=trace).steps
    assert [lesson.state for lesson in read(trace).lessons if "wiped" in map(str, lesson.state)] == []
    assert read(trace).notes[0].startswith("its run skipped wipe;")


def test_a_trace_starts_where_its_own_run_did_even_with_no_sensors(trace):
    whole = load_task(TASK)
    task = whole.with_init(["laid(cloth)", *(f"stored({x})" for x in ORDER[1:])])
    assert play(task, plan=PLAN[2:], trace=trace, predicates={}, assumed=task.domain.predicates).success
    assert read(trace).lessons[0].state == task.init | {whole.atom("stored(cloth)")}  # which the tree never read


def test_the_robots_own_loops_are_cut_out(task, trace, tmp_path):
    task = load_task(task)
    dither = ["pick(gear, bin)", "place(gear, shelf)", "pick(gear, shelf)", "place(gear, jig)"]
    assert play(task, plan=dither, trace=trace, strategy="backtrack").steps == dither
    written = read(write_plan(tmp_path / "dither", dither), task)
    assert steps(read(trace, task)) == steps(written) == [dither[0], dither[-1]]
    assert written.notes == ("steps that come to nothing are left out, such as place(gear, shelf) on line 2",)


def test_steps_after_the_goal_are_left_out_with_a_note(tmp_path):
    shown = read(write_plan(tmp_path / "late", [*PLAN, "wipe"]))
    assert steps(shown) == PLAN
    assert "from line 15 on" in shown.notes[0] and "to have wipe run" in shown.notes[0]


def test_released_traces_are_demonstrations(assemble):
    for version in ("v1", "v2"):
        assert steps(read(SAMPLES / version / "trace.jsonl", assemble)) == ["pick(gear, bin)", "place(gear, jig)"]
    cell = load_task(FOLDER.parent / "cell" / "task.yaml")
    shown = read(SAMPLES / "v3" / "trace.jsonl", cell)
    assert len(validate(cell.with_goal(["packed(gear)", "packed(cog)"]), steps(shown))) == 8
    assert shown.notes == ("it shows another goal: packed(gear), packed(cog)",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_trace_is_known_by_what_is_in_it(trace, tmp_path, encoding):
    play(plan=PLAN, trace=trace)
    (renamed := tmp_path / "run.txt").write_text(trace.read_text(), encoding=encoding, newline="\r\n")
    assert steps(read(renamed)) == PLAN


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        (["; by hand", "fetch(cloth)", "", "fetch(plate)", "lay(plate)"], 4, "fetch(plate), needs not holding(cloth)"),
        (PLAN[:-2], 12, "short of the goal laid(candle)"),
        (["(fetch cloth)", "(lay spoon)"], 2, "unknown object 'spoon'"),
        (["(pick gear bin)", "(place gear jig)"], 1, "unknown skill 'pick'"),
        ([], None, "short of the goal"),
    ],
)
def test_a_bad_plan_is_refused_at_its_line(tmp_path, lines, line, cause):
    error = refusal(write_plan(tmp_path / "bad.plan", lines))
    assert (error.line, cause in error.cause) == (line, True), error


def test_a_run_that_failed_or_is_cut_off_is_refused(trace):
    play(plan=PLAN, trace=trace, fail_rate=1, max_replans=0)
    assert "did not reach its goal: fetch(cloth) has spent" in refusal(trace).cause
    play(plan=PLAN, trace=trace)
    whole = trace.read_text()
    trace.write_text(whole + json.dumps({"type": "judged", "t": 30, "success": False}) + "\n")
    assert refusal(trace).line == whole.count("\n") + 1
    trace.write_text(whole[: len(whole) // 2])
    assert "cut off" in refusal(trace).cause


def test_a_trace_of_another_domain_is_refused_even_if_its_names_fit(trace, tmp_path):
    assert "not a run of the domain table" in refusal(SAMPLES / "v1" / "trace.jsonl").cause
    play(plan=PLAN, trace=trace)
    (tmp_path / "domain.yaml").write_text((FOLDER / "domain.yaml").read_text().replace("[stored(x),", "[wiped,"))
    (tmp_path / "task.yaml").write_text(TASK.read_text())
    error = refusal(trace, load_task(tmp_path / "task.yaml"))
    assert "fetch(cloth) needs wiped" in error.cause
    assert json.loads(trace.read_text().splitlines()[error.line - 1])["type"] == "attempt_started"


def test_a_damaged_trace_is_read_or_refused(assemble, trace):
    draw, sample, refused = random.Random(0), (SAMPLES / "v1" / "trace.jsonl").read_bytes(), 0
    for _ in range(300):
        trace.write_bytes(mutate(sample, draw))
        try:
            assert read(trace, assemble).lessons
        except TaskError as error:
            assert error.file == str(trace)
            refused += 1
    assert 0 < refused < 300
