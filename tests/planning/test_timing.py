"""Bounds on durations, and timed plans whose steps overlap."""

import json

import pytest

from bt_exec.planning import TaskError, find_plan, solve, validate
from bt_exec.planning.plans.files import review_plan

SOAK = """(:predicates (soft)) (:functions (least) (most))
    (:durative-action soak :duration {} :effect (and (at end (soft)) {}))"""

KILN = """(:predicates (cold ?k) (fired ?k) (measured ?k) (lit) (glazed) (read) (swept))
    (:durative-action fire :parameters (?k) :duration (= ?duration 9)
      :condition (at start (cold ?k)) :effect (and (at end (not (cold ?k))) (at end (fired ?k))))
    (:durative-action measure :parameters (?k) :duration (= ?duration 2)
      :condition (over all (cold ?k)) :effect (at end (measured ?k)))
    (:durative-action shine :duration (= ?duration 5) :effect (and (at start (lit)) (at end (not (lit)))))
    (:durative-action study :duration (= ?duration 1) :condition (over all (lit)) :effect (at end (read)))
    (:durative-action rewire :duration (= ?duration 1) :condition (at start (glazed)) :effect (at end (lit)))"""


def soak(pddl, duration, effect="", init="(= (least) 40) (= (most) 500)"):
    return pddl(SOAK.format(duration, effect), f"(:init {init}) (:goal (soft))")


@pytest.mark.parametrize(
    ("duration", "timeout"),
    [
        ("(and (>= ?duration (least)) (<= ?duration (most)))", 1000),
        ("(and (<= ?duration 900) (at start (<= ?duration (* 10 (least)))) (> ?duration 1))", 800),
        ("(and (>= ?duration 5) (>= ?duration (most)))", 1000),
        ("(and (<= ?duration (most)) (= ?duration 70))", 140),
        ("(and (>= ?duration (least)) (<= ?duration 40))", 120),
        ("(at end (<= ?duration (most)))", 1000),
        ("(>= ?duration -5)", 120),
        ("(and)", 120),
    ],
)
def test_the_timeout_allows_for_the_longest_duration(pddl, duration, timeout):
    assert [step.timeout for step in find_plan(soak(pddl, duration))] == [timeout]


@pytest.mark.parametrize(
    ("duration", "asked"),
    [
        ("(and (>= ?duration (most)) (<= ?duration (least)))", ">= 500 and <= 40"),
        ("(and (<= ?duration 2) (>= ?duration 3))", "<= 2 and >= 3"),
        ("(and (> ?duration 40) (<= ?duration (least)))", "> 40 and <= 40"),
        ("(and (= ?duration 41) (<= ?duration (least)))", "= 41 and <= 40"),
        ("(and (= ?duration 1) (= ?duration 2))", "= 1 and = 2"),
        ("(and (>= ?duration -9) (<= ?duration (- 0 (least))))", ">= -9 and <= -40"),
    ],
)
def test_a_step_with_an_empty_range_does_not_apply(pddl, duration, asked):
    task, fault = soak(pddl, duration), f"has no legal duration: it would have to be {asked}"
    assert solve(task).reason == f"no plan: the goal soft cannot be reached (soak {fault})"
    with pytest.raises(TaskError, match=f"step 1, soak, {fault}"):
        validate(task, ["soak"])


@pytest.mark.parametrize("duration", ["(>= ?duration (least))", "(and (>= ?duration 1) (<= ?duration (least)))"])
def test_a_bound_with_no_value_is_named(pddl, duration):
    assert solve(soak(pddl, duration, init="")).reason.endswith("(soak uses least, which has no value at the start)")


def test_a_bound_at_the_end_sees_the_start(pddl):
    bounds, drain = "(and (>= ?duration (least)) (at {} (<= ?duration (most))))", "(at start (decrease (most) 470))"
    assert len(find_plan(soak(pddl, bounds.format("start"), drain))) == 1
    assert find_plan(soak(pddl, bounds.format("end"), drain)) is None
    with pytest.raises(TaskError, match=r"uses \?duration, which depends on 'most', and its start changes"):
        soak(pddl, "(at end (= ?duration (most)))", "(at start (decrease (most) ?duration))")


def test_bounds_follow_the_numbers_along_a_plan(pddl):
    domain = """(:predicates (boiled) (full)) (:functions (water))
        (:action fill :precondition (not (full)) :effect (and (full) (increase (water) 300)))
        (:durative-action boil :duration (= ?duration (water))
          :condition (at start (full)) :effect (at end (boiled)))"""
    problem = "(:init (= (water) 1)) (:goal (boiled))"
    task = pddl(domain, problem)
    assert find_plan(task)[1].timeout == validate(task, ["fill", "boil"])[1].timeout == 602
    assert find_plan(pddl(domain.replace("increase", "decrease"), problem)) is None


