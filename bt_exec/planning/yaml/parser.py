"""From YAML text to `Node`s, built from the parser's events so that no tag is ever acted on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import yaml

from bt_exec.planning import limits
from bt_exec.planning.document import Node
from bt_exec.planning.errors import Place, TaskError
from bt_exec.planning.names import fold

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map"))}
_MERGE = "<<"


@dataclass
class _Open:
    """A list or mapping whose end has not been read yet."""

    mapping: bool
    flow: bool
    anchor: str | None
    place: Place
    size_before: int
    children: list[Node] = field(default_factory=list)


def parse_yaml(text: str, file: str) -> Node:
    try:
        return _build(yaml.parse(text, Loader=_LOADER), file)
    except yaml.MarkedYAMLError as error:
        raise _explain(error, text, file) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise TaskError(f"not valid YAML: {error}", file) from None


def _build(events: Iterator[yaml.Event], file: str) -> Node:
    stack = [_Open(False, False, None, Place(file, 1), 0)]
    anchors: dict[str | None, tuple[Node, int]] = {}
    size = 0
    for event in events:
        place = Place(file, event.start_mark.line + 1 if event.start_mark else None)
        if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
            raise place.error(f"YAML tags such as '{tag}' are not read; to negate an atom, write 'not on(a, b)'")
        if isinstance(event, yaml.ScalarEvent):
            size += (weight := 1 + len(event.value) // limits.LETTERS_PER_VALUE)
            stack[-1].children.append(Node(event.value, place))
            anchors[event.anchor] = (stack[-1].children[-1], weight)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise place.error(f"the alias *{event.anchor} has no complete anchor before it")
            stack[-1].children.append(anchors[event.anchor][0])
            size += anchors[event.anchor][1]
        elif isinstance(event, yaml.CollectionStartEvent):
            mapping = isinstance(event, yaml.MappingStartEvent)
            stack.append(_Open(mapping, bool(event.flow_style), event.anchor, place, size))
            size += 1
            if len(stack) > limits.NESTING + 1:
                raise place.error(f"nested deeper than the limit of {limits.NESTING}")
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            stack[-1].children.append(_close(done))
            anchors[done.anchor] = (stack[-1].children[-1], size - done.size_before)
        if size > limits.YAML_NODES:
            raise place.error(f"more than the limit of {limits.YAML_NODES:,} values, with aliases expanded")
    documents = [node for node in stack[0].children if node.value != ""]
    if len(documents) > 1:
        raise documents[1].error("a file holds one YAML document, but a second starts here")
    if not documents:
        raise TaskError("the file is empty", file, 1)
    return documents[0]


def _close(done: _Open) -> Node:
    children = _rejoin(done.children, done.mapping) if done.flow else done.children
    if not done.mapping:
        return Node(tuple(children), done.place)
    entries: dict[str, tuple[Node, Node]] = {}
    inherited: list[Node] = []
    for key, value in zip(children[::2], children[1::2], strict=True):
        name = fold(key.text())
        if name == _MERGE:
            inherited += [value] if value.is_mapping else value.items()
        elif name in entries:
            raise key.error(f"duplicate key '{key.text()}', first given on line {entries[name][0].place.line}")
        else:
            entries[name] = (key, Node("", key.place) if value.value == "" else value)
    for parent in inherited:
        for key, value in parent.pairs():
            entries.setdefault(fold(key.text()), (key, value))
    return Node(entries, done.place)


def _rejoin(children: list[Node], mapping: bool) -> list[Node]:
    """Mend `[on(a, b)]` and `{when: on(a, b)}`, which YAML splits at the comma."""
    joined: list[Node] = []
    stride = 2 if mapping else 1
    position = 0
    while position < len(children):
        *key, node = children[position : position + stride]
        position += stride
        if isinstance(node.value, str) and (depth := _depth(node.value)) > 0:
            pieces = [node.value]
            while depth > 0 and position < len(children) and isinstance(piece := children[position].value, str):
                if mapping and children[position + 1].value != "":
                    break
                pieces.append(piece)
                depth += _depth(piece)
                position += stride
            node = Node(", ".join(pieces), node.place)
        joined += [*key, node]
    return joined


def _depth(text: str) -> int:
    return text.count("(") - text.count(")")


def _explain(error: yaml.MarkedYAMLError, text: str, file: str) -> TaskError:
    lines = text.split("\n")
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    cause = f"not valid YAML: {error.problem}"
    if re.match(r" *\t", lines[line]):
        cause = "not valid YAML: indent with spaces, not tabs"
    elif lines[line].startswith("```"):
        cause = "not valid YAML: remove the Markdown fence"
    elif re.search(r"[\s,\[]!\w+\(", lines[line]):
        cause = "not valid YAML: to negate an atom, write 'not on(a, b)'"
    elif "nesting depth" in cause:
        cause = f"nested deeper than the limit of {limits.NESTING}"
    elif text.lstrip().startswith(("(", ";")):
        cause = "not valid YAML; if this is PDDL, give the file the extension .pddl"
    elif error.context and error.context_mark and error.context_mark.line != line:
        cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
    return TaskError(cause, file, line + 1)
