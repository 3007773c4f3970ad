import re

import pytest

from bt_exec.planning import Atom, TaskError, find_plan, load_task, solve, validate


def plan(task):
    return [str(step) for step in validate(task, find_plan(task))]


def after(task, step):
    return task.step(step).outcome(task.facts()).apply(task.init)


def test_adl_derived_predicates_and_costs_give_the_cheapest_plan(edited):
    steps = plan(edited("warehouse"))
    assert len(steps) == 8
    assert steps[-2:] == ["drive(south, north)", "drive(north, depot)"]
    assert len(plan(edited("warehouse", "(:metric minimize (total-cost))", ""))) == 7


def test_support_goes_through_derived_predicates_and_not_round_their_cycles(edited):
    task = edited("warehouse")
    powered = task.with_goal(["powered(south)"]).goal
    lit = task.facts(task.state(["closed(depot)", "closed(north)", "closed(south)"]) | task.init)
    assert set(map(str, lit.support(powered))) == {
        "wired(depot, north)",
        "closed(depot)",
        "wired(north, south)",
        "closed(north)",
    }
    cut_off = task.facts(task.state(["closed(north)", "closed(south)"]) | task.init)
    assert "not closed(depot)" in map(str, cut_off.support(powered.negated()))


def test_atoms_are_asked_only_when_needed(edited):
    task, asked = edited("warehouse"), []
    assert not task.step("drive(depot, north)").condition.holds(task.lazy_facts(asked.append, {}.get))
    assert asked == [Atom("robot-in", ("depot",))]


def test_durative_actions_become_steps(edited):
    task = edited("rover")
    assert plan(task) == ["bask(base)", "roll(base, crater)", "drill(crater)"]
    roll, drill = task.step("roll(base, crater)"), task.step("(DRILL crater)")
    assert (str(roll.run_condition), roll.timeout) == ("calm", 140)
    assert (str(drill.run_condition), str(drill.precondition)) == ("at(crater)", "energy + -2 >= 0")
    assert Atom("drilling") not in after(task, "drill(base)")
    assert after(task, "bask(base)").numbers[Atom("energy")] == 10


def test_a_step_with_no_duration_given_does_not_apply(pddl):
    domain = """(:predicates (done ?x)) (:functions (time ?x))
        (:durative-action do :parameters (?x) :duration (= ?duration (time ?x)) :effect (at end (done ?x)))"""
    task = pddl(domain, "(:objects a b) (:init (= (time a) 1)) (:goal (done a))")
    assert plan(task) == ["do(a)"]
    assert find_plan(task.with_goal(["done(b)"])) is None


def test_the_end_of_a_durative_action_sees_its_start(pddl):
    domain = """(:predicates (p) (q) (was) (is) (seen)) (:functions (n) (m)) (:derived (q) (p))
        (:durative-action do :duration (= ?duration 1) :condition (at end (q))
          :effect (and (at start (p)) (at start (increase (n) 1)) (at end (assign (m) (n)))
                       (when (at start (p)) (at end (was))) (when (at end (p)) (at end (is)))
                       (at end (when (q) (seen)))))"""
    task = pddl(domain, "(:init (= (n) 1)) (:goal (is))")
    assert plan(task) == ["do"]
    assert set(map(str, after(task, "do"))) == {"p", "is", "seen"}
    assert after(task, "do").numbers == {Atom("n"): 2, Atom("m"): 2}


def test_an_add_beats_a_delete_and_increases_add_up(pddl):
    domain = """(:predicates (p)) (:functions (n))
        (:action do :effect (and (p) (not (p)) (forall (?x) (increase (n) 0.1))))"""
    task = pddl(domain, "(:objects a b c) (:init (= (n) 0)) (:goal (and (p) (= (n) 0.3)))")
    assert plan(task) == ["do"]
    outcome = task.step("do").outcome(task.facts())
    assert outcome.regress(task.goal.parts[1]).holds(task.facts())


def test_two_parameters_may_name_one_object(pddl):
    domain = "(:predicates (p ?x ?y)) (:action do :parameters (?x ?y) :effect (p ?x ?y))"
    assert plan(pddl(domain, "(:objects a) (:goal (p a a))")) == ["do(a, a)"]


