"""A tree as text, as Graphviz dot, as an SVG picture, or as BehaviorTree.CPP XML."""

from bt_exec.trees.export.dot import to_dot
from bt_exec.trees.export.svg import to_svg
from bt_exec.trees.export.text import to_text
from bt_exec.trees.export.xml import to_xml

__all__ = ["to_dot", "to_svg", "to_text", "to_xml"]
