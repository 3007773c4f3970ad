"""A URDF as XML, whose errors name the line of the element at fault."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from bt_exec.planning.errors import Place
from bt_exec.planning.sources import read_text
from bt_exec.robot.observation import Array

SHAPES = ("box", "cylinder", "sphere", "capsule", "mesh")
_READ = ("link", "joint", "origin", "axis", "limit", *SHAPES)


class UrdfXml:
    def __init__(self, path: Path, named_at: Place) -> None:
        self.path, self.text = path, read_text(path, named_at)
        self._lines: dict[Element, int] = {}
        self.xml = self._parse()

    def place(self, element: Element) -> Place:
        return Place(str(self.path), self._lines[element])

    def numbers(self, element: Element | None, key: str, default: tuple[float, ...] | int) -> Array:
        """An attribute of so many numbers as the default has. One with no default gives only the count."""
        count = default if isinstance(default, int) else len(default)
        if element is None or (key not in element.attrib and not isinstance(default, int)):
            return np.array(default, dtype=float)
        try:
            numbers = np.array(element.get(key, "").split(), dtype=float)
        except ValueError:
            numbers = np.array([])
        if len(numbers) != count or not np.isfinite(numbers).all():
            wanted = "a number" if count == 1 else f"{count} numbers with spaces between them"
            raise self.place(element).error(f"<{element.tag}> needs {key} to be {wanted}, not '{element.get(key, '')}'")
        return numbers

    def _parse(self) -> Element:
        parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
        text = self.text.lstrip()  # nothing may come before an XML declaration
        skipped = self.text.count("\n", 0, len(self.text) - len(text))

        def here() -> Place:
            return Place(str(self.path), parser.CurrentLineNumber + skipped)

        def start(tag: str, attributes: dict[str, str]) -> None:
            if tag.startswith("xacro:") or (tag in _READ and any("${" in value for value in attributes.values())):
                command = f"xacro {self.path.name} > {self.path.name.partition('.')[0]}_plain.urdf"
                raise here().error(f"this is a xacro file; expand it with `{command}`, and name that file instead")
            self._lines[builder.start(tag, attributes)] = here().line or 1

        def refuse_entity(*_: object) -> None:
            raise here().error("a URDF may declare no XML entities; write their values out")

        parser.StartElementHandler, parser.EndElementHandler = start, builder.end
        parser.EntityDeclHandler = refuse_entity
        try:
            parser.Parse(text.encode(), True)
        except expat.ExpatError as error:
            raise here().error(f"this is not valid XML: {expat.ErrorString(error.code)}") from None
        root = builder.close()
        if root.tag != "robot":
            raise self.place(root).error(f"a URDF begins with <robot>, not <{root.tag}>; convert this file to one")
        return root

    def _named(self, tag: str) -> dict[str, Element]:
        found: dict[str, Element] = {}
        for element in self.xml.findall(tag):
            if not (name := element.get("name")):
                raise self.place(element).error(f"this <{tag}> has no name")
            if found.setdefault(name, element) is not element:
                raise self.place(element).error(f"there are two {tag}s named '{name}'")
        return found