def test_an_untidy_domain(pddl):
    domain = """; a bracket :) in a comment\r
        (:ACTION Move :Parameters(?r -robot ?a ?b - (either room dock)) :precondition(AND(robot?r)(at?r?a))
          :effect (and (not (at ?R ?a)) (at ?r ?b) (when (= ?b HOME) (rested))))
        (:predicates (at ?x - robot ?x - (either room dock)) (robot ?r - robot) (rested))
        (:requirements :fluents :no-such-thing) (:functions) (:types robot room dock - object room)"""
    task = pddl(
        domain, "(:goal (rested)) (:init (robot r2) (at R2 Lab)) (:objects r2- robot lab lab -room Home - dock)"
    )
    assert plan(task) == ["Move(r2, lab, HOME)"]
    assert [warning.split(": ")[1].split(";")[0] for warning in task.warnings] == [
        "the type 'room' is declared twice",
        "'lab' is declared twice",
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("rover", "(calm) (=", "(at 10 (calm)) (=", "problem.pddl:3: timed initial literals are not supported"),
        ("rover", "(:types site)", "(:types site)\n(:process rain)", "domain.pddl:4: processes are not supported"),
        ("rover", "(at end (increase (energy) ?duration))", "(increase (energy) (* #t 1))", ":15: continuous effects"),
        ("rover", "(over all (calm))", "(calm)", "domain.pddl:9: say when (calm) must hold"),
        ("rover", "(energy) 2)", "(energy) ?duration)", "domain.pddl:20: ?duration can be used only where"),
        ("rover", "(:functions (energy)", "(:functions (home) - site (energy)", "domain.pddl:5: object fluents"),
        ("rover", "(sampled crater)", "(preference p (calm))", "problem.pddl:4: preferences are not supported"),
        ("rover", "(sampled crater)", "(sampeld crater)", "problem.pddl:4: unknown predicate 'sampeld'; did you mean"),
        ("rover", "(sampled crater)", "(sampled)", "problem.pddl:4: 'sampled' takes 1 argument"),
        ("rover", "(sunny ?s)))", "(sunny s)))", "domain.pddl:14: unknown object 's'; did you mean '?s'?"),
        ("rover", "(sunny ?s)))", "(sunny moon)))", "domain.pddl:14: unknown object 'moon'"),
        ("rover", "(at end (at ?b))))", "(at end (at ?b)))", "domain.pddl:6: the '(' that opens (:durative-action"),
        ("rover", "(at end (at ?b))))", "(at end (at ?b)))))", "is there a ')' too many before it?"),
        ("warehouse", "(in vase south)", "(in south vase)", "problem.pddl:3: argument 1 of in(south, vase) must be"),
        ("warehouse", "(closed ?a) (powered ?a)", "(dark ?a)", "defined through its own negation"),
        ("warehouse", "(and (padded)", "(and (dark depot)", "domain.pddl:18: 'dark' is derived"),
        ("warehouse", "(and (padded)", "(oneof (padded)", "domain.pddl:18: nondeterministic effects"),
        ("warehouse", ":precondition (robot", ":precondtion (robot", "did you mean ':precondition'?"),
    ],
)
def test_mistakes_and_refusals_name_file_line_and_cause(edited, name, old, new, message):
    with pytest.raises(TaskError, match=re.escape(message)):
        edited(name, old, new)


def test_swapped_files_are_explained(edited, tmp_path):
    edited("rover")
    with pytest.raises(TaskError, match="this is a domain, not a problem"):
        load_task(tmp_path / "domain.pddl", domain=tmp_path / "problem.pddl")


def test_a_numeric_dead_end_is_proved(edited):
    solution = solve(edited("rover", "(sunny base)", ""))
    assert not solution.timed_out
    assert "sampled(crater) cannot be reached" in solution.reason


def test_empty_constraints_and_nested_conjunctions_in_init_are_read(pddl):
    task = pddl("(:predicates (p) (q)) (:constraints (and))", "(:init (and (p) (and (q)))) (:goal (q))")
    assert len(task.init) == 2
