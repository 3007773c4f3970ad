"""Plan files and saved logs, laid out as each planner lays them out."""

import json
import re
from pathlib import Path

import pytest

from bt_exec.planning import TaskError, load_task, read_plan
from bt_exec.planning.plans.files import review_plan
from tests.planning.planner_layouts import PLANNERS, written

TASK = Path(__file__).parent.parent / "samples/v1/task.yaml"
SHORT = ["pick cog bin", "place cog jig", "park"]
LONG = ["pick cog bin", "place cog bin", *SHORT]


@pytest.fixture
def review(tmp_path):
    task = load_task(TASK)

    def read(text, encoding="utf-8"):
        (tmp_path / "plan").write_bytes(text.encode(encoding))
        return review_plan(tmp_path / "plan", task)

    return read


def calls(reading):
    return [step.pddl[1:-1] for step in reading.steps]


@pytest.mark.parametrize("planner", PLANNERS)
def test_each_planner_is_read(review, planner):
    text = written(planner, LONG)
    assert calls(review(text)) == LONG
    assert calls(review(text.replace("\n", "\r\n"), "utf-8-sig")) == LONG


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_step_gone_wrong_is_an_error_with_its_line(review, planner):
    for position, call in enumerate(SHORT):
        for slip in (call[0] + call[2:], f"{call} shelf", f"{call} cog", "xyzzy", "fly to moon", f"({call}"):
            text = written(planner, [*SHORT[:position], slip, *SHORT[position + 1 :]])
            pairs = zip(text.split("\n"), written(planner, SHORT).split("\n"), strict=True)
            line = next(number for number, (wrong, right) in enumerate(pairs, 1) if wrong != right)
            with pytest.raises(TaskError, match=f"plan:{line}: "):
                review(text)


@pytest.mark.parametrize(
    "slip",
    [
        "O.000: (park) [1.000]",
        "1,5: (park)",
        "- (park)",
        "3[0: (place cog jig) [1]",
        "next: (park)",
        "[park]",
        "(prak)",
        "3.0: prak",
        "3.0: (park [1]",
        "3.0: park) [1]",
        "3.0:",
        "3.place(cog, jig)",
        "step ?: PARK",
        "3.0: xyzzy",
        "at 3 s: (place cog jig)",
        "3.0: [park] [1]",
        "3.0: (park) [1] 4.0: (park) [1]",
        "(park) (park)",
        "plcae cog jig",
        "(fly cog jig)",
    ],
)
@pytest.mark.parametrize("position", [0, 2, 3])
def test_a_step_in_a_form_of_its_own_is_not_taken_for_log(review, slip, position):
    lines = [f"{index}.000: ({call}) [1.000]" for index, call in enumerate(SHORT)]
    lines.insert(position, slip)
    with pytest.raises(TaskError, match=f"plan:{position + 3}: "):
        review("\n".join(["Initial heuristic = 3", ";;;; Solution Found", *lines, "Search time: 0.1 s\n"]))


def test_a_call_among_timed_steps_is_not_taken_for_log(review):
    with pytest.raises(TaskError, match="plan:2: unknown skill 'fly'"):
        review("0.0: (pick cog bin)\n(fly moon)\n1.0: (place cog jig)\n")


def test_a_word_of_the_log_that_is_like_a_skill_is_no_step(review):
    assert calls(review("Park\n\nPlaced\n" + written("tfd", SHORT) + "parked\n")) == SHORT


def test_stamps_of_any_spelling_and_order_are_sorted(review):
    text = "0:\t(pick cog bin)\t[1]\n1.5e+01: (park) [1]\n.5: (place cog bin)\n2: (PICK COG BIN)\n1E1: (place cog jig)"
    reading = review(text)
    assert (calls(reading), reading.notes) == (LONG, ())


def test_an_unstamped_step_before_timed_ones_is_kept(review):
    assert calls(review("pick cog bin\n1.0: (place cog jig) [1]\n2.0: (park) [1]\n")) == SHORT


def test_an_object_that_is_a_number_is_no_cost(pddl, tmp_path):
    task = pddl("(:predicates (p ?x)) (:action do :parameters (?x) :effect (p ?x))", "(:objects 7) (:goal (p 7))")
    (tmp_path / "plan").write_text("do (7)\ndo 7 (1)\n")
    assert list(map(str, read_plan(tmp_path / "plan", task))) == ["do(7)", "do(7)"]


@pytest.mark.parametrize("form", ["({})", "0.0: ({})", "{index}: ({})"])
def test_log_that_strays_into_a_plan_is_skipped_and_its_line_told(review, form):
    lines = [form.format(call, index=index) for index, call in enumerate([*SHORT, "park"])]
    reading = review("\n".join([*lines[:3], "WARNING: low memory (12 MB)", lines[3]]))
    assert calls(reading) == [*SHORT, "park"]
    assert reading.notes == (
        "took the 4 steps on lines 1 to 5, and skipped line 4 among them; the rest is a planner's log",
    )


@pytest.mark.parametrize("planner", sorted(set(PLANNERS) - {"by hand", "bare"}))
def test_of_several_plans_the_last_is_taken_and_named(review, planner):
    reading = review(written(planner, LONG) + written(planner, SHORT))
    assert calls(reading) == SHORT
    assert reading.notes[0].startswith("it holds 2 plans; took plan 2, the last: the 3 steps on lines")


