"""What a policy plans, and how the tree runs it."""

import itertools
import pickle
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from bt_exec import TaskError, load_task
from bt_exec.imitation import Policy, imitate
from bt_exec.imitation.network import Network, shapes
from bt_exec.planning import Solution, State, find_plan, solve
from bt_exec.runtime.events import AttemptEnded
from tests.imitation.table import ORDER, TASK, laying, play, write_plan

BEFORE = [
    *(("cloth", x) for x in ORDER[1:]),
    *((x, "candle") for x in ORDER[:-1]),
    ("plate", "bowl"),
    ("knife", "fork"),
]


def in_order(items):
    return all(items.index(first) < items.index(then) for first, then in BEFORE)


ALLOWED = [list(order) for order in itertools.permutations(ORDER) if in_order(order)]


def laid(steps):
    return list(dict.fromkeys(str(step)[4:-1] for step in steps if str(step).startswith("lay")))


def after(task, steps):
    state = task.init
    for step in map(task.step, steps):
        state = step.outcome(task.facts(state)).apply(state)
    return task.with_init(state)


def own_task(folder, domain, task):
    (folder / "domain.yaml").write_text(domain)
    (folder / "task.yaml").write_text(f"domain: domain.yaml\n{task}")
    return load_task(folder / "task.yaml")


@pytest.fixture(scope="module")
def table():
    return load_task(TASK)


