import json
import pickle
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from bt_exec import planning
from bt_exec.planning import Atom, TaskError, builtin_tasks, find_plan, load_task
from bt_exec.planning.loading import builtin_domains
from bt_exec.planning.yaml.domain import DOMAIN_KEYS, SKILL_KEYS
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.planning.yaml.task import TASK_KEYS

SAMPLES = Path(__file__).parent.parent / "samples/v1"
SCHEMA = json.loads(Path(planning.__file__).with_name("schema.json").read_text())
PLAN = ["pick(cog, bin)", "place(cog, jig)", "park"]


def plan(task):
    return [str(step) for step in find_plan(task)]


def test_the_version_1_samples_open():
    task = load_task(SAMPLES / "task.yaml")
    assert plan(task) == PLAN
    assert task.description == "Move a gear to the jig"
    assert task.objects_of("part") == ("cog", "shaft")
    assert task.domain.static == {"reachable"}
    pick, place, _ = find_plan(task)
    assert (pick.max_retries, pick.hand_over, pick.timeout) == (2, True, 120)
    assert (place.ignores, place.timeout, str(place.run_condition)) == ({"at"}, 20, "reachable(jig)")


def test_a_task_that_has_been_planned_pickles_without_its_files(edited, tmp_path):
    task = edited("workshop")
    plan(task)
    (tmp_path / "domain.yaml").unlink()
    assert plan(pickle.loads(pickle.dumps(task))) == PLAN
    assert str(pickle.loads(pickle.dumps(TaskError("cause", "file", 3)))) == "file:3: cause"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    for name in ("domain.yaml", "task.yaml"):
        text = (SAMPLES / name).read_text().replace("cog", "écrou").replace("\n", newline)
        (tmp_path / name).write_bytes(text.encode(encoding))
    assert plan(load_task(tmp_path / "task.yaml"))[0] == "pick(écrou, bin)"


def test_a_guessed_encoding_is_a_warning_and_damaged_utf8_an_error(edited, tmp_path):
    edited("workshop", "cog", "écrou")
    path = tmp_path / "task.yaml"
    data = path.read_bytes()
    path.write_bytes(data.decode().encode("cp1252"))
    assert "task.yaml:5: this is not UTF-8" in load_task(path).warnings[0]
    path.write_bytes(data + b"# \xe9\n")
    with pytest.raises(TaskError, match=r"task\.yaml:12: .* save it as UTF-8"):
        load_task(path)


def test_a_file_in_capitals(tmp_path):
    for name in ("domain.yaml", "task.yaml"):
        (tmp_path / name).write_text((SAMPLES / name).read_text().upper())
    assert plan(load_task(tmp_path / "task.yaml")) == [step.upper() for step in PLAN]


@pytest.mark.parametrize("name", ["no", "on", "007", "1e3", "null", "not", "écrou", "齿轮", "Cog-1.5"])
def test_odd_names_stay_as_written(edited, name):
    task = edited("workshop", "cog", name)
    assert plan(task)[0] == f"pick({name}, bin)"
    assert task.atom(f"AT( {name.upper()} ,JIG)") == Atom("at", (name, "jig"))


def test_parameters_may_be_a_list(edited):
    assert plan(edited("workshop", "{p: part, s: station}", "[p: part, s: station]")) == PLAN