def test_plans_with_nothing_between_them_are_told_apart_by_their_stamps(review):
    text = "".join(f"{index}: ({call}) [1]\n" for plan in (LONG, SHORT) for index, call in enumerate(plan))
    assert calls(review(text)) == SHORT


def test_a_wrong_step_added_to_a_plan_file_is_blamed(review):
    assert review(written("sas_plan", SHORT) + "(place cog bin)\n").fault.startswith("step 4, place(cog, bin), needs")


def test_two_plans_that_fail_are_not_merged_into_one_that_works(review):
    reading = review(written("tfd", SHORT[:1]) + written("tfd", SHORT[1:]))
    assert (calls(reading), reading.fault) == (SHORT[1:], "step 1, place(cog, jig), needs holding(cog)")


@pytest.mark.parametrize(
    "text",
    [
        written("by hand", SHORT) + "\n; and again\n(pick cog jig)\n(place cog jig)\n(park)\n",
        written("sas_plan", SHORT[:2]) + written("sas_plan", ["pick cog jig", "place cog jig", "park", "park"]),
        "0: (pick cog bin)\n2: (park)\n4: (place cog jig)\n\n0.5: (place cog jig)\n3: (pick cog jig)\n5: (park)\n",
    ],
)
def test_a_plan_in_parts_is_one_plan(review, text):
    reading = review(text)
    assert (len(reading.steps), reading.fault, reading.notes) == (6, "", ())


@pytest.mark.parametrize("end", ["1.001: (place cog j", "1.001: (place cog jig)  [1.000]\n", "0.000: (pi"])
def test_a_last_plan_that_is_cut_off_gives_way_to_the_one_before(review, end):
    last = written("optic", SHORT)
    reading = review(written("optic", LONG) + last[: last.index(end) + len(end)])
    assert calls(reading) == LONG
    assert reading.notes[0].startswith("it holds 2 plans; took plan 1, the last that is whole and works")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Number of literals: 5\n;; Problem unsolvable!\n",
            "plan:2: this file holds no plan: the planner says ';; Pro",
        ),
        ("ff: goal can be simplified to FALSE. No plan will solve it\n", "plan:1: this file holds no plan"),
        ("> get plan\nPlan not found\n", "plan:2: this file holds no plan"),
        ("Number of literals: 5\nb (2.000 | 1.0", "plan:2: this file holds no step of the domain workshop"),
        (written("by hand", SHORT) + "(pick co", "plan:4: cannot read '(pick co': its brackets do not match"),
        ("(fly moon)\n", "plan:1: unknown skill 'fly'"),
    ],
)
def test_a_file_with_no_whole_plan_says_why(review, text, message):
    with pytest.raises(TaskError, match=re.escape(message)):
        review(text)


@pytest.mark.parametrize("text", ["", "; 0 steps: the goal already holds\n", "Literals: 1\n;;;; Solution Found\n"])
def test_the_empty_plan(pddl, tmp_path, text):
    (tmp_path / "plan").write_text(text)
    assert read_plan(tmp_path / "plan", pddl("(:predicates (p))", "(:init (p)) (:goal (p))")) == []


def test_check_and_run_say_which_plan_they_take(cli, tmp_path):
    (tmp_path / "log").write_text(written("lpg", SHORT) + written("lpg", LONG))
    checked = cli("check", TASK, "--plan", tmp_path / "log", "--json")
    ran = cli("run", TASK, "--plan", tmp_path / "log", "--strategy", "backtrack", "--json")
    assert json.loads(checked.stdout)["plan_steps"] == json.loads(ran.stdout)["steps"]
    assert len(json.loads(ran.stdout)["steps"]) == len(LONG)
    assert "took plan 2" in checked.stderr
    assert checked.stderr == ran.stderr


@pytest.mark.parametrize(
    "text",
    [
        "(pick cog bin)\n(place cog jig)\n(park)\n; cost = 3\n(pick cog jug)",
        "(pick cog bin)\n(place cog jig)\n(park)\n\n(fetch cog bin) for the next shift\n",
        "\n\n\n\n0.0: (pick cog bin) [1] (wave)\n2.0: (place cog jig) [1]\n4.0: (park) [1]\n",
        "\n\n\n\n[park] (pick cog bin)\n(place cog jig)\n(park)\n",
    ],
)
def test_a_step_beside_a_sound_plan_is_not_lost(review, text):
    with pytest.raises(TaskError, match="plan:5: "):
        review(text)


def test_a_log_among_the_steps_splits_nothing_and_one_that_names_a_step_is_pointed_out(review):
    reading = review("0.0: (park)\n[planner]: Plan found\n1.5: (pick cog bin)\n3.0: (place cog jig)\n4.5: (park)\n")
    assert calls(reading) == ["park", *SHORT]
    assert "names the step park" in review("Plan found: (park)\n" + "".join(f"({c})\n" for c in SHORT)).notes[-1]
    assert calls(review(written("plansys2", SHORT) + "\n[(pick cog bin) 40%]\n")) == SHORT
