"""The rules that hold whichever the strategy."""

import pytest
from py_trees.common import Status

from bt_exec import SkillFailed
from bt_exec.runtime.events import AttemptEnded, AttemptStarted, Finished, LookStarted, PlanMade, TickEnded
from tests.bench import PICK, PLACE, TICK, Robot, Scripted, raiser, workshop


@pytest.fixture(params=["reactive", "backtrack"])
def strategy(request):
    return request.param


def test_a_clean_run(strategy):
    robot = Robot(workshop())
    result = robot.executor(strategy=strategy).run()
    assert (result.success, result.steps, result.retries, result.replans) == (True, [PICK, PLACE], 0, 0)
    assert (result.reason, result.unconfirmed) == ("the goal holds: at(gear, jig)", [])


def test_a_goal_that_holds_needs_no_plan_and_no_other_atom(strategy):
    robot = Robot(workshop())
    robot.change("at(gear, jig)")
    result = robot.executor(strategy=strategy, planner=raiser(AssertionError())).run()
    assert (result.success, result.steps) == (True, [])
    assert robot.calls("ask") == [("ask", "at(gear, jig)")]


def test_nothing_starts_while_the_goal_settles_and_a_lapse_restarts_the_wait(strategy):
    robot = Robot(workshop())
    executor = robot.executor(strategy=strategy, settle=4 * TICK)
    robot.change("at(gear, jig)")
    assert [executor.tick() for _ in range(4)] == [Status.RUNNING] * 4
    robot.change("not at(gear, jig)")
    executor.tick()
    robot.change("at(gear, jig)")
    assert [executor.tick() for _ in range(5)] == [Status.RUNNING] * 4 + [Status.SUCCESS]
    assert not robot.calls("start")


def test_done_comes_before_conditions_and_conditions_before_step(strategy):
    robot = Robot(workshop(place={"run_conditions": ["holding(p)"]}))
    result = robot.executor(strategy=strategy).run()
    second = robot.when("start", PLACE)[0] + 1
    assert [call for tick, call, _ in robot.log if tick == second] == ["observe", "done", "ask", "step"]
    assert result.steps == [PICK, PLACE]  # the skill's own effect broke its run condition, but it had terminated


def test_a_failed_run_condition_stops_the_skill_with_no_further_step(strategy):
    robot = Robot(workshop(place={"run_conditions": ["holding(p)"]}))
    robot.on("start", PLACE, lambda: robot.change("not holding(gear)", "at(gear, bin)"))
    result = robot.executor(strategy=strategy, settle=1).run()
    assert result.steps == [PICK, PLACE, PICK, PLACE]
    assert (result.retries, result.replans) == (2, 0)
    assert robot.when("stop", PLACE)[0] == robot.when("step", PLACE)[0] + 1
    back = robot.heard(AttemptStarted)[2]
    assert (back.why, back.cause.condition, back.cause.probability) == ("went back", "holding(gear)", 0.0)


def test_a_precondition_may_lapse_while_the_skill_runs(strategy):
    robot = Robot(workshop())
    robot.on("start", PICK, lambda: robot.change("not at(gear, bin)"))
    assert robot.executor(strategy=strategy).run().steps == [PICK, PLACE]


@pytest.mark.parametrize("fate", ["fail", "miss", "hang"])
@pytest.mark.parametrize(("retries", "replans"), [(0, 0), (2, 0), (0, 2), (2, 1)])
def test_budgets_are_spent_exactly(strategy, fate, retries, replans):
    robot = Robot(workshop(pick={"timeout": 1}), {PICK: [fate] * 99})
    result = robot.executor(strategy=strategy, max_retries=retries, max_replans=replans).run()
    assert result.steps == [PICK] * (retries + 1) * (replans + 1)
    assert (result.success, result.retries, result.replans) == (False, retries * (replans + 1), replans)
    assert PICK in result.reason
    assert {"fail": "it slipped", "miss": "holding(gear)", "hang": "timed out after 1 s"}[fate] in result.reason


def test_a_skill_may_set_its_own_budget(strategy):
    robot = Robot(workshop(pick={"max_retries": 0}), {PICK: ["fail"]})
    assert robot.executor(strategy=strategy, max_replans=0).run().steps == [PICK]


def test_termination_wins_over_a_timeout_on_the_same_tick(strategy):
    robot = Robot(workshop(pick={"timeout": 3 * TICK}))
    robot.executor(strategy=strategy).run()
    assert [event.why for event in robot.heard(AttemptEnded)] == ["done", "done"]


def test_forward_at_once_and_back_after_settling(strategy):
    robot = Robot(workshop(), {PICK: ["fail"]})
    robot.executor(strategy=strategy, settle=8 * TICK).run()
    stops = robot.when("stop", PICK)
    assert robot.when("start", PICK)[1] == stops[0] + 8
    assert robot.when("start", PLACE) == [stops[1] + 1]


def test_late_perception_costs_no_budget(strategy):
    robot = Robot(workshop())
    states = [robot.state] * 3

    def late():
        states.append(robot.observe())
        return states.pop(0)

    result = robot.executor(strategy=strategy, observe=late, settle=6 * TICK, max_retries=0, max_replans=0).run()
    assert (result.success, result.steps) == (True, [PICK, PLACE])


