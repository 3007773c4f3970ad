"""Typed lists, such as `?a ?b - room ?r - robot`, and the objects and variables that they declare."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from bt_exec.planning import limits
from bt_exec.planning.atoms import check_name
from bt_exec.planning.domain import ROOT_TYPE
from bt_exec.planning.formulas import Kind
from bt_exec.planning.names import Names
from bt_exec.planning.pddl.syntax import Definition, Form


def typed_list(forms: Sequence[Form], types: Container[str] = ()) -> Iterator[tuple[Form, Form | None]]:
    """Each item with its type. The dash may touch the type, or the name before one of the known `types`."""
    waiting: list[Form] = []
    position = 0
    while position < len(forms):
        form = forms[position]
        following = forms[position + 1] if position + 1 < len(forms) else None
        position += 1
        if form.word.startswith("-") and form.word != "-":
            kind = Form(form.word[1:], (), form.place)
        elif form.word == "-" or (form.word.endswith("-") and following and following.word in types):
            if following is None:
                raise form.error("a type must follow '-'")
            if form.word != "-":
                waiting.append(Form(form.word[:-1], (), form.place))
            kind = following
            position += 1
        else:
            waiting.append(form)
            continue
        yield from ((item, kind) for item in waiting)
        waiting = []
    yield from ((item, None) for item in waiting)


def type_names(form: Form) -> Sequence[Form]:
    if form.word:
        return [form]
    if form.head != "either" or len(form.parts) < 2:
        raise form.error(f"expected a type or (either ...), but found {form}")
    return form.parts[1:]


def read_kind(form: Form | None, types: Names[frozenset[str]]) -> Kind:
    if form is None:
        return (ROOT_TYPE,)
    return tuple(dict.fromkeys(types.spell(each.name(), each.place) for each in type_names(form)))


def read_variables(forms: Sequence[Form], types: Names[frozenset[str]]) -> list[tuple[Form, Kind]]:
    variables = [(item, read_kind(kind, types)) for item, kind in typed_list(forms, types)]
    for item, _ in variables:
        if not item.name().startswith("?") or item.word == "?":
            raise item.error(f"expected a variable such as ?x, but found '{item}'")
        if "," in item.word:
            raise item.error(f"remove the comma from '{item}': PDDL parts its words with spaces")
    if len(variables) > limits.PARAMETERS:
        raise forms[0].error(f"more than the limit of {limits.PARAMETERS} parameters")
    return variables


def read_objects(definition: Definition, head: str, types: Names[frozenset[str]], objects: Names[Kind]) -> Names[Kind]:
    """Add a file's objects or constants. One that is declared twice has both types."""
    for section in definition.sections(head):
        for item, written in typed_list(section.parts[1:], types):
            name, kind = check_name(item.name(), item.place), read_kind(written, types)
            if name in objects:
                kind = tuple(dict.fromkeys(objects[name] + kind))
                definition.warn(
                    item.place, f"'{name}' is declared twice; it is one object, of type {' and '.join(kind)}"
                )
            objects.declare(name, kind)
    return objects
