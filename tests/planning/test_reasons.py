"""What is said when there is no plan must be true."""

import pytest

from bt_exec import Executor
from bt_exec.planning import TaskError, find_plan, load_task, planner, solve, validate
from bt_exec.planning.search.kairos import ask_kairos
from tests.bench import Robot

BAKERY = """(:types room tray)
    (:predicates (oven ?r - room) (in ?t - tray ?r - room) (gas) (apron) (baked))
    (:action carry :parameters (?t - tray ?r - room) :precondition (and (gas) {}) :effect (in ?t ?r))
    (:action bake :parameters (?r - room ?a ?b ?c - tray)
      :precondition (and (oven ?r) (in ?a ?r) (in ?b ?r) (in ?c ?r)) :effect (baked))"""


@pytest.mark.parametrize("rooms", [2, 70])
def test_the_obstacle_is_not_a_fact_about_the_wrong_object(pddl, rooms):
    objects = f"{' '.join(f'r{n}' for n in range(rooms))} - room t0 t1 t2 t3 t4 t5 t6 t7 t8 t9 - tray"
    problem = f"(:objects {objects}) (:init (oven r{rooms - 1})) (:goal (baked))"
    assert f"(carry(t0, r{rooms - 1}) needs gas, which" in solve(pddl(BAKERY.format(""), problem)).reason
    assert "oven" not in solve(pddl(BAKERY.format("(apron)"), problem)).reason


def test_what_only_a_hopeless_way_lacks_is_not_named(pddl):
    domain = """(:predicates (out) (key) (left) (right) (rope) (hook))
        (:action turn :precondition (left) :effect (and (right) (not (left))))
        (:action unlock :precondition (and (key) (left) (right)) :effect (out))
        (:action climb :precondition (and (rope) (hook)) :effect (out))"""
    assert solve(pddl(domain, "(:init (left)) (:goal (out))")).reason == "no plan: the goal out cannot be reached"
    assert "(climb needs hook, which" in solve(pddl(domain, "(:init (left) (rope)) (:goal (out))")).reason


def test_a_number_that_no_plan_would_use_is_not_named(pddl):
    domain = """(:predicates (at ?x)) (:functions (fuel) (far ?x ?y))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (>= (fuel) (+ 2 (far ?x ?y))))
          :effect (and (at ?y) (decrease (fuel) 1)))"""
    problem = "(:objects a b c) (:init (at a) (at b) (= (fuel) 1) (= (far b c) 5)) (:goal (at c))"
    assert solve(pddl(domain, problem)).reason == "no plan: the goal at(c) cannot be reached"


def test_kairos_is_not_believed_where_it_rounds_otherwise(pddl, monkeypatch):
    pytest.importorskip("kairos")
    domain = "(:functions (kg)) (:action scoop :precondition (< (kg) 2) :effect (increase (kg) 0.7))"
    task = pddl(domain, "(:init (= (kg) 0)) (:goal (= (kg) 2.1))")
    assert not ask_kairos(task, task.init, 5).unsolvable
    monkeypatch.setattr(planner, "_ASTAR_WORK", -1)
    monkeypatch.setattr(planner, "_GREEDY_WORK", -1)
    assert len(find_plan(task)) == 3


def test_kairos_is_believed_where_there_are_no_numbers(pddl):
    pytest.importorskip("kairos")
    domain = "(:predicates (p) (q)) (:action swap :precondition (p) :effect (and (q) (not (p))))"
    task = pddl(domain, "(:init (p)) (:goal (and (p) (q)))")
    assert ask_kairos(task, task.init, 5).unsolvable


