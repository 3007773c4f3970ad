import pytest

from benchmarks.fuzz.readers import attempt
from bt_exec.planning import TaskError, find_plan, limits, load_task

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))
OBJECTS = " ".join(f"o{number}" for number in range(100))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("task.yaml", "#" * (limits.FILE_BYTES + 1), "larger than the limit"),
        ("task.yaml", "goal: " + "[" * 100, "nested deeper"),
        ("task.yaml", BOMB, "with aliases expanded"),
        ("task.yaml", f"name: &a {'x' * 100_000}\ngoal: [{'*a, ' * 1000}]", "with aliases expanded"),
        ("task.yaml", "goal: &a [*a]", "no complete anchor"),
        ("task.yaml", "", "the file is empty"),
        ("task.yaml", "\x01\x02", "not a text file"),
        ("task.pddl", "(" * 10_000, "nested deeper"),
        ("task.pddl", "a " * (limits.PDDL_TOKENS + 1), "words and brackets"),
    ],
    ids=range(9),
)
def test_files_past_a_limit_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(TaskError, match=message):
        load_task(tmp_path / name)


def test_a_folder_is_not_a_task(tmp_path):
    with pytest.raises(TaskError, match="is a folder"):
        load_task(tmp_path)


def test_too_many_ground_steps_are_refused(pddl):
    domain = "(:predicates (p ?a)) (:action do :parameters (?a ?b ?c ?d) :effect (p ?a))"
    with pytest.raises(TaskError, match=r"domain.pddl:2: the task is too large: grounding 'do'"):
        find_plan(pddl(domain, f"(:objects {OBJECTS}) (:goal (p o1))"))


def test_too_wide_a_quantifier_is_refused(pddl):
    with pytest.raises(TaskError, match="the goal is too large"):
        pddl("(:predicates (p ?a))", f"(:objects {OBJECTS}) (:goal (forall (?a ?b ?c ?d) (p ?a)))")


def test_only_what_is_reachable_is_ground(pddl):
    domain = """(:predicates (at ?a) (next ?a ?b)) (:action leap :parameters (?a ?b ?c ?d)
        :precondition (and (at ?a) (next ?a ?b) (next ?b ?c) (next ?c ?d)) :effect (and (not (at ?a)) (at ?d)))"""
    chain = " ".join(f"(next o{number} o{number + 1})" for number in range(99))
    assert len(find_plan(pddl(domain, f"(:objects {OBJECTS}) (:init (at o0) {chain}) (:goal (at o99))"))) == 33


@pytest.mark.parametrize("kind", ["yaml", "pddl"])
def test_nothing_but_task_errors_escapes_from_damaged_files(kind, tmp_path):
    assert {attempt(kind, seed, tmp_path) for seed in range(300)} == {"refused", "planned", "no plan"}


def test_equalities_prune_a_join_as_it_goes(pddl):
    domain = """(:predicates (p ?a) (g)) (:action do :parameters (?a ?b ?c ?d)
        :precondition (and (p ?a) (p ?b) (p ?c) (p ?d) (= ?a ?b) (= ?b ?c) (= ?c ?d)) :effect (g))"""
    init = " ".join(f"(p {name})" for name in OBJECTS.split())
    assert len(find_plan(pddl(domain, f"(:objects {OBJECTS}) (:init {init}) (:goal (g))"))) == 1
