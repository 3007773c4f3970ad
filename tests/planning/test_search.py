"""The planner against a plain breadth-first search, which shares none of its grounding, pruning or encoding."""

import itertools
import math
import random
import sys

import pytest

from bt_exec.planning import TaskError, find_plan, load_task, planner, solve, validate
from bt_exec.planning.search.clock import Deadline
from bt_exec.planning.search.greedy import Greedy
from bt_exec.planning.search.grounding import grounded
from bt_exec.planning.search.kairos import ask_kairos
from bt_exec.planning.search.landmarks import find_landmarks
from bt_exec.planning.search.relaxation import Relaxation


def shortest_length(task, state=None):
    steps = [
        task.universe.step(skill, args)
        for skill in task.domain.skills.values()
        for args in itertools.product(*(task.universe.members(each.kind) for each in skill.parameters))
        if not task.domain.distinct or len(set(args)) == len(args)
    ]
    layer, seen = [task.state(state)], set()
    for length in itertools.count():
        following = []
        for each in layer:
            facts = task.facts(each)
            if task.goal.holds(facts):
                return length
            for step in steps:
                if step.condition.holds(facts):
                    result = step.outcome(facts).apply(each)
                    key = (result, tuple(result.numbers.items()))
                    if key not in seen and not any(map(math.isnan, result.numbers.values())):
                        seen.add(key)
                        following.append(result)
        if not (layer := following):
            return None


def random_task(pddl, rng):
    def atom(terms, names="pqrs"):
        name = rng.choice(names)
        return f"({name} {' '.join(rng.choices(terms, k={'p': 1, 'q': 1, 'r': 0, 's': 2, 'd': 1}[name]))})"

    def literal(terms, names):
        return atom(terms, names) if rng.random() < 0.65 else f"(not {atom(terms, names)})"

    def condition(terms, depth=2, names="pqrsd"):
        kind = rng.choice(["literal"] * 5 + ["and", "and", "or", "forall", "exists", "=", "<"]) if depth else "literal"
        if kind in ("and", "or"):
            return f"({kind} {condition(terms, depth - 1, names)} {condition(terms, depth - 1, names)})"
        if kind in ("forall", "exists"):
            return f"({kind} (?z) {condition([*terms, '?z'], depth - 1, names)})"
        if kind == "=":
            return f"(not (= {rng.choice(terms)} {rng.choice(terms)}))"
        return f"({rng.choice('<>=')} (n) {rng.randrange(3)})" if kind == "<" else literal(terms, names)

    def effect(terms):
        kind = rng.choice(["literal"] * 4 + ["when", "forall"])
        if kind == "forall":
            return f"(forall (?w) (when {condition([*terms, '?w'], 1)} {literal(['?w'], 'pq')}))"
        return f"(when {condition(terms, 1)} {literal(terms, 'pqr')})" if kind == "when" else literal(terms, "pqr")

    def action(name):
        terms = ["?x", "?y"]
        count = rng.choice(["", "", "(assign (n) 0)", "(when (< (n) 2) (increase (n) 1))"])
        if durative:
            return f"""(:durative-action {name} :parameters (?x ?y) :duration (= ?duration 1)
                :condition (and (at start {condition(terms, 1)}) (over all {condition(terms, 0, "pqs")}))
                :effect (and (at start {literal(terms, "pqr")}) (at end (and {effect(terms)} {count}))))"""
        effects = f"(and {effect(terms)} {effect(terms)} {count})"
        return f"(:action {name} :parameters (?x ?y) :precondition {condition(terms)} :effect {effects})"

    durative, objects = rng.random() < 0.3, ["a", "b", "c"]
    cycle = "" if durative else "(exists (?y) (and (s ?x ?y) (d ?y)))"
    domain = f"""(:predicates (p ?x) (q ?x) (r) (s ?x ?y) (d ?x)) (:functions (n))
        (:derived (d ?x) (or {condition(["?x"], 1, "pqr")} {cycle})) {" ".join(map(action, "efgh"))}"""
    init = " ".join(atom(objects, "pqrsss") for _ in range(6))
    goal = " ".join(condition(objects, 1, "ppqqrd") for _ in range(3))
    return pddl(domain, f"(:objects a b c) (:init {init} (= (n) 0)) (:goal (and {goal}))")


@pytest.mark.parametrize("seed", range(60))
def test_random_tasks_get_shortest_plans_or_a_true_no(pddl, seed, monkeypatch):
    task = random_task(pddl, random.Random(seed))
    expected, solution = shortest_length(task), solve(task)
    monkeypatch.setattr(planner, "_ASTAR_WORK", -1)
    monkeypatch.setattr(planner, "Greedy", lambda space, **_: Greedy(space, landmarks=seed % 2 == 0))
    greedy = solve(task)
    if expected is None:
        assert (solution.steps, greedy.steps) == (None, None)
        assert "cannot be reached" in solution.reason
        assert "cannot be reached" in greedy.reason
    else:
        assert len(validate(task, solution.steps)) == expected
        validate(task, greedy.steps)


def blocks(tmp_path, count):
    names = [f"b{number}" for number in range(count)]
    (tmp_path / "blocks.yaml").write_text(f"domain: blocks\nobjects: {{block: {names}}}\ngoal: []")
    return load_task(tmp_path / "blocks.yaml")


def towers(task, rng):
    names = rng.sample(list(task.objects), len(task.objects))
    pairs = [(upper, lower) for upper, lower in itertools.pairwise(names) if rng.random() < 0.8]
    return [f"on({upper}, {lower})" for upper, lower in pairs], set(names) - {lower for _, lower in pairs}