@pytest.mark.parametrize(
    ("domain", "problem", "length"),
    [
        (
            "(:action add :precondition (< (n) 200) :effect (increase (n) (/ 1 3)))",
            "(:init (= (n) 0)) (:goal (= (n) 200))",
            600,
        ),
        (
            "(:action thin :precondition (> (* (n) 1e15) 2) :effect (scale-down (n) 10))",
            "(:init (= (n) 1)) (:goal (= (* (n) 1e14) 1))",
            14,
        ),
        (
            """(:derived (hot ?x) (or (> (n) 0) (exists (?y) (hot ?y))))
            (:action cool :precondition (p) :effect (and (not (p)) (decrease (n) 1)))""",
            "(:objects a) (:init (p) (= (n) 1)) (:goal (not (hot a)))",
            1,
        ),
        (
            "(:derived (hot ?x) (> (n) 0)) (:action do :parameters (?x) :precondition (not (hot ?x)) :effect (p))",
            "(:objects a) (:goal (p))",
            1,
        ),
    ],
    ids=["rounding adds up", "tiny numbers", "a number under a recursive negation", "an undefined number, negated"],
)
def test_the_search_loses_no_plan_to_its_handling_of_numbers(pddl, domain, problem, length):
    task = pddl(f"(:predicates (p) (hot ?x)) (:functions (n)) {domain}", problem)
    assert len(validate(task, find_plan(task))) == length


SHED = """\
name: shed
predicates: {open: [], aired: [], lit: [], locked: [], tidy: []}
skills:
  air: {preconditions: [not locked], effects: [open, aired]}
  shut: {effects: [not open, not aired]}
  light: {effects: [lit]}
finally:
  - not lit
  - not open
"""


@pytest.fixture
def shed(tmp_path):
    def load(goal, domain=SHED):
        (tmp_path / "shed.yaml").write_text(domain)
        (tmp_path / "task.yaml").write_text(f"domain: shed.yaml\ngoal: [{goal}]")
        return load_task(tmp_path / "task.yaml")

    return load


@pytest.mark.parametrize("command", ["plan", "check", "run", "tree"])
@pytest.mark.parametrize("goal", ["open", "aired"])
def test_a_clash_with_finally_names_the_atom_and_its_line(shed, cli, tmp_path, command, goal):
    shed(goal)
    done = cli(command, tmp_path / "task.yaml", *["--json"] * (command == "run"))
    assert (
        f"the goal {goal} cannot be reached together with not open; "
        f"'finally' in the domain shed adds not open to every goal ({tmp_path / 'shed.yaml'}:9)"
    ) in done.stdout + done.stderr


def test_a_clash_is_named_when_the_search_kept_no_states(shed, monkeypatch):
    monkeypatch.setattr(planner, "_ASTAR_WORK", -1)
    monkeypatch.setattr(planner, "_CONFLICT_WORK", -1)
    assert "'finally' in the domain shed" in solve(shed("aired")).reason


def test_finally_is_named_only_where_it_is_at_fault(shed):
    assert "'finally' in the domain shed adds tidy" in solve(shed("", f"{SHED}  - tidy\n")).reason
    assert "finally" not in solve(shed("tidy")).reason
    assert "finally" not in solve(shed("open, not open")).reason
    with pytest.raises(TaskError, match="short of the goal not lit; 'finally' in the domain shed"):
        validate(shed(""), ["light"])


def test_a_wildcard_of_finally_is_spelt_out():
    reason = solve(load_task("stack").with_goal(["in_hand(red)"])).reason
    assert reason.startswith("no plan: the goal in_hand(red) cannot be reached together with not in_hand(red); 'fin")


class Idle:
    start = step = done = stop = staticmethod(lambda *_: True)


@pytest.mark.parametrize("own_planner", [None, lambda task, state: None])
def test_a_new_goal_that_clashes_is_named_by_the_executor(shed, own_planner):
    task = shed("")
    executor = Executor(
        task,
        observe=lambda: None,
        assumed=list(task.domain.predicates),
        skills={name: Idle() for name in task.domain.skills},
        planner=own_planner,
        settle=0,
    )
    executor.set_goal(["lit"])
    assert "'finally' in the domain shed adds not lit to every goal" in executor.run().reason


@pytest.mark.parametrize(
    ("start", "step", "end", "steps"), [("7e7", "0.1", "70000000.7", 7), ("-9000000.9", "100000.01", "0", 90)]
)
def test_large_decimals_add_up_as_they_are_written(pddl, start, step, end, steps):
    domain = f"(:functions (g)) (:action dose :precondition (< (g) {end}) :effect (increase (g) {step}))"
    robot = Robot(pddl(domain, f"(:init (= (g) {start})) (:goal (= (g) {end}))"))
    assert len(robot.executor(max_replans=0).run().steps) == steps
