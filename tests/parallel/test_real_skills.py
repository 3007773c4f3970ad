"""Durative steps whose skills, sensors and needs are not as plain as a plan makes out."""

import pytest

from bt_exec.planning.plans.written import validate_parallel
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timetable import timetable
from tests.bench import pddl_task
from tests.parallel.crew import FIRING, Crew, kilns
from tests.parallel.durative_tasks import action, simulated, texts
from tests.parallel.validator import as_plan, kairos_accepts

ONCE = {"max_retries": 0, "max_replans": 0}


@pytest.mark.parametrize("pace", [0.5, 1.25, 3])
def test_skills_that_are_all_faster_or_slower_than_planned_need_no_retry(pace):
    crew = Crew(kilns())
    executor = crew.blind(plan=FIRING, **ONCE)
    crew.ticks_of = lambda step, planned=crew.ticks_of: round(pace * planned(step))
    assert executor.run()


def test_the_room_that_a_plan_leaves_between_two_ends_absorbs_lateness():
    first, second = action("x", 5, "", "(at end (a)) (at end (not (b)))"), action("y", 5, "", "(at end (b))")
    crew = Crew(pddl_task(*texts(first, second)))
    executor = crew.blind(plan=["0: (x) [5]", "2: (y) [5]"], **ONCE)
    crew.ticks_of = {"x": 48, "y": 40}.get
    assert executor.run()
    assert crew.overlapped("x", "y")


def test_a_lamp_is_lit_before_the_last_goes_out_if_a_step_needs_either():
    lamps = (action(f"lamp-{x}", 5, "", f"(at start ({x})) (at end (not ({x})))") for x in "pq")
    task = pddl_task(*texts(*lamps, action("fix", 9.6, "(over all (or (p) (q)))", "(at end (a))"), goal="(a)"))
    episode = simulated(task, ["0: (lamp-p) [5]", "0.1: (fix) [9.6]", "4.9: (lamp-q) [5]"])
    assert (episode.success, episode.retries) == (True, 0)


def test_a_step_starts_inside_one_that_may_last_longer_than_planned():
    hold = action("hold", "(<= ?duration 9)", "", "(at start (p)) (at end (not (p)))")
    crew = Crew(pddl_task(*texts(hold, action("x", 2, "(over all (p))", "(at end (a))"), goal="(a)")))
    executor = crew.blind(plan=["0: (hold) [2.002]", "0.001: (x) [2]"], **ONCE)
    crew.ticks_of = {"hold": 24, "x": 16}.get
    assert executor.run()


def test_a_start_effect_is_not_watched_until_a_sensor_has_seen_it():
    crew = Crew(pddl_task(*texts(action("x", 2, "(over all (p))", "(at start (p)) (at end (a))"), goal="(a)")))
    answers = {3: None, 4: False, 5: False, 6: True, 7: False}
    executor = crew.executor(
        plan=["x"], predicates={"p": lambda _: answers.get(crew.ticks, False)}, assumed=["a"], **ONCE
    )
    crew.ticks_of = lambda step: 16
    executor.run()
    assert (crew.when("start", "x"), crew.when("stop", "x")) == ([2], [7])


@pytest.mark.parametrize(
    ("files", "plan"),
    [
        pytest.param(
            texts(
                action("unpack", 1, "", "(at end (not (p)))"),
                action("go", 2, "", f"(at end (a)) (when (at {moment} (p)) (at end (not (b))))"),
                init="(p) (b)",
            ),
            ["unpack", "go"],
            id=f"a step that keeps an effect from firing at the {moment}",
        )
        for moment in ("start", "end")
    ]
    + [
        pytest.param(
            texts(
                *(
                    action(name, 5, "", f"(at start ({name[-1]})) (at end (not ({name[-1]})))")
                    for name in ("lamp-p", "lamp-q")
                ),
                action("fix", 8, "(over all (or (p) (q)))", "(at end (a))"),
                goal="(a)",
            ),
            ["0: (lamp-p) [5]", "0.1: (fix) [8]", "4: (lamp-q) [5]"],
            id="a relay",
        ),
        pytest.param(
            texts(
                action("charge", "(/ (- 10 (n)) 3)", "", "(at end (increase (n) (* ?duration 3)))"),
                action("go", 1, "(at start (>= (n) 9.9999))", "(at end (a))"),
                init="(= (n) 3)",
                goal="(a)",
            ),
            ["charge", "go"],
            id="a duration that an effect reads",
        ),
        pytest.param(
            texts(
                action("hold", 0.06, "", "(at start (p)) (at end (not (p)))"),
                action("x", 0.02, "(over all (p))", "(at end (a))"),
                action("y", 0.02, "(at start (a)) (over all (p))", "(at end (b))"),
            ),
            ["0: (hold) [0.06]", "0.001: (x) [0.02]", "0.022: (y) [0.02]"],
            id="brief steps",
        ),
    ],
)
def test_every_step_runs_once_and_the_timetable_and_the_run_are_valid(files, plan):
    task = pddl_task(*files)
    timed = timetable(Schedule(task, validate_parallel(task, plan, task.init), task.init))
    assert kairos_accepts(*files, [step.line for step in timed])
    episode = simulated(task, plan)
    assert (episode.success, len(episode.steps)) == (True, len(plan))
    assert kairos_accepts(*files, as_plan(task, episode.timeline))
