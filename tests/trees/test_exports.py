import itertools
import os
import re
from xml.etree import ElementTree

import pydot
import pytest

from bt_exec import load_task
from bt_exec.trees.build import preview
from bt_exec.trees.export import to_dot, to_svg, to_text, to_xml
from tests.viewer import runs

STEPS = runs.steps_for(["gear", "shaft"])
STANDARD = {"ReactiveFallback", "Sequence", "Inverter", "AlwaysFailure", "ParallelAll"}
SVG = "{http://www.w3.org/2000/svg}"


def checked(xml):
    """The tree of an XML document, once it has passed the checks that BehaviorTree.CPP makes on loading."""
    root = ElementTree.fromstring(xml)
    assert (root.tag, root.get("BTCPP_format")) == ("root", "4")
    (tree,) = root.find(f"BehaviorTree[@ID='{root.get('main_tree_to_execute')}']")
    models = {model.get("ID"): model for model in root.find("TreeNodesModel")}
    assert len(models) == len(root.find("TreeNodesModel"))
    assert not models.keys() & STANDARD
    for node in tree.iter():
        if node.tag not in STANDARD:
            model = models[node.tag]
            assert set(node.attrib) - {"name"} == {port.get("name") for port in model}
            assert len(node) >= 1 if model.tag == "Control" else len(node) == (model.tag == "Decorator")
    return tree


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_text_lists_each_step_with_its_conditions(task, strategy):
    text = to_text(preview(task, STEPS, strategy))
    assert re.findall(r"▸ (.*)", text) == STEPS
    assert strategy in text
    assert "○ not holding(_)\n" in text


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pydot")
def test_dot_is_one_tree(task):
    root = preview(task, STEPS)
    (graph,) = pydot.graph_from_dot_data(to_dot(root))
    assert len(graph.get_edges()) == len(list(root.iterate())) - 1
    assert '"pick(gear, bin)"' in [node.get("label") for node in graph.get_nodes()]


def test_svg_has_a_box_for_each_node_and_none_overlap(task):
    root = preview(task, STEPS)
    svg = ElementTree.fromstring(to_svg(root))
    boxes = []
    for group in svg.iter(f"{SVG}g"):
        x, y = map(int, re.findall(r"\d+", group.get("transform")))
        boxes.append((y, x, x + int(group.find(f"{SVG}rect").get("width"))))
    assert len(boxes) == len(list(root.iterate()))
    assert all(a[0] + 24 < b[0] or a[2] < b[1] for a, b in itertools.pairwise(sorted(boxes)))
    assert max(right for _, _, right in boxes) < int(svg.get("width"))


@pytest.mark.parametrize("strategy", ["reactive", "backtrack"])
def test_xml_has_a_model_for_each_node_and_ports_for_arguments(task, strategy):
    tree = checked(to_xml(preview(task, STEPS, strategy), task.domain))
    assert [(pick.get("p"), pick.get("s")) for pick in tree.iter("Pick")] == [("gear", "bin"), ("shaft", "bin")]
    assert tree.find(".//Attempts").get("max_retries") == "5"


def test_xml_says_where_each_stock_composite_differs_from_ours(task):
    xml = to_xml(preview(task, STEPS), task.domain)
    note = xml.partition("<!--")[2].partition("-->")[0]
    models = {model.get("ID") for model in ElementTree.fromstring(xml).find("TreeNodesModel")}
    stock = {node.tag for node in checked(xml).iter() if len(node)} - models - {"Inverter"}
    assert stock and all(f"{tag} " in note for tag in stock)


def test_xml_of_an_empty_plan_is_still_valid(task):
    done = task.with_goal(["at(gear, bin)"])
    assert checked(to_xml(preview(done, []), task.domain)).find(".//Replan/AlwaysFailure") is not None


def test_xml_steers_clear_of_reserved_and_illegal_names(tmp_path):
    (tmp_path / "domain.yaml").write_text(
        """
        name: awkward
        types: [thing]
        predicates: {go-on: [thing], 齿轮: [thing], rested: [thing]}
        skills:
          go_on: {parameters: {name: thing}, preconditions: [not 齿轮(name)], effects: [go-on(name)]}
          sleep: {parameters: {ID: thing}, preconditions: [go-on(ID)], effects: [rested(ID), 齿轮(ID)]}
        """,
        encoding="utf-8",
    )
    (tmp_path / "task.yaml").write_text("{domain: domain.yaml, objects: {thing: [a&b]}, goal: [rested(a&b)]}")
    task = load_task(tmp_path / "task.yaml")
    tree = checked(to_xml(preview(task, ["go_on(a&b)", "sleep(a&b)"]), task.domain))
    assert all(re.fullmatch(r"[A-Za-z]\w*", node.tag, re.ASCII) for node in tree.iter())
    assert [(node.tag, node.attrib) for node in tree.findall(".//Attempts/*")] == [
        ("GoOn", {"name": "go_on(a&b)", "arg_name": "a&b"}),
        ("Action_Sleep", {"name": "sleep(a&b)", "arg_ID": "a&b"}),
    ]


def test_markup_and_escapes_stay_text_in_every_format(task):
    root = preview(task, STEPS)
    root.name = runs.HOSTILE + "\\"
    shown = runs.HOSTILE.partition("\x1b")[0] + "\\x1b[31m\\x1b]0;t\\x07\\x00\\u202e\\ud800\\"
    assert to_text(root).splitlines()[0] == f"◇ {shown}"
    assert checked(to_xml(root, task.domain).encode()).get("name") == shown
    assert ElementTree.fromstring(to_svg(root).encode()).find(f".//{SVG}text").text == f"◇ {shown}"
    (graph,) = pydot.graph_from_dot_data(to_dot(root))
    assert len(graph.get_edges()) == len(list(root.iterate())) - 1


def test_the_command_prints_utf8_under_any_locale(command, tmp_path):
    _, path = runs.workshop(tmp_path, ["齿轮"])
    done = command("tree", path, text=False, env={**os.environ, "LC_ALL": "C", "PYTHONIOENCODING": "ascii"})
    assert "▸ pick(齿轮, bin)" in done.stdout.decode("utf-8")


@pytest.mark.parametrize(("form", "opening"), [("dot", "digraph"), ("svg", "<svg"), ("xml", "<root")])
def test_the_command_writes_each_format(cli, task_file, form, opening):
    assert opening in cli("tree", task_file, "--format", form).stdout


def test_the_command_exits_1_when_there_is_no_plan(cli, task_file):
    task_file.write_text(task_file.read_text().replace("  - reachable(jig)\n", ""))
    done = cli("tree", task_file)
    assert (done.returncode, done.stdout) == (1, "")
    assert "jig" in done.stderr