def test_fruitless_planning_calls_count_and_wait(strategy):
    robot = Robot(workshop())
    executor = robot.executor(strategy=strategy, planner=lambda *_: robot.note("plan"), max_replans=2, settle=4 * TICK)
    result = executor.run()
    assert robot.when("plan", "") == [1, 5, 9]
    assert (result.success, result.replans, result.ending) == (False, 2, "no plan")
    assert "at(gear, jig)" in result.reason


def test_a_way_that_opens_later_is_taken(strategy):
    robot = Robot(workshop())
    robot.change("not reachable(jig)")
    executor = robot.executor(strategy=strategy, settle=1)
    executor.tick()
    robot.change("reachable(jig)")
    result = executor.run()
    assert (result.success, result.replans) == (True, 1)


@pytest.mark.parametrize("plan", [[], [PLACE], [PICK], ["fly(gear)"], [PICK, 7], PICK, 3])
def test_an_invalid_plan_moves_nothing(plan):
    robot = Robot(workshop())
    result = robot.executor(planner=lambda task, state: plan).run()
    assert (result.success, result.steps, result.replans) == (False, [], 5)
    assert "no valid plan" in result.reason


def test_a_planner_is_given_the_perceived_state():
    robot, states = Robot(workshop()), []
    robot.change("not at(gear, bin)", "holding(gear)")
    assert robot.executor(planner=lambda task, state: states.append(state) or ["(PLACE Gear jig)"]).run().success
    assert [sorted(map(str, state)) for state in states] == [["holding(gear)", "reachable(bin)", "reachable(jig)"]]


def test_a_given_plan_is_followed_and_replaced_if_it_must_be():
    detour = [PICK, "place(gear, bin)", PICK, PLACE]
    assert Robot(workshop()).executor(plan=detour, strategy="backtrack").run().steps == detour
    robot = Robot(workshop())
    robot.change("not at(gear, bin)", "holding(gear)")
    result = robot.executor(plan=detour).run()
    assert (result.steps, result.replans) == ([PLACE], 1)


@pytest.mark.parametrize("call", ["start", "done"])
def test_any_method_of_a_skill_may_give_up(strategy, call):
    robot = Robot(workshop())
    robot.on(call, PICK, raiser(SkillFailed("no grasp")))
    assert robot.executor(strategy=strategy).run().steps == [PICK, PICK, PLACE]
    robot.assert_paired()


@pytest.mark.parametrize(("call", "plans"), [("plan", 0), ("start", 1), ("stop", 1)])
def test_an_exception_ends_the_run_and_the_next_starts_afresh(call, plans):
    robot = Robot(workshop())
    executor = robot.executor(planner=lambda *_: robot.note("plan") or [PICK, PLACE])
    robot.on(call, None, raiser(OSError("cable out")))
    with pytest.raises(OSError, match="cable out"):
        executor.run()
    assert executor.tick() is Status.FAILURE
    assert len(robot.heard(PlanMade)) == plans
    assert "cable out" in robot.heard(Finished)[0].reason
    robot.state = robot.task.init
    assert executor.run().steps == [PICK, PLACE]
    robot.assert_paired()


def test_look_runs_once_before_each_planning_call_that_lacks_an_atom(strategy):
    robot = Robot(workshop(), {PICK: ["fail"], "look": ["work", "fail"]})
    robot.hidden = {"at(gear, bin)"}
    result = robot.executor(strategy=strategy, look=Scripted(robot, "look"), max_retries=0, max_replans=1).run()
    assert [what for _, what in robot.calls("start")] == ["look", PICK, "look", PICK, PLACE]
    assert (result.success, result.steps, result.replans) == (True, [PICK, PICK, PLACE], 1)
    assert [str(atom) for atom in robot.heard(LookStarted)[0].unseen] == ["at(gear, bin)"]


def test_the_plan_is_made_from_what_look_revealed():
    robot = Robot(workshop())
    robot.change("not at(gear, bin)", "holding(gear)")
    robot.hidden = {"holding(gear)"}
    robot.on("stop", "look", robot.hidden.clear)
    assert robot.executor(look=Scripted(robot, "look"), max_replans=0).run().steps == [PLACE]


def test_look_is_not_run_for_assumed_predicates():
    robot = Robot(workshop())
    robot.executor(look=Scripted(robot, "look"), assumed=["holding"]).run()
    assert not robot.when("start", "look")


def test_reported_statuses_keep_up_with_the_tree(strategy):
    robot = Robot(workshop(), {PLACE: ["fail", "miss"]})
    executor = robot.executor(strategy=strategy, max_retries=1)
    robot.on("step", PLACE, lambda: (executor.pause(), executor.resume()))
    while executor.result is None:
        executor.tick()
        reported = {node: status for event in robot.heard(TickEnded) for node, status in event.statuses}
        assert all(reported.get(node, Status.INVALID) is node.status for node in executor.root.iterate())
    assert all(node.status is not Status.RUNNING for node in executor.root.iterate())
