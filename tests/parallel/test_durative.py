"""Durative actions with their full meaning."""

import json

import pytest

from bt_exec import SkillFailed, TaskError
from bt_exec.planning import read_plan, scheduler
from bt_exec.planning.search import temporal
from bt_exec.planning.temporal.timetable import makespan
from bt_exec.runtime.events import AttemptEnded
from tests.bench import pddl_task, raiser
from tests.parallel.crew import FIRING, KILN, POTS, Crew, kilns
from tests.parallel.durative_tasks import action, simulated, texts
from tests.parallel.validator import as_plan, kairos_accepts


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(scheduler, "_POLISH", 0.3)
    monkeypatch.setattr(scheduler, "_found", {})


@pytest.fixture
def files(tmp_path):
    (tmp_path / "domain.pddl").write_text(f"(define (domain test) {KILN})")
    (tmp_path / "problem.pddl").write_text(f"(define (problem test) (:domain test) {POTS})")
    (tmp_path / "plan").write_text("\n".join(FIRING))
    return tmp_path / "problem.pddl", tmp_path / "plan"


def test_a_problem_that_needs_overlap_is_refused_without_parallel(cli, files):
    with pytest.raises(TaskError, match=r"domain.pddl:5: required concurrency .* pass parallel=True"):
        Crew(kilns()).executor(parallel=False)
    for command in ("plan", "run", "check", "tree", "eval"):
        refused = cli(command, files[0])
        assert (refused.returncode, refused.stderr.strip().endswith("add --parallel")) == (2, True)
    assert cli("check", files[0], "--plan", files[1], "--parallel").stderr == ""


def test_plan_prints_a_temporal_plan_and_run_gives_a_valid_timeline(cli, files):
    pytest.importorskip("kairos")
    lines = cli("plan", files[0], "--parallel").stdout.splitlines()
    assert lines[0].startswith("0.000: (heat ") and lines[0].endswith(" [5.000]")
    assert kairos_accepts(KILN, POTS, lines)
    timeline = json.loads(cli("run", files[0], "--parallel", "--json").stdout)["timeline"]
    assert [(each["outcome"], *each) for each in timeline] == [("done", "step", "start", "end", "outcome")] * 6
    assert kairos_accepts(KILN, POTS, as_plan(kilns(), timeline))
    assert max(each["end"] for each in timeline) < 10


def test_a_timed_plan_keeps_its_overlaps_and_an_envelope_starts_no_sooner_than_it_can_last(files):
    crew = Crew(kilns())
    assert crew.blind(plan=read_plan(files[1], crew.task), max_retries=0, max_replans=0).run()
    assert crew.overlapped("heat(k)", "heat(j)")
    ((lit, out),) = crew.spans("heat(j)")
    assert lit < crew.spans("fire(c, j)")[0][0] < crew.spans("fire(d, j)")[0][1] < out


def test_a_plan_that_is_invalid_side_by_side_moves_nothing():
    crew = Crew(kilns())
    result = crew.blind(plan=[line.replace("3.100", "1.000") for line in FIRING], max_replans=0).run()
    assert (result.reason, result.steps) == ("no valid plan: step 6, fire(d, j), needs hot(j) while it runs", [])


def test_a_failure_stops_what_relied_on_it_and_nothing_else():
    crew = Crew(kilns().with_goal(["fired(a)", "not cold(j)"]))
    executor = crew.blind(plan=["0: (heat k) [5]", "0.1: (heat j) [5]", "0.2: (fire a k) [2]"], max_replans=0)
    crew.on("step", "fire(a, k)", lambda: crew.on("step", "heat(k)", raiser(SkillFailed("no gas"))))
    assert executor.run()
    failed, relied = crew.heard(AttemptEnded)[:2]
    assert (str(relied.step), relied.detail, relied.time) == (
        "fire(a, k)",
        "it relied on heat(k) for hot(k)",
        failed.time,
    )
    assert (crew.endings("heat(j)"), crew.endings("heat(k)")) == (["done"], ["failed", "done"])


def test_a_step_waits_to_see_the_start_effect_that_it_needs_and_is_stopped_when_that_goes():
    crew = Crew(kilns().with_goal(["fired(a)"]), {"heat(k)": ["hang"], "fire(a, k)": ["hang"]})
    crew.hook = lambda call, _: (
        call == "observe" and crew.ticks in (6, 9) and crew.change("not " * (crew.ticks == 9) + "hot(k)")
    )
    executor = crew.executor(plan=FIRING[:2])
    crew.tick_until(executor.tick, "stop", "fire(a, k)")
    assert (crew.when("start", "fire(a, k)"), crew.when("stop", "fire(a, k)")) == ([6], [9])


def test_no_retry_starts_that_its_envelope_would_not_outlast():
    crew = Crew(kilns().with_goal(["fired(a)"]), {"fire(a, k)": ["fail"] * 2})
    crew.blind(plan=FIRING[:2], max_replans=0).run()
    assert crew.endings("fire(a, k)") == ["failed", "failed"]


