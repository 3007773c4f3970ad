"""A tree as an SVG picture, laid out here so that it needs no Graphviz."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from xml.etree import ElementTree

from py_trees.behaviour import Behaviour

from bt_exec.trees.export.labels import COLOURS, SYMBOLS, details, is_gate, kind_of, label, printable

_FONT_SIZE = 12
_LETTER = 0.61 * _FONT_SIZE  # the font is monospaced, since nothing here can measure text
_HEIGHT = 24
_PITCH = 32
_PADDING = 10
_GAP = 10
_INDENT = 28
_MARGIN = 16
_WIDEST_ROW = 1200
_WIRE = "#8893a5"


@dataclass(frozen=True)
class _Box:
    node: Behaviour
    x: float
    y: float

    @property
    def text(self) -> str:
        return f"{SYMBOLS.get(kind_of(self.node), '')} {label(self.node)}".strip()

    @property
    def right(self) -> float:
        letters = sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in self.text)
        return self.x + round(letters * _LETTER) + 2 * _PADDING

    @property
    def middle(self) -> float:
        return self.y + _HEIGHT / 2


def to_svg(root: Behaviour) -> str:
    """Children hang below their parent, in the order that they are listed. Neighbouring conditions share a row."""
    boxes: list[_Box] = []
    wires: list[str] = []
    height = _place(_Box(root, _MARGIN, _MARGIN), boxes, wires) + _MARGIN - (_PITCH - _HEIGHT)
    width = max(box.right for box in boxes) + _MARGIN
    size = {"width": f"{width:.0f}", "height": f"{height:.0f}"}
    svg = ElementTree.Element("svg", size, xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width:.0f} {height:.0f}")
    svg.attrib.update({"font-family": "Menlo, Consolas, 'DejaVu Sans Mono', monospace", "font-size": str(_FONT_SIZE)})
    ElementTree.SubElement(svg, "rect", size, fill="#ffffff")
    ElementTree.SubElement(svg, "path", d=" ".join(wires), fill="none", stroke=_WIRE)
    svg.extend(_draw(box) for box in boxes)
    ElementTree.indent(svg)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(svg, encoding="unicode")}\n'


def _place(box: _Box, boxes: list[_Box], wires: list[str]) -> float:
    """Lay out a subtree, and return the top of the next free row."""
    boxes.append(box)
    children = box.node.children
    if len(children) == 1 and not children[0].children:
        wires.append(f"M{box.right:.0f} {box.middle:.0f}h{2 * _GAP}")
        return _place(_Box(children[0], box.right + 2 * _GAP, box.y), boxes, wires)
    free = box.y + _PITCH
    spine, top = box.x + _INDENT / 2, box.y + _HEIGHT
    previous: _Box | None = None
    for child in children:
        below = _Box(child, box.x + _INDENT, free)
        beside = _Box(child, previous.right + _GAP, previous.y) if previous else None
        if beside and kind_of(child) == "condition" and beside.right <= _WIDEST_ROW:
            wires.append(f"M{beside.x:.0f} {beside.middle:.0f}h-{_GAP}")
            placed = beside
        else:
            wires.append(f"M{spine:.0f} {top:.0f}V{below.middle:.0f}H{below.x:.0f}")
            placed, top = below, below.middle
        free = _place(placed, boxes, wires)
        previous = placed if kind_of(child) == "condition" else None
    return free


def _draw(box: _Box) -> ElementTree.Element:
    kind = kind_of(box.node)
    fill, stroke = COLOURS[kind]
    group = ElementTree.Element("g", {"class": kind, "transform": f"translate({box.x:.0f} {box.y:.0f})"})
    if lines := details(box.node):
        ElementTree.SubElement(group, "title").text = "\n".join(map(printable, lines))
    size = {"width": f"{box.right - box.x:.0f}", "height": str(_HEIGHT)}
    dashes = {"stroke-dasharray": "4 3"} if is_gate(box.node) else {}
    corner = "12" if kind == "condition" else "4"
    ElementTree.SubElement(group, "rect", size | dashes, rx=corner, fill=fill, stroke=stroke)
    ElementTree.SubElement(group, "text", x=str(_PADDING), y="16", fill="#18202e").text = box.text
    return group
