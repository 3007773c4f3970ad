"""Random domains, durations, failures and endings."""

from random import Random

import pytest
from py_trees.common import Status

from bt_exec import SkillFailed
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.planning import Step
from bt_exec.planning.plans.written import validate_parallel
from bt_exec.planning.temporal.schedule import Schedule
from bt_exec.planning.temporal.timetable import makespan, timetable
from bt_exec.runtime.events import Finished, TickStarted
from bt_exec.sims import Setup
from tests.bench import TICK, Broken, raiser, tick_to_the_end
from tests.parallel.crew import Crew
from tests.parallel.random_tasks import ATOMS, durative_case, yaml_case
from tests.parallel.validator import as_plan, kairos_accepts


def harass(crew, executor, random):
    """Run to the end, with faults in the skills, and upsets at any call."""
    crew.ticks_of = lambda step: random.choice([1, 2, 3, 8, 14])
    crew.script = {
        name: random.choices(["work", "fail", "miss", "hang"], [6, 2, 1, 1], k=3) for name in crew.task.domain.skills
    }
    upsets = [
        *[lambda: crew.change(random.choice(["", "not "]) + random.choice(ATOMS))] * 6,
        *[lambda: crew.change(*(f"not {atom}" for atom in crew.state if str(atom) not in ATOMS))] * 6,
        *[lambda: (executor.pause(), executor.resume()), lambda: executor.root.stop(Status.INVALID)] * 2,
        lambda: executor.set_goal([str(goal) for goal in crew.task.goals]),
        executor.cancel,
        executor.root.shutdown,
        raiser(SkillFailed()),
    ]
    due = {random.randint(1, 400): random.choice(upsets) for _ in range(random.choice([0, 2, 6]))}
    # Only one, since a second ends the wait for the robot, as a second Ctrl-C is meant to.
    due[random.randint(1, 1200)] = raiser(random.choice([Broken(), KeyboardInterrupt()]))
    crew.hook = lambda call, what: due.pop(len(crew.log), lambda: None)()
    tick_to_the_end(crew, executor)
    crew.assert_paired()
    assert len(crew.heard(Finished)) == 1
    assert all(node.status is not Status.RUNNING for node in executor.root.iterate())
    assert not crew.in_motion


def budgets(random):
    return {
        "strategy": random.choice(["reactive", "backtrack"]),
        "max_retries": random.randint(0, 3),
        "max_replans": random.randint(0, 2),
        "settle": random.choice([0, 3 * TICK]),
    }


def with_uses(seed):
    """Gives how many attempts started beside another."""
    random = Random(seed)
    task, plan, specs = yaml_case(random)
    crew = Crew(task, braking=random.randint(0, 3))
    executor = crew.executor(plan=plan, **budgets(random))
    harass(crew, executor, random)
    for attempt in crew.attempts:
        assert not [other for other in attempt.beside if specs[attempt.name].interferes(specs[other])], seed
    assert not executor.result or task.goal.holds(task.facts(crew.heard(TickStarted)[-1].observation)), seed
    return sum(bool(attempt.beside) for attempt in crew.attempts)


def with_durations(seed):
    """Steps that interfere overlap only where the plan has them do so."""
    random = Random(seed)
    task, plan, specs, _ = durative_case(random)
    crew, steps = Crew(task, braking=random.randint(0, 3)), validate_parallel(task, plan, task.init)
    times = {step.skill: (step.start, step.start + step.duration) for step in steps}
    executor = crew.blind(plan=plan, planner=lambda task, state: plan, **budgets(random))
    harass(crew, executor, random)
    for attempt in crew.attempts:
        for other in attempt.beside:
            (a, b), (c, d) = times[attempt.name], times[other]
            assert other != attempt.name
            assert (a < d and c < b) or not specs[attempt.name].interferes(specs[other]), seed
    return sum(bool(attempt.beside) for attempt in crew.attempts)


def on_time(seed):
    """With no failures, the plan, its new timetable and the run are all valid for Kairos."""
    random = Random(seed)
    task, plan, _, files = durative_case(random)
    given = validate_parallel(task, plan, task.init)
    retimed = timetable(Schedule(task, given, task.init))
    assert kairos_accepts(*files, plan), seed
    assert kairos_accepts(*files, map(Step.line.fget, retimed)), seed
    assert makespan(retimed) <= sum(step.duration + 0.01 for step in given)
    for lines in (plan, [step.line for step in retimed]):
        strategy = random.choice(["reactive", "backtrack"])
        episode = run_episode(task, seed, Settings(strategy, 0, 0, Setup(parallel=True), tuple(lines)))
        assert episode.success, (seed, episode.reason)
        assert kairos_accepts(*files, as_plan(task, episode.timeline)), seed
    return len(given)


@pytest.mark.parametrize(("case", "seeds"), [(with_uses, 60), (with_durations, 60), (on_time, 25)])
def test_no_interfering_overlap_one_stop_for_each_start_and_every_run_ends(case, seeds):
    assert sum(map(case, range(seeds))) > seeds
