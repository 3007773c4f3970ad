"""A tree as BehaviorTree.CPP v4 XML, with the node model that Groot2 needs to open it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from py_trees.behaviour import Behaviour

from bt_exec.nodes.action import Action
from bt_exec.nodes.condition import Condition
from bt_exec.nodes.goal_reached import GoalReached
from bt_exec.nodes.needed_later import NeededLater
from bt_exec.nodes.over_all import OverAll
from bt_exec.planning import Domain, Literal
from bt_exec.trees.export.labels import kind_of, label, printable, walk

_STANDARD = {"Fallback": "ReactiveFallback", "PlanStep": "Sequence", "Branches": "ParallelAll"}
_CATEGORIES = {"decorator": "Decorator", "condition": "Condition", "action": "Action"}
_LIMITS = {"Attempts": "max_retries", "Replan": "max_replans"}
_OURS = "Perceive GoalReached Replan Look Reactive Backtrack Attempts NeededLater Holds"
_OURS_WITH_BRANCHES = "Branch After Clear OnTime"  # any other tree leaves `Clear` to the predicate of that name
# What BehaviorTree.CPP registers or reserves: a skill called `sleep` must not become its Sleep.
_THEIRS = """
    Action AlwaysFailure AlwaysSuccess AsyncFallback AsyncSequence BehaviorTree Condition Control Decorator Delay
    Fallback ForceFailure ForceSuccess IfThenElse Inverter KeepRunningUntilFailure LoopBool LoopDouble LoopInt
    LoopString Parallel ParallelAll Precondition ReactiveFallback ReactiveSequence Repeat RetryUntilSuccessful Root
    RunOnce Script ScriptCondition Sequence SequenceWithMemory SetBlackboard SkipUnlessUpdated Sleep SubTree Switch2
    Switch3 Switch4 Switch5 Switch6 Timeout TreeNodesModel TryCatch UnsetBlackboard WaitValueUpdate WasEntryUpdated
    WhileDoElse
"""
_DIFFERENCES = """
    Two stock nodes stand here for nodes of bt-exec that follow other rules.

    ReactiveFallback ticks GoalReached on every tick, and halts the running skill as soon as the goal holds.
    bt-exec checks the goal only while no skill is running, so a skill is never cut short by its own effects.
    To get that rule, have GoalReached return FAILURE while a skill runs, and Replan keep its plan when halted.

    Sequence checks a step's conditions only before its action starts. bt-exec goes on checking the run conditions
    and NeededLater, and stops the skill when one fails.

    In bt-exec, nothing starts until a halted skill has come to rest. BehaviorTree.CPP does not wait for that.
  """
_DIFFERENCES_WITH_BRANCHES = """
    This tree has branches, and there the last rule holds only for steps that a halted skill is in the way of.

    ParallelAll ticks each Branch until it ends, and succeeds if they all do. bt-exec takes up a finished Branch
    again when its work is undone, fails only when no step can start, and leaves success to GoalReached.

    After, Clear and OnTime are gates: they return RUNNING until their step may start, which a condition of
    BehaviorTree.CPP is not meant to do. After names steps by the numbers in their names.

    A condition named "over all" is checked while its step runs. The effects of a durative action are not exported.
  """
_RESERVED_PORTS = ("name", "id", "root", "xmlns")


def to_xml(root: Behaviour, domain: Domain) -> str:
    """Each skill is an action and each predicate a condition, with its arguments as ports."""
    branched = any(kind_of(node) == "parallel" for node in walk(root))
    models = _Models(domain, branched)
    document = Element("root", BTCPP_format="4", main_tree_to_execute="MainTree")
    document.append(
        ElementTree.Comment(_DIFFERENCES.rstrip(" ") + _DIFFERENCES_WITH_BRANCHES if branched else _DIFFERENCES)
    )
    ElementTree.SubElement(document, "BehaviorTree", ID="MainTree").append(models.element(root))
    ElementTree.SubElement(document, "TreeNodesModel").extend(models.declared.values())
    ElementTree.indent(document)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(document, encoding="unicode")}\n'


class _Models:
    """Makes the elements, and declares each kind of node as it is first used."""

    def __init__(self, domain: Domain, branched: bool) -> None:
        self.declared: dict[str, Element] = {}
        self._domain = domain
        self._branched = branched
        self._tags: dict[tuple[str, str], str] = {}
        self._taken = set(f"{_OURS} {_OURS_WITH_BRANCHES * branched} {_THEIRS} MainTree".split())

    def element(self, node: Behaviour) -> Element:
        model = type(node).__name__
        if isinstance(node, Action):
            parameters = [parameter.name for parameter in self._domain.skills[node.step.skill].parameters]
            ports = dict(zip(_ports(parameters), node.step.args, strict=True))
            return self._use("Action", self._tag("Action", node.step.skill), node.name, ports)
        if isinstance(node, Condition):
            return self._condition(node)
        # A control node must have children, and the plan for a goal that already holds has no steps.
        if kind_of(node) not in _CATEGORIES and not node.children:
            return Element("AlwaysFailure", name=printable(node.name))
        if model in _STANDARD:
            element = Element(_STANDARD[model], name=label(node) if self._branched else printable(node.name))
        else:
            ports = {_LIMITS[model]: str(node.limit)} if hasattr(node, "limit") else {}
            element = self._use(_CATEGORIES.get(kind_of(node), "Control"), model, node.name, ports)
        element.extend(self.element(child) for child in node.children)
        return element

    def _condition(self, node: Condition) -> Element:
        special = isinstance(node, (GoalReached, NeededLater))
        if special or len(node.parts) != 1 or not isinstance(literal := node.parts[0], Literal):
            tag = type(node).__name__ if special else "Holds"
            return self._use("Condition", tag, label(node), {"conditions": "; ".join(node.describe())})
        ports = {f"arg{place}": name for place, name in enumerate(literal.atom.args, start=1)}
        name = label(node) if isinstance(node, OverAll) and literal.positive else str(literal.atom)
        element = self._use("Condition", self._tag("Condition", literal.atom.predicate), name, ports)
        if literal.positive:
            return element
        inverter = Element("Inverter", name=label(node))
        inverter.append(element)
        return inverter

    def _use(self, category: str, tag: str, name: str, ports: dict[str, str]) -> Element:
        if tag not in self.declared:
            self.declared[tag] = Element(category, ID=tag)
            self.declared[tag].extend(Element("input_port", name=port) for port in ports)
        return Element(tag, {key: printable(value) for key, value in {"name": name, **ports}.items()})

    def _tag(self, category: str, name: str) -> str:
        if (category, name) not in self._tags:
            tag = "".join(word[0].upper() + word[1:] for word in _words(name))
            tag = tag if tag[:1].isalpha() and tag not in self._taken else f"{category}_{tag}"
            self._tags[category, name] = _unique(tag, self._taken)
        return self._tags[category, name]


def _ports(parameters: Sequence[str]) -> list[str]:
    taken: set[str] = set()
    names = ("_".join(_words(parameter)) for parameter in parameters)
    return [_unique(n if n[:1].isalpha() and n.lower() not in _RESERVED_PORTS else f"arg_{n}", taken) for n in names]


def _words(name: str) -> list[str]:
    """In ASCII, which every version of the format allows. The `name` attribute keeps the true spelling."""
    return re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())


def _unique(name: str, taken: set[str]) -> str:
    free, count = name, 1
    while free in taken:
        count += 1
        free = f"{name}{count}"
    taken.add(free)
    return free