def rearrangement(task, rng, *more):
    stacked, tops = towers(task, rng)
    seen = [f"{predicate}({name})" for name in task.objects for predicate in ("located", "in_workspace")]
    return task.with_goal(towers(task, rng)[0]), task.state([*stacked, *seen, *(f"on_top({n})" for n in tops), *more])


def test_four_blocks_get_shortest_plans(tmp_path):
    base = blocks(tmp_path, 4)
    for seed in range(4):
        task, state = rearrangement(base, random.Random(seed))
        assert len(validate(task, find_plan(task, state), state)) == shortest_length(task, state)


def test_eight_blocks_get_the_same_plan_whatever_was_planned_before(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "kairos", None)
    used = blocks(tmp_path, 8)
    first, state = rearrangement(used, random.Random(1), "close(b7, b0)", "hides(b1, b2)")
    validate(first, find_plan(first, state), state)
    plans = [find_plan(*rearrangement(task, random.Random(2))) for task in (used, blocks(tmp_path, 8))]
    assert plans[0] == plans[1]
    assert len(plans[0]) <= 2 * 2 * 8


def test_a_replan_may_start_from_atoms_that_init_never_had(edited):
    task = edited("workshop", ", reachable(jig)", "")
    assert solve(task).reason.startswith("no plan: the goal at(cog, jig) cannot be reached")
    assert len(find_plan(task, task.init | {task.atom("reachable(jig)")})) == 3


@pytest.mark.parametrize(
    ("init", "obstacle"),
    [
        ("(at a)", "(go(a, b) needs lit, which does not hold at the start, and no skill brings it about)"),
        ("(lit)", "and 'at' holds of nothing at the start)"),
        ("(at a) (lit) (shut b)", "(go(a, b) needs not shut(b), which does not hold at the start, and no skill"),
    ],
)
def test_an_unreachable_goal_is_traced_to_what_is_missing(pddl, init, obstacle):
    domain = """(:predicates (at ?x) (seen ?x) (lit) (shut ?x))
        (:action look :parameters (?x) :precondition (at ?x) :effect (seen ?x))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (lit) (not (shut ?y))) :effect (at ?y))"""
    assert obstacle in solve(pddl(domain, f"(:objects a b) (:init {init}) (:goal (seen b))")).reason


@pytest.mark.parametrize("use", [":precondition (> (n) 1) :effect (g)", ":effect (and (g) (increase (n) 1))"])
def test_a_number_with_no_value_is_named(pddl, use):
    task = pddl(f"(:predicates (g)) (:functions (n)) (:action do {use})", "(:goal (g))")
    assert solve(task).reason.endswith("(do uses n, which has no value at the start)")


def test_landmarks_are_what_every_way_to_the_goal_passes(pddl):
    domain = """(:predicates (at ?x) (next ?x ?y))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y)) :effect (at ?y))"""
    roads = " ".join(f"(next {x} {y})" for x, y in ("ab", "ac", "bd", "cd", "de"))
    task, deadline = pddl(domain, f"(:objects a b c d e) (:init (at a) {roads}) (:goal (at e))"), Deadline(10)
    with grounded(task, task.init, deadline) as grounding:
        space, _ = planner._open(task, task.init, grounding, deadline)
    found = find_landmarks(space, Relaxation(space.encoding, space.actions, space.goal.relaxed))
    assert {atom.args[0] for atom, bit in space.encoding.positions.items() if found >> bit & 1} == set("ade")


def test_goals_that_exclude_each_other_are_named(tmp_path):
    task, state = rearrangement(blocks(tmp_path, 8), random.Random(0))
    reason = solve(task.with_goal(["on(b0, b1)", "on(b1, b0)"]), state).reason
    assert reason == "no plan: the goal on(b0, b1) cannot be reached together with on(b1, b0)"


def test_running_out_of_time_is_told_from_having_no_plan(pddl):
    task = pddl("(:functions (n)) (:action up :effect (increase (n) 2))", "(:init (= (n) 0)) (:goal (= (n) 1))")
    solution = solve(task, time_limit=0.05)
    assert (solution.steps, solution.timed_out) == (None, True)
    assert "ran out of time" in solution.reason


def test_a_goal_that_holds_needs_no_steps(edited):
    assert find_plan(edited("rover").with_goal(["at(base)"])) == []


@pytest.mark.parametrize("name", ["workshop", "warehouse", "rover"])
def test_kairos_solves_each_kind_of_task(edited, name, monkeypatch):
    pytest.importorskip("kairos")
    task = edited(name)
    validate(task, ask_kairos(task, task.init, 10).steps)
    monkeypatch.setattr(planner, "_ASTAR_WORK", -1)
    monkeypatch.setattr(planner, "_GREEDY_WORK", -1)
    validate(task, find_plan(task))


def test_the_search_carries_on_without_kairos(edited, monkeypatch):
    monkeypatch.setitem(sys.modules, "kairos", None)
    for name in ("_ASTAR_WORK", "_GREEDY_WORK", "_MOST_STEPS_BEFORE_KAIROS"):
        monkeypatch.setattr(planner, name, -1)
    assert len(find_plan(edited("warehouse"))) == 8


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (["place(cog, jig)"], r"step 1, place\(cog, jig\), needs holding\(cog\)"),
        (["(pick cog bin)", "plaice(cog, jig)"], "step 2: unknown skill 'plaice'; did you mean 'place'"),
        (["pick(cog, bin)", "place(cog, jig)"], "the plan ends short of the goal parked"),
        ([("place", "cog", "jig")], r"step 1, place\(cog, jig\), needs"),
        ("park", "a plan is a list of steps"),
    ],
)
def test_invalid_plans_say_where_they_fail(edited, plan, message):
    with pytest.raises(TaskError, match=message):
        validate(edited("workshop"), plan)
