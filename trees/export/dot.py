"""A tree in Graphviz's dot language."""

from __future__ import annotations

from py_trees.behaviour import Behaviour

from bt_exec.trees.export.labels import COLOURS, SYMBOLS, details, is_gate, kind_of, label, printable, walk

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})  # dot reads entities even in plain labels


def to_dot(root: Behaviour) -> str:
    """Left to right, since a plan is far longer than its tree is deep."""
    numbers = {node: number for number, node in enumerate(walk(root))}
    lines = [
        "digraph tree {",
        "  graph [rankdir=LR, ordering=out, nodesep=0.08];",
        '  node [shape=box, fontname="Helvetica", fontsize=11, height=0.3];',
        '  edge [arrowhead=none, color="#8893a5"];',
    ]
    for node, number in numbers.items():
        kind = kind_of(node)
        words = [f"{SYMBOLS.get(kind, '')} {label(node)}".strip(), *map(printable, details(node, most=3))]
        text = "\\n".join(line.translate(_ESCAPES) for line in words)
        style = "filled" + ",rounded" * (kind == "condition") + ",dashed" * is_gate(node)
        fill, stroke = COLOURS[kind]
        lines.append(f'  n{number} [label="{text}", style="{style}", fillcolor="{fill}", color="{stroke}"];')
        lines.extend(f"  n{number} -> n{numbers[child]};" for child in node.children)
    return "\n".join([*lines, "}", ""])
