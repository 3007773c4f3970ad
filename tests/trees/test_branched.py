"""The traces and exports of trees with branches."""

import re
from xml.etree import ElementTree

import pydot
import pytest

from bt_exec import Choice, TaskError, load_task
from bt_exec.trees.build import preview
from bt_exec.trees.export import to_dot, to_svg, to_text, to_xml
from bt_exec.trees.trace import read_trace, reader
from tests.trees.test_exports import SVG, checked
from tests.viewer import branched, runs
from tests.viewer.runs import of_type

CELLAR = """
(define (domain cellar) (:requirements :durative-actions)
  (:predicates (unused) (light) (mended))
  (:durative-action strike :parameters () :duration (= ?duration 3) :condition (at start (unused))
    :effect (and (at start (not (unused))) (at start (light)) (at end (not (light)))))
  (:durative-action mend :parameters () :duration (= ?duration 1) :condition (over all (light))
    :effect (at end (mended))))
"""
TIMED = ["0: (strike) [3]", "0.01: (mend) [1]"]


@pytest.fixture
def cellar(tmp_path):
    (tmp_path / "domain.pddl").write_text(CELLAR)
    (tmp_path / "problem.pddl").write_text("(define (problem one) (:domain cellar) (:init (unused)) (:goal (mended)))")
    return load_task(tmp_path / "problem.pddl")


def test_a_version_3_trace_still_opens_and_an_older_reader_asks_for_an_upgrade(cli, tmp_path, monkeypatch):
    assert cli("view", branched.SAMPLE, "--out", tmp_path / "page.html").returncode == 0
    assert "press(right, cog) failed: a simulated fault" in (tmp_path / "page.html").read_text("utf-8")
    monkeypatch.setattr(reader, "VERSION", 2)
    with pytest.raises(TaskError, match=r"version 3.*upgrade"):
        read_trace(branched.SAMPLE)


def test_only_a_trace_with_branches_has_version_3(tmp_path, task, trace):
    assert branched.record_lines(tmp_path, 2, 1)[0]["version"] == 3
    assert runs.record(task, trace, parallel=True)[0]["version"] == 1  # it has no `uses`, so nothing may overlap


def test_a_choice_among_branches_says_whose_it_is(tmp_path):
    change = branched.starting("do0", lambda skill, _: setattr(skill, "choice", Choice([], [], None)))
    records = branched.record_lines(tmp_path, 2, 1, change=change)
    assert records[0]["version"] == 3
    assert [choice["step"] for choice in of_type(records, "choice")] == ["do0(m0)", "do0(m1)"]


def test_a_start_effect_is_not_held_against_the_world_before_it(cellar, trace):
    beliefs, truth = {}, {}
    for tick in of_type(runs.record(cellar, trace, parallel=True, plan=TIMED), "tick"):
        beliefs.update(tick["atoms"])
        truth.update(tick["truth"])
        assert all(sight == "stale" or truth[atom] == (p >= 0.5) for atom, (p, sight) in beliefs.items())
    assert beliefs["unused"][0] == 0


def test_text_shows_branches_gates_and_what_is_watched_throughout(cellar):
    lines = [line.lstrip("│├└─ ") for line in to_text(preview(cellar, TIMED, parallel=True)).splitlines()]
    assert lines[4:7] == ["⇉ side by side", "→ branch 1", "→ 1. strike"]
    assert lines[lines.index("→ branch 2") + 1 :][:5] == [
        "→ 2. mend",
        "◌ after the start of 1",
        "◌ nothing in the way",
        "◌ ends in order",
        "○ over all light",
    ]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pydot")
def test_pictures_dash_the_gates_and_nothing_else(tmp_path):
    root = preview(*branched.lines(tmp_path, 1, 2), parallel=True)
    gates = ["uses m0", "after 1", "uses m0"]
    groups = ElementTree.fromstring(to_svg(root)).iter(f"{SVG}g")
    assert [g.find(f"{SVG}text").text for g in groups if g.find(f"{SVG}rect").get("stroke-dasharray")] == gates
    (graph,) = pydot.graph_from_dot_data(to_dot(root))
    assert [node.get("label").strip('"') for node in graph.get_nodes() if "dashed" in str(node.get("style"))] == gates


def test_xml_has_a_parallel_control_and_gates_as_conditions(cellar):
    xml = to_xml(preview(cellar, TIMED, parallel=True), cellar.domain)
    _, mend = checked(xml).findall(".//Replan/ParallelAll/Branch/Sequence")
    assert mend.get("name") == "2. mend"
    assert [node.tag for node in mend] == ["After", "Clear", "OnTime", "Light", "Attempts"]
    assert mend.find("Light").get("name") == "over all light"
    assert {"After", "Clear", "OnTime"} <= set(re.findall(r'<Condition ID="(\w+)"', xml))
    assert "ParallelAll " in xml.partition("-->")[0]


def test_only_a_tree_with_branches_reserves_their_names(tmp_path):
    (tmp_path / "domain.yaml").write_text(
        """
        name: awkward
        predicates: {clear: [], cut: []}
        skills:
          after: {effects: [clear], uses: [saw]}
          branch: {preconditions: [clear], effects: [cut], uses: [saw]}
        """
    )
    (tmp_path / "task.yaml").write_text("{domain: domain.yaml, goal: [cut]}")
    task = load_task(tmp_path / "task.yaml")
    plain, forked = (to_xml(preview(task, ["after", "branch"], parallel=p), task.domain) for p in (False, True))
    assert [node.tag for node in checked(plain).findall(".//Attempts/*")] == ["After", "Branch"]
    assert [node.tag for node in checked(forked).findall(".//Attempts/*")] == ["Action_After", "Action_Branch"]
    assert checked(plain).find(".//Clear").get("name") == checked(forked).find(".//Condition_Clear").get("name")
    assert "ParallelAll" not in plain


def test_xml_of_an_empty_plan_is_still_valid(cellar):
    done = cellar.with_goal(["unused"])
    assert checked(to_xml(preview(done, [], parallel=True), done.domain)).find(".//Replan/AlwaysFailure") is not None
