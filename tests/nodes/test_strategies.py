"""Where the two strategies differ, and what the reactive one regresses."""

from bt_exec.runtime.events import AttemptEnded, AttemptStarted
from bt_exec.trees.build import preview
from tests.bench import PICK, PLACE, TWO_PARTS, Robot, pddl_task, two_parts, workshop, yaml_task

PICK_COG, PLACE_COG = TWO_PARTS[2:]


def needed_later(task, plan):
    steps = preview(task, plan).children[0].children[1].children[0].children
    return [
        sorted(t for node in step.children if node.name == "needed later" for t in node.describe()) for step in steps
    ]


def undo_gear(robot):
    robot.change("not at(gear, jig)", "at(gear, bin)")


def test_reactive_skips_finished_work():
    robot = Robot(two_parts())
    robot.on("stop", PICK, lambda: robot.change("not holding(gear)", "at(gear, jig)"))
    result = robot.executor(plan=TWO_PARTS).run()
    assert (result.steps, result.replans) == ([PICK, PICK_COG, PLACE_COG], 0)
    skip = robot.heard(AttemptStarted)[1]
    assert (skip.why, skip.cause.condition) == ("skipped ahead", "at(gear, jig)")


def test_reactive_stops_when_earlier_work_is_undone_and_repeats_it_without_a_new_plan():
    robot = Robot(two_parts())
    robot.on("start", PICK_COG, lambda: undo_gear(robot))
    result = robot.executor(plan=TWO_PARTS).run()
    assert (result.steps, result.replans) == ([PICK, PLACE, PICK_COG, *TWO_PARTS], 0)
    assert robot.heard(AttemptEnded)[2].cause.condition == "at(gear, jig)"


def test_backtrack_notices_undone_work_only_when_the_plan_ends_short():
    robot = Robot(two_parts())
    robot.on("start", PICK_COG, lambda: undo_gear(robot))
    result = robot.executor(plan=TWO_PARTS, strategy="backtrack").run()
    assert (result.steps, result.replans) == ([*TWO_PARTS, PICK, PLACE], 1)


def test_a_missed_last_step_is_retried_by_reactive_and_replanned_by_backtrack():
    for strategy, counts in {"reactive": (1, 0), "backtrack": (0, 1)}.items():
        result = Robot(workshop(), {PLACE: ["miss"]}).executor(strategy=strategy).run()
        assert (result.retries, result.replans) == counts


def test_the_count_survives_going_back():
    for strategy in ("reactive", "backtrack"):
        robot = Robot(workshop())
        robot.hook = lambda call, what, r=robot: call == "stop" and r.change("not holding(gear)", "at(gear, bin)")
        assert robot.executor(strategy=strategy, max_retries=2, max_replans=0).run().steps == [PICK] * 3


def test_when_no_step_can_start_the_reason_names_what_is_missing():
    for strategy in ("reactive", "backtrack"):
        robot = Robot(workshop())
        robot.on("stop", PICK, lambda r=robot: r.change("not holding(gear)"))
        reason = robot.executor(strategy=strategy, max_replans=0).run().reason
        assert reason == f"no step can start after {PICK}: {PLACE} needs holding(gear)"


def test_a_skill_runs_on_through_what_it_ignores():
    robot = Robot(workshop(("gear", "cog"), pick={"ignores": ["at"]}))
    robot.on("start", PICK_COG, lambda: robot.change("not at(gear, jig)"))
    robot.on("stop", PICK_COG, lambda: robot.change("at(gear, jig)"))
    assert robot.executor(plan=TWO_PARTS).run().steps == TWO_PARTS


def test_a_later_step_takes_over_only_from_a_skill_that_hands_over():
    for hand_over, strategy, why in [
        (True, "reactive", "handed over"),
        (False, "reactive", "done"),
        (True, "backtrack", "done"),
    ]:
        robot = Robot(workshop(pick={"hand_over": hand_over}))
        robot.on("start", PICK, lambda r=robot: r.change("holding(gear)"))
        assert robot.executor(strategy=strategy, settle=1).run().steps == [PICK, PLACE]
        assert robot.heard(AttemptEnded)[0].why == why
        assert robot.when("start", PLACE)[0] == robot.when("stop", PICK)[0] + 1


