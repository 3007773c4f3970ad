"""PDDL's brackets and words, with their lines."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from bt_exec.planning import limits
from bt_exec.planning.errors import Place, TaskError, unknown
from bt_exec.planning.names import fold

_TOKEN = re.compile(r"[()]|\??[^\s()?]+|\?")
_COMMENT = re.compile(";.*")
_REFUSED = {
    ":process": "processes",
    ":event": "events",
    ":constraints": "trajectory constraints",
    ":axiom": "PDDL 1.2 axioms (write them with :derived)",
    ":vars": "PDDL 1.2 local variables (list them under :parameters)",
    ":observe": "sensing actions",
    ":task": "hierarchical tasks",
    ":method": "hierarchical tasks",
    ":htn": "hierarchical tasks",
    "preference": "preferences",
    "is-violated": "preferences",
    "oneof": "nondeterministic effects",
    "probabilistic": "probabilistic effects",
    "unknown": "unknown initial facts",
    "#t": "continuous effects",
}


@dataclass(slots=True)
class Form:
    """A word, or a list in brackets, whose `word` is empty."""

    word: str
    parts: Sequence[Form]
    place: Place

    def __str__(self) -> str:
        return self.word or f"({' '.join(part.word or '(...)' for part in self.parts[:8])})"

    @property
    def key(self) -> str:
        return fold(self.word)

    @property
    def head(self) -> str:
        """The first word of a list, in lower case."""
        return self.parts[0].key if self.parts else ""

    def error(self, cause: str) -> TaskError:
        return self.place.error(cause)

    def name(self) -> str:
        if not self.word:
            raise self.error(f"expected a name, but found {self}")
        return self.word

    def items(self) -> Sequence[Form]:
        if self.word:
            raise self.error(f"expected a list in brackets, but found '{self}'")
        return self.parts

    def operands(self, count: int) -> Sequence[Form]:
        if len(self.parts) != count + 1:
            raise self.error(f"'{self.head}' takes {count} part{'s' * (count != 1)}, but has {len(self.parts) - 1}")
        return self.parts[1:]

    def refuse_if_unsupported(self) -> None:
        if (word := self.key or self.head) in _REFUSED:
            raise self.error(f"{_REFUSED[word]} are not supported: {self}")


@dataclass
class Definition:
    """A `(define ...)`, and the warnings that reading it has raised so far."""

    name: str
    body: Sequence[Form]
    place: Place
    warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, place: Place, text: str) -> None:
        self.warnings[place.say(text)] = None

    def check_sections(self, known: Collection[str]) -> None:
        for section in self.body:
            if section.head == ":constraints" and all(
                str(part).lower() in ("()", "(and)") for part in section.parts[1:]
            ):
                continue
            section.refuse_if_unsupported()
            if not section.head.startswith(":"):
                hint = "; a comment starts with ';'" if section.word.startswith(("#", "//")) else ""
                raise section.error(f"expected a section such as (:predicates ...), but found {section}{hint}")
            if section.head not in known:
                raise section.error(unknown("section", section.parts[0].word, known))

    def sections(self, *heads: str) -> list[Form]:
        return [section for section in self.body if section.head in heads]

    def entries(self, head: str) -> Iterator[Form]:
        return (entry for section in self.sections(head) for entry in section.parts[1:])


def parse_definition(text: str, file: str, kind: str) -> Definition:
    """The file's domain or problem, whichever `kind` names."""
    forms = _parse(text, file)
    defined = [form for form in forms if form.head == "define"]
    for form in forms:
        if form.head not in ("define", "in-package") and (form.word != ")" or not defined):
            hint = "; is there a ')' too many before it?" if defined else ""
            raise form.error(f"expected (define ({kind} NAME) ...), but found {form}{hint}")
    for form in defined:
        if len(form.parts) < 2 or form.parts[1].head not in ("domain", "problem"):
            raise form.error(f"expected (define ({kind} NAME) ...)")
    wanted = [form for form in defined if form.parts[1].head == kind]
    if not defined:
        raise TaskError("the file is empty", file, 1)
    if not wanted:
        raise defined[0].error(f"this is a {defined[0].parts[1].head}, not a {kind}; give the domain, then the problem")
    if len(wanted) > 1:
        raise wanted[1].error(f"a file holds one {kind}, but a second starts here")
    _, title, *body = wanted[0].parts
    definition = Definition(title.operands(1)[0].name(), body, wanted[0].place)
    for form in forms:
        if form.word == ")":
            definition.warn(form.place, "ignoring a ')' that closes nothing")
    return definition


def _parse(text: str, file: str) -> list[Form]:
    top: list[Form] = []
    current = top
    stack: list[list[Form]] = []
    misplaced: Form | None = None
    text = _COMMENT.sub("", text)
    if excess := next(islice(_TOKEN.finditer(text), limits.PDDL_TOKENS, None), None):
        place = Place(file, text.count("\n", 0, excess.start()) + 1)
        raise place.error(f"more than the limit of {limits.PDDL_TOKENS:,} words and brackets")
    for number, line in enumerate(text.split("\n"), 1):
        if not line or not (tokens := _TOKEN.findall(line)):
            continue
        place = Place(file, number)
        for token in tokens:
            if token == "(":
                parts: list[Form] = []
                current.append(Form("", parts, place))
                stack.append(current)
                current = parts
                if len(stack) > limits.NESTING:
                    raise place.error(f"nested deeper than the limit of {limits.NESTING}")
            elif token == ")" and stack:
                current = stack.pop()
            else:
                if token[0] == ":" and not current and len(stack) > 2 and misplaced is None:
                    misplaced = stack[1][-1]
                current.append(Form(token, (), place))
    if stack:
        # A section that holds the next one is where the bracket is missing; the end of the file says nothing.
        unclosed = misplaced or stack[-1][-1]
        raise unclosed.error(f"the '(' that opens ({unclosed.head} ...) here is never closed")
    return top