def test_atoms_survive_flow_mappings_and_aliases():
    root = parse_yaml("a: &x {when: on(a, b, c), delay: 1e-3}\nb: {<<: *x, delay: 2}", "f").fields("ab")
    first, second = (root[key].fields(["when", "delay"]) for key in "ab")
    assert (first["when"].text(), first["delay"].number()) == ("on(a, b, c)", 0.001)
    assert (second["when"].text(), second["delay"].number()) == ("on(a, b, c)", 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("goal:", "gaol:", "task.yaml:9: unknown key 'gaol'; did you mean 'goal'?"),
        ("goal:", "INIT: []\ngoal:", "task.yaml:9: duplicate key 'INIT', first given on line 8"),
        ("- at(cog, jig)", "- at(cogg, jig)", "task.yaml:10: unknown object 'cogg'; did you mean 'cog'?"),
        ("- at(cog, jig)", "- att(cog, jig)", "task.yaml:10: unknown predicate 'att'; did you mean 'at'?"),
        ("- at(cog, jig)", "- at(cog)", "task.yaml:10: 'at' takes 2 arguments (part, station)"),
        ("- at(cog, jig)", "- at(jig, cog)", "task.yaml:10: argument 1 of at(jig, cog) must be of type part"),
        ("- at(cog, jig)", "- at(cog, _)", "task.yaml:10: '_' means"),
        ("- at(cog, jig)", "- at(cog, jig", "task.yaml:10: cannot read 'at(cog, jig': its brackets do not match"),
        ("  - at(cog, jig)", "\t- at(cog, jig)", "task.yaml:10: not valid YAML: indent with spaces"),
        ("- at(cog, jig)", "- !!python/object/apply:os.getcwd []", "task.yaml:10: YAML tags"),
        ("[shaft]", "[COG]", "task.yaml:6: duplicate object 'COG', first declared on line 5"),
        ("[shaft]", "[big shaft]", "task.yaml:6: 'big shaft' cannot be a name"),
        ("[shaft]", '["a\\e[2J"]', "task.yaml:6: 'a\\x1b[2J' cannot be a name"),
        ("gear: [cog]", "gears: [cog]", "task.yaml:5: unknown type 'gears'; did you mean 'gear'?"),
        ("domain: domain.yaml", "domain: domian.yaml", "domian.yaml; did you mean 'domain.yaml'?"),
        ("domain: domain.yaml", "domain: blcks", "task.yaml:3: unknown domain 'blcks'; did you mean 'blocks'?"),
        ("goal:", "scene: {}\ngoal:", "task.yaml:9: 'scene' needs a simulator"),
        ("version: 1\ndesc", "version: 2\nnovel: 1\ndesc", "task.yaml:1: this file has version 2"),
        ("init: [", "init: [not parked, ", "task.yaml:8: 'init' lists what is true"),
        ("timeout: 20", "timeout: 0", "domain.yaml:31: a timeout must be more than 0"),
        ("max_retries: 2", "max_retries: 1.5", "domain.yaml:19: expected a whole number"),
        ("- not at(p, _)", "- not at(q, _)", "domain.yaml:17: unknown parameter 'q'"),
        ("skills:", "actions:", "unknown key 'actions'; did you mean 'skills'?"),
        ("gear: [cog]", "cog: gear", "task.yaml:5: objects are listed under their type: write 'gear: [cog]'"),
        ("- at(cog, jig)", "- at(cog, jig) and parked", "list one atom to an item"),
        ("init: [", "init: [!holding(cog)], ", "task.yaml:8: not valid YAML: to negate an atom"),
        ("{p: part, s: station}", "{p:part, s:station}", "a space must follow the colon in 'p:part'"),
        ("{p: part, s: station}", "[p, s]", "expected parameters with their types"),
        ("{p: part, s: station}", "[p: part, P: station]", "duplicate key 'P'"),
        ("- not at(p, _)", "- not at(p, jig)", "only if it is under 'constants:'"),
        ("part: ,", "part: gear,", "domain.yaml:3: the type 'gear' is its own ancestor"),
    ],
)
def test_mistakes_name_file_line_and_cause(edited, old, new, message):
    with pytest.raises(TaskError, match=re.escape(message)):
        edited("workshop", old, new)


def test_a_yaml_task_in_a_pddl_domain(tmp_path):
    (tmp_path / "task.yaml").write_text(
        f"domain: {Path(__file__).parent / 'files/rover/domain.pddl'}\nobjects: {{site: [base]}}\n"
        "init: [at(base), sunny(base), energy = 1]\ngoal: [sampled(base), energy >= 9]\n"
    )
    assert plan(load_task(tmp_path / "task.yaml")) == ["bask(base)", "drill(base)", "bask(base)"]


def test_a_wildcard_leaves_out_an_object_paired_with_itself():
    step = load_task("stack").step("reach_on_table(red)")
    assert "not close(red, green)" in str(step.precondition)
    assert "(red, red)" not in str(step.precondition)


@pytest.mark.parametrize(
    "path",
    [*builtin_tasks().values(), *builtin_domains().values(), *SAMPLES.glob("*.yaml")],
    ids=lambda path: path.stem,
)
def test_the_schema_accepts_our_files_and_catches_a_typo(path):
    # Editors read YAML 1.2, in which `on` is a word, and PyYAML does not.
    document = yaml.safe_load(re.sub(r"(?m)^(\s*)on:", r'\1"on":', path.read_text("utf-8")))
    jsonschema.validate(document, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**document, "gaol": []}, SCHEMA)


def test_the_schema_has_the_keys_that_the_readers_have():
    domain, task = (SCHEMA["$defs"][name]["properties"] for name in ("domain", "task"))
    skill = domain["skills"]["additionalProperties"]["properties"]
    assert (set(domain), set(task), set(skill)) == (set(DOMAIN_KEYS), set(TASK_KEYS), set(SKILL_KEYS))