def test_a_step_whose_effects_nothing_needs_is_skipped():
    skills = {"wave": {"effects": ["waved"]}, "work": {"effects": ["worked"]}}
    task = yaml_task({"predicates": {"waved": [], "worked": []}, "skills": skills}, objects={}, goal=["worked"])
    assert Robot(task).executor(plan=["wave", "work"]).run().steps == ["work"]
    assert Robot(task).executor(plan=["wave", "work"], strategy="backtrack").run().steps == ["wave", "work"]


def test_conditions_are_carried_back_to_the_step_that_brings_them_about():
    assert needed_later(two_parts(), TWO_PARTS) == [
        ["at(cog, bin)", "not holding(cog)"],
        ["at(cog, bin)", "not holding(cog)"],
        ["at(gear, jig)"],
        ["at(gear, jig)"],
    ]


def test_a_wildcard_is_one_node():
    names = [node.name for node in preview(two_parts(), TWO_PARTS).iterate()]
    assert names[:3] == ["goal reached", "at(gear, bin)", "reachable(bin)"]
    assert names.count("not holding(_)") == 2


def test_regression_through_disjunctions_and_derived_predicates():
    task = pddl_task(
        """(:predicates (mains) (battery) (powered) (warm) (baked))
        (:derived (powered) (or (mains) (battery)))
        (:action drain :effect (and (not (mains)) (not (battery))))
        (:action heat :effect (warm))
        (:action bake :precondition (and (warm) (powered)) :effect (baked))""",
        "(:init (battery)) (:goal (baked))",
    )
    assert needed_later(task, ["heat", "bake"]) == [["battery"], []]
    robot = Robot(task)
    robot.on("stop", "heat", lambda: robot.change("not battery", "mains"))
    assert robot.executor(max_replans=0).run().success  # a step's own condition may hold in any way


def test_regression_through_conditional_effects():
    task = pddl_task(
        """(:predicates (loaded) (fragile) (intact) (moved) (noisy) (loud))
        (:action load :effect (loaded))
        (:action pad :effect (and (not (fragile)) (not (loud))))
        (:action drive :effect (and (when (loaded) (moved)) (when (fragile) (not (intact))) (when (loud) (noisy))))""",
        "(:init (fragile) (intact)) (:goal (and (moved) (intact)))",
    )
    plan = ["load", "pad", "drive"]
    assert needed_later(task, plan) == [["intact"], ["intact", "loaded"], ["intact", "loaded", "not fragile"]]
    assert Robot(task).executor(plan=plan).run().steps == plan


COUNTER = """(:functions (x) (y))
    (:action up :effect (increase (x) (y)))
    (:action down :precondition (>= (x) 1) :effect (decrease (x) 1))
    (:action grow :effect (increase (y) 1))
    (:action fold :effect (assign (x) (+ (* (x) (x)) 0.01)))"""


def test_comparisons_are_regressed_through_numeric_effects():
    task = pddl_task(COUNTER, "(:init (= (x) 0) (= (y) 2)) (:goal (>= (x) 5))")
    plan = ["up", "up", "up", "down"]
    assert needed_later(task, plan) == [["x + (3 * y) >= 6"], ["x + (2 * y) >= 6"], ["x + y >= 6"], ["x >= 6"]]
    result = Robot(task, {"up": ["work", "fail"]}).executor(plan=plan).run()
    assert (result.success, result.replans) == (True, 0)


def test_long_numeric_plans_stay_small():
    task = pddl_task(COUNTER, "(:init (= (x) 1200) (= (y) 1)) (:goal (<= (x) 0))")
    assert max(map(len, needed_later(task, ["down"] * 1200))) == 2
    task = pddl_task(COUNTER, "(:init (= (x) 0.9) (= (y) 1)) (:goal (<= (x) 0.5))")
    assert max(len(text) for texts in needed_later(task, ["fold"] * 60) for text in texts) < 500
    assert Robot(task).executor(plan=["fold"] * 60, max_replans=0).run().success


def test_a_bound_number_overrides_the_effects():
    task = pddl_task(COUNTER, "(:init (= (x) 0) (= (y) 1)) (:goal (>= (x) 3))")
    robot = Robot(task, {"up": ["miss"]})
    result = robot.executor(plan=["up"] * 3, predicates={"X": lambda state: state.numbers[("x", ())]}).run()
    assert (result.steps, result.retries, result.replans) == (["up"] * 4, 1, 0)
