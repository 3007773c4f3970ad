"""Regression is sound in random domains with disjunctions, conditional effects, derived predicates and numbers."""

import random

import pytest

from bt_exec import Atom
from bt_exec.planning import State, validate
from bt_exec.trees.regression import regress
from tests.bench import Robot, pddl_task

FLAGS, NUMBERS, LENGTH = "abcde", "xy", 8
INIT = "(:init (a) (d) (= (x) 0) (= (y) 1))"


def literal(draw, names=FLAGS):
    return draw.choice(["({})", "(not ({}))"]).format(draw.choice(names))


def condition(draw):
    comparison = f"({draw.choice(['<', '<=', '>=', '>'])} ({draw.choice(NUMBERS)}) {draw.randint(-3, 3)})"
    return draw.choice([literal(draw), literal(draw, "z"), f"(or {literal(draw)} {literal(draw)})", comparison])


def action(draw, name):
    change = f"({draw.choice(['increase', 'decrease', 'assign'])} (x) {draw.choice(['1', '(y)', '(* 2 (y))'])})"
    plain = draw.choice([literal(draw), "(increase (y) 1)", "(decrease (y) 2)"])
    effects = f"{plain} (when {condition(draw)} {literal(draw)}) (when {condition(draw)} {change})"
    return f"(:action {name} :precondition {condition(draw)} :effect (and {effects}))"


def random_plan(draw):
    """A task, a random walk in it, and the states along the walk."""
    actions = " ".join(action(draw, f"s{index}") for index in range(5))
    domain = f"""(:predicates (a) (b) (c) (d) (e) (z)) (:functions (x) (y))
        (:derived (z) (or (a) (and (b) (not (c))))) (:action idle :effect (e)) {actions}"""
    task = pddl_task(domain, f"{INIT} (:goal (a))")
    states, plan = [task.init], []
    for _ in range(LENGTH):
        facts = task.facts(states[-1])
        plan.append(draw.choice([step for step in map(task.step, task.domain.skills) if step.condition.holds(facts)]))
        states.append(plan[-1].outcome(facts).apply(states[-1]))
    flags = " ".join(f"({name})" if Atom(name) in states[-1] else f"(not ({name}))" for name in draw.sample(FLAGS, 2))
    return pddl_task(domain, f"{INIT} (:goal (and {flags} (>= (x) {states[-1].numbers[Atom('x')]})))"), plan, states


@pytest.mark.parametrize("seed", range(40))
def test_a_step_is_ready_as_planned_and_wherever_it_is_ready_the_rest_of_the_plan_works(seed):
    draw = random.Random(seed)
    task, plan, states = random_plan(draw)
    needs = regress(task, plan, task.init)
    for index, step in enumerate(plan):
        assert needs.failing(index, task.facts(states[index])) is None
        for _ in range(20):
            numbers = {fluent: value + draw.randint(-1, 1) for fluent, value in states[index].numbers.items()}
            state = State(states[index] ^ {Atom(name) for name in FLAGS if draw.random() < 0.2}, numbers)
            if step.condition.holds(task.facts(state)) and needs.failing(index, task.facts(state)) is None:
                assert validate(task, plan[index:], state) == plan[index:]
    result = Robot(task).executor(plan=plan, max_retries=0, max_replans=0).run()
    assert result.success, result.reason