@pytest.fixture
def kiln(pddl, tmp_path):
    def review(plan, goal="(fired a) (measured a)", count=0):
        names = ["a", *(f"k{number}" for number in range(count))]
        cold = " ".join(f"(cold {name})" for name in names)
        task = pddl(KILN, f"(:objects {' '.join(names)}) (:init {cold}) (:goal (and {goal}))")
        (tmp_path / "plan").write_text(plan)
        return review_plan(tmp_path / "plan", task)

    return review


@pytest.mark.parametrize(
    "plan",
    [
        "0: (fire a) [9]\n0: (measure a) [2]",
        "0.000: (fire a) [9.000]\n6.500: (measure a) [2.000]",
        "0.0000: (FIRE A) [D:9.00; C:1.00]\n7.0003: (MEASURE A) [D:2.00; C:1.00]",
        "0.0: (fire a)\n0.5: (measure a)",
    ],
)
def test_steps_that_overlap_are_put_in_an_order_that_works(kiln, plan):
    reading = kiln(plan)
    assert (list(map(str, reading.steps)), reading.fault) == (["measure(a)", "fire(a)"], "")
    assert reading.notes[0].endswith("measure(a) goes before fire(a)")


def test_many_steps_that_overlap_are_ordered_too(kiln):
    names = ["a", *(f"k{number}" for number in range(60))]
    plan = [f"0: (fire {name}) [9]\n" for name in names] + [f"1: (measure {name}) [2]\n" for name in names]
    reading = kiln("".join(plan), count=60)
    assert (len(reading.steps), reading.fault) == (122, "")


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ("0: (fire a) [9]\n9.001: (measure a) [2]", "step 2, measure(a), needs cold(a)"),
        ("1. fire(a)\n2. measure(a)", "step 2, measure(a), needs cold(a)"),
        ("0: (fire a)\n1: (measure a)", "step 2, measure(a), needs cold(a)"),
        ("0: (fire a) [9]\n8: (measure a) [2]", "step 2, measure(a), needs cold(a) while it runs"),
        ("0: (fire a) [90]\n20: (measure a) [2]", "step 1, fire(a), is given a duration of 90, and takes at most 9"),
        ("0: (fire a) [9]\n1: (measure a) [2]\n10: (fire a) [9]", "step 3, fire(a), needs cold(a)"),
        ("0: (shine) [5]\n1: (study) [1]", "the plan ends short of the goal fired(a)"),
    ],
)
def test_a_plan_that_is_wrong_in_its_own_terms_is_blamed(kiln, plan, fault):
    reading = kiln(plan)
    assert (reading.fault, reading.needs_overlap) == (fault, False)


def test_check_and_run_take_the_order_that_works(kiln, cli, tmp_path):
    kiln("0: (fire a) [9]\n1: (measure a) [2]")
    arguments = (tmp_path / "problem.pddl", "--plan", tmp_path / "plan")
    assert cli("check", *arguments).returncode == 0
    episode = json.loads(cli("run", *arguments, "--max-replans", 0, "--json").stdout)
    assert (episode["success"], episode["steps"]) == (True, ["measure(a)", "fire(a)"])


@pytest.mark.parametrize("command", [["check"], ["run"], ["run", "--max-replans", 0]])
def test_a_plan_that_needs_its_overlap_is_not_blamed(kiln, cli, tmp_path, command):
    kiln("0: (shine) [5]\n0.001: (study) [1]", goal="(read)")
    done = cli(*command, tmp_path / "problem.pddl", "--plan", tmp_path / "plan")
    assert done.returncode == 1
    assert "its steps overlap, as study and shine do, and one skill runs at a time" in done.stderr
    assert "step 2" not in done.stdout + done.stderr


def test_no_plan_is_final_only_if_overlap_would_not_help(pddl):
    needs_overlap = solve(pddl(KILN, "(:objects a) (:goal (read))")).reason
    assert "cannot be reached while one skill runs at a time" in needs_overlap
    assert needs_overlap.endswith("with steps that overlap, a plan may still exist")
    assert "may still exist" not in solve(pddl(KILN, "(:objects a) (:goal (fired a))")).reason


def test_decimal_stamps_one_apart_are_times_and_an_illegal_duration_is_noted(pddl, tmp_path):
    task = pddl(KILN, "(:objects k) (:init (cold k)) (:goal (and (fired k) (measured k)))")
    (tmp_path / "plan").write_text("0.0: (fire k)\n1.0: (measure k)\n")
    assert [step.skill for step in review_plan(tmp_path / "plan", task).steps] == ["measure", "fire"]
    (tmp_path / "plan").write_text("0.0: (measure k) [2]\n3.0: (fire k) [700]\n")
    assert "fire(k) is given a duration of 700, and takes at most 9" in review_plan(tmp_path / "plan", task).notes[0]