def test_an_at_end_condition_is_checked_at_the_end():
    task = pddl_task(
        *texts(action("x", 2, "(at end (p))", "(at end (a))"), action("y", 1, "", "(at end (p))"), goal="(a)")
    )
    crew = Crew(task, {"y": ["hang"]})
    result = crew.blind(plan=["0: (x) [2]", "0.5: (y) [1]"], max_retries=0, max_replans=0).run()
    assert (result.success, crew.heard(AttemptEnded)[0].detail) == (False, "p did not hold at its end")


@pytest.mark.parametrize(
    "files",
    [
        pytest.param(
            texts(
                action("left", 2, "(over all (q))", "(at start (p)) (at end (not (p))) (at end (a))"),
                action("right", 2, "(over all (p))", "(at start (q)) (at end (not (q))) (at end (b))"),
            ),
            id="each needs the other",
        ),
        pytest.param(
            texts(
                action("hold", 3, "", "(at start (p)) (at end (not (p))) (at end (a))"),
                action("weld", 3, "(over all (p))", "(at end (b))"),
            ),
            id="no time to spare",
        ),
        pytest.param(
            texts(
                action("hold", "(<= ?duration 20)", "", "(at start (p)) (at end (not (p)))"),
                action("weld", "(/ 10 3)", "(over all (p))", "(at end (a))"),
                action("trim", 0.7, "(at start (a)) (over all (p))", "(at end (b))"),
            ),
            id="as long as it takes",
        ),
        pytest.param(
            texts(
                action("fill", "(n)", "", "(at end (increase (m) ?duration)) (at end (a))"),
                action("tune", 1, "", "(at end (increase (n) 1)) (at end (increase (m) 1)) (at end (b))"),
                init="(= (n) 3) (= (m) 0)",
                goal="(a) (b) (= (m) 4)",
            ),
            id="numbers",
        ),
    ],
)
def test_awkward_overlaps_run_as_planned(files, request):
    plans = {
        "each needs the other": ["0: (left) [2]", "0: (right) [2]"],
        "no time to spare": ["0: (hold) [3]", "0: (weld) [3]"],
        "as long as it takes": ["0: (hold) [4.035]", "0.001: (weld) [3.333]", "3.335: (trim) [0.7]"],
        "numbers": ["0: (fill) [3]", "0.5: (tune) [1]"],
    }
    task, plan = pddl_task(*files), plans[request.node.callspec.id]
    assert kairos_accepts(*files, plan)
    episode = simulated(task, plan)
    assert (episode.success, episode.retries, episode.replans) == (True, 0, 0)
    assert kairos_accepts(*files, as_plan(task, episode.timeline))


def test_a_number_that_is_not_sensed_keeps_the_count_of_steps_that_overlap():
    adds = (action(name, 1, "", f"(at end (increase (n) 1)) (at end ({name}))") for name in "ab")
    crew = Crew(pddl_task(*texts(*adds, init="(= (n) 0)", goal="(a) (b) (= (n) 2)")))
    assert crew.blind(plan=["a", "b"], max_replans=0).run()
    assert crew.spans("a") == crew.spans("b")


@pytest.mark.parametrize(
    ("needs", "others", "span"),
    [
        ("(at start (p))", [action("mend", 9, "", "(at end (p))")], 4),
        ("(at start (p))", [], 7),
        ("(over all (p))", [action("mend", 9, "", "(at end (p))")], 7),
    ],
    ids=["a failure can be mended", "a failure is a dead end", "lateness would cut it short"],
)
def test_the_planner_overlaps_steps_that_interfere_only_where_little_is_at_stake(needs, others, span):
    pytest.importorskip("kairos")
    spoiler = action("y", 4, "", "(at end (b)) (at end (not (p)))")
    task = pddl_task(*texts(action("x", 3, needs, "(at end (a))"), spoiler, *others, init="(p)"))
    assert makespan(scheduler.solve_parallel(task).steps) == pytest.approx(span, abs=0.01)
    assert makespan(scheduler.solve_parallel(task, cautious=True).steps) == pytest.approx(7, abs=0.01)


def test_without_kairos_independent_steps_still_overlap_and_the_rest_says_why_not(monkeypatch):
    monkeypatch.setattr(temporal, "installed", lambda: None)
    task = pddl_task(*texts(action("x", 3, "", "(at end (a))"), action("y", 4, "", "(at end (b))")))
    assert makespan(scheduler.solve_parallel(task).steps) == 4
    assert scheduler.solve_parallel(kilns()).reason.endswith("planned by Kairos, which is not installed")


def test_a_failed_attempt_changes_nothing_in_the_symbolic_world():
    moves = [action("x", 3, "(at start (p))", "(at start (not (p))) (at end (a))"), action("y", 4, "", "(at end (b))")]
    episodes = [simulated(pddl_task(*texts(*moves, init="(p)")), ["x", "y"], seed, fail_rate=0.4) for seed in range(8)]
    assert [(episode.success, episode.replans) for episode in episodes] == [(True, 0)] * 8
    attempts = {
        (each["step"], round(each["end"] - each["start"], 3), each["outcome"]) for e in episodes for each in e.timeline
    }
    assert attempts == {(step, seconds, why) for step, seconds in (("x", 3), ("y", 4)) for why in ("done", "failed")}