@pytest.fixture(scope="module")
def policy(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shown")
    for index, order in enumerate(Random(0).sample(ALLOWED, 15)):
        write_plan(folder / f"{index}.plan", laying(order))
    return imitate(table, folder)


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_the_shown_order_is_kept_through_faults_with_a_step_that_the_goal_does_not_need(table, policy, strategy):
    assert not in_order(laid(find_plan(table)))
    for seed in range(5):
        result = play(table, seed, planner=policy, fail_rate=0.2, disturb=strategy == "reactive", strategy=strategy)
        assert result.success and result.steps[0] == "wipe" and in_order(laid(result.steps))


def test_it_carries_on_in_order_from_any_point_of_orders_that_it_never_saw(table, policy):
    assert len(ALLOWED) == 30
    for order, count in itertools.product(ALLOWED, range(1, 15, 3)):
        done = laying(order)[:count]
        assert in_order(laid([*done, *policy(after(table, done)).steps]))


def test_it_finishes_what_was_begun_out_of_order(table, policy):
    begun = after(table, ["fetch(candle)", "lay(candle)", "fetch(fork)"])
    assert play(begun, planner=policy).success


def test_the_network_decides_the_order(table, policy):
    tensors = {name: np.zeros_like(tensor) for name, tensor in policy.network.tensors.items()}
    tensors["bias"][policy.steps.index("fetch(candle)")] = 1
    assert laid(replace(policy, network=replace(policy.network, tensors=tensors))(table).steps)[0] == "candle"


def test_it_leaves_out_what_a_smaller_goal_does_not_ask_for(table, policy):
    result = play(table.with_goal(["laid(fork)", "laid(knife)"]), planner=policy)
    assert result.steps == laying(["knife", "fork"])


def test_where_it_has_no_plan_nothing_moves_though_search_has_one(task, tmp_path):
    task = load_task(task)
    policy = imitate(task, write_plan(tmp_path / "shown", ["pick(gear, bin)", "place(gear, jig)"]))
    for other in (task.with_init(["at(gear, shelf)"]), task.with_goal(["at(gear, shelf)"])):
        result = play(other, planner=policy)
        assert (result.success, result.steps) == (False, [])
        assert "the policy does not reach" in result.reason and "no step that it was shown can start" in result.reason
        assert play(other, planner=solve).success
    assert "found no way" in play(task, planner=lambda task, state: Solution(None)).reason


def test_it_learns_each_goal_that_traces_show(task, tmp_path):
    task = load_task(task)
    shelved = task.with_goal(["at(gear, shelf)"])
    for index, each in enumerate((task, shelved)):
        play(each, trace=tmp_path / f"{index}.jsonl")
    policy = imitate(task, tmp_path.glob("*.jsonl"))
    assert [str(policy(each).steps[-1]) for each in (task, shelved)] == ["place(gear, jig)", "place(gear, shelf)"]
    assert [len(policy(each).steps) for each in (task, shelved)] == [2, 2]


def test_a_detour_that_restores_what_it_changed_is_not_skipped(tmp_path):
    task = own_task(
        tmp_path,
        "name: lathe\npredicates: {live: [], oiled: [], turned: []}\nskills:\n"
        "  isolate: {preconditions: [live], effects: [not live]}\n  oil: {effects: [oiled]}\n"
        "  connect: {preconditions: [not live], effects: [live]}\n  turn: {preconditions: [live], effects: [turned]}\n",
        "init: [live]\ngoal: [turned]\n",
    )
    shown = ["isolate", "oil", "connect", "turn"]
    assert play(task, plan=shown).steps == ["turn"]
    assert play(task, planner=imitate(task, write_plan(tmp_path / "shown", shown))).steps == shown


def test_shown_work_is_mended_when_it_is_undone(tmp_path):
    def knock(world, event):
        if isinstance(event, AttemptEnded) and event.index == 3 and not knocked:
            world.state = State(world.state - {task.atom("tacked(a)")})
            knocked.append(event)

    task = own_task(
        tmp_path,
        "name: jig\ntypes: [seam]\npredicates: {tacked: [seam], welded: [seam]}\nskills:\n"
        "  tack: {parameters: {x: seam}, effects: [tacked(x)]}\n"
        "  weld: {parameters: {x: seam}, effects: [welded(x)]}\n",
        "objects: {seam: [a, b, c]}\ngoal: [welded(a), welded(b), welded(c)]\n",
    )
    knocked, shown = [], [f"{skill}({x})" for skill in ("tack", "weld") for x in "cba"]
    policy = imitate(task, write_plan(tmp_path / "shown", shown))
    assert play(task, planner=policy, meddle=knock).steps == [*shown[:4], "tack(a)", *shown[4:]]


def test_at_a_dead_end_it_thinks_again_but_only_twice(tmp_path):
    def maze(forks):
        """At each fork, the network prefers the way that leads nowhere."""
        rooms = [f"r{index}" for index in range(forks + 1)]
        domain = (
            "name: maze\ntypes: [room]\npredicates: {at: [room], in: [room], door: [room, room]}\nskills:\n"
            "  go: {parameters: {a: room, b: room}, preconditions: [at(a), 'door(a, b)'],"
            " effects: [at(b), not at(a)]}\n"
            "  fall: {parameters: {a: room}, preconditions: [at(a)], effects: [in(a), not at(a)]}\n"
        )
        doors = [f"({a}, {b})" for a, b in itertools.pairwise(rooms)]
        start = ["at(r0)", *(f"door{door}" for door in doors)]
        task = own_task(tmp_path, domain, f"objects: {{room: {rooms}}}\ninit: {start}\ngoal: [at({rooms[-1]})]")
        steps = (*(f"fall({room})" for room in rooms), *(f"go{door}" for door in doors))
        tensors = {name: np.zeros(shape, np.float32) for name, shape in shapes(0, len(steps)).items()}
        tensors["bias"][: len(rooms)] = 1
        return Policy("maze", tuple(rooms), (), steps, 10, Network((), tensors))(task)

    assert list(map(str, maze(2).steps)) == ["go(r0, r1)", "go(r1, r2)"]
    assert "after its step 1, fall(r0), no step that it was shown can start" in maze(3).reason


def test_a_smaller_goal_drops_the_chores_that_go_with_the_rest(tmp_path):
    task = own_task(
        tmp_path,
        "name: mill\ntypes: [hole]\npredicates: {drilled: [hole], dusty: []}\nskills:\n"
        "  drill: {parameters: {x: hole}, effects: [drilled(x), dusty]}\n  blow: {effects: [not dusty]}\n",
        "objects: {hole: [a, b, c]}\ngoal: [drilled(a), drilled(b), drilled(c), not dusty]\n",
    )
    policy = imitate(task, write_plan(tmp_path / "shown", [step for x in "abc" for step in (f"drill({x})", "blow")]))
    assert list(map(str, policy(task.with_goal(["drilled(c)", "not dusty"])).steps)) == ["drill(c)", "blow"]


def test_it_counts_but_takes_no_notice_of_costs(tmp_path):
    (tmp_path / "domain.pddl").write_text(
        "(define (domain pot) (:requirements :fluents) (:predicates (served)) (:functions (stirs) (total-cost))"
        "(:action stir :parameters () :effect (and (increase (stirs) 1) (increase (total-cost) 2)))"
        "(:action serve :parameters () :effect (served)))"
    )
    (tmp_path / "p.pddl").write_text("(define (problem p) (:domain pot) (:init (= (stirs) 0)) (:goal (served)))")
    task, shown = load_task(tmp_path / "p.pddl", domain=tmp_path / "domain.pddl"), ["stir"] * 3 + ["serve"]
    policy = imitate(task, write_plan(tmp_path / "shown", shown))
    assert policy.network.inputs == ("number: stirs",)
    assert play(task, planner=policy, fail_rate=0).steps == shown


def test_it_refuses_another_domain_or_other_objects(policy, task, tmp_path):
    with pytest.raises(TaskError, match="for the domain table, not workshop"):
        policy(load_task(task))
    domain = TASK.with_name("domain.yaml").read_text()
    for items, cause in ((ORDER[1:], "has no cloth"), ([*ORDER, "vase"], "never shown vase")):
        with pytest.raises(TaskError, match=cause):
            policy(own_task(tmp_path, domain, f"objects: {{item: {items}}}\ngoal: [wiped]"))


def test_it_travels_to_workers_and_plans_in_the_background(table, policy):
    result = play(table, planner=pickle.loads(pickle.dumps(policy)), plan_in_background=True)
    assert result.steps == [str(step) for step in policy(table).steps]
