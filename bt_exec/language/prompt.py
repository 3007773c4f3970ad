"""What the model is told."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bt_exec.language.chat import Message, Reply
from bt_exec.language.replies import without_reasoning
from bt_exec.planning import Atom, State, Task
from bt_exec.planning.formulas import Kind

SCHEMA: dict[str, Any] = {
    "type": "object",
    "properties": {"goal": {"type": "array", "items": {"type": "string"}}, "question": {"type": ["string", "null"]}},
    "required": ["goal", "question"],
    "additionalProperties": False,
}

_MOST_FACTS = 1000
_MOST_QUOTED = 2000  # characters of a wrong reply, so that one that rambles leaves room for the next
_RULES = """\
You turn a person's command into a goal for a robot. A planner will find the steps, so say only what must be true at \
the end.

Reply with one JSON object and nothing else: {"goal": [...], "question": null}
- Each item of "goal" is one predicate with its objects, written like predicate(object, object). Put "not " before one \
that must be false. There are no variables, quantifiers or "or": list every object that is meant.
- Use only the predicates and objects below, and ask for nothing that the command does not.
- The first object is the subject: on(a, b) says that a is on b.
- If the command is ambiguous, names something that is not below, or cannot be said with these predicates, do not \
guess. Reply {"goal": [], "question": "..."}, with one short question for the person.

For a robot with other predicates, "park the truck at the depot" might be {"goal": ["parked(truck, depot)"], \
"question": null}"""


def opening(task: Task, believed: State, command: str) -> list[Message]:
    """The rules and the world, and then the command. The task's own goal is left out."""
    domain = task.domain
    objects = [f"{name}: {_kind(kind)}{_also(task, kind)}" for name, kind in task.objects.items()]
    facts = sorted(map(str, believed)) + sorted(f"{fluent} = {value:g}" for fluent, value in believed.numbers.items())
    rest = f"and {len(facts) - _MOST_FACTS} more" if len(facts) > _MOST_FACTS else "All else is believed false."
    sections = {
        "Predicates, with the type of each object": _signatures(domain.predicates),
        'Numbers, which a goal may compare, as in "f(a) >= 3"': _signatures(domain.functions),
        "Objects, with their types": objects,
        "What the robot believes now": [*facts[:_MOST_FACTS], rest],
    }
    world = "".join(f"\n\n{title}:\n" + "\n".join(lines) for title, lines in sections.items() if lines)
    return [{"role": "system", "content": _RULES + world}, {"role": "user", "content": command.strip()}]


def correction(reply: Reply, fault: str) -> list[Message]:
    """A wrong reply, and what was wrong with it."""
    said = without_reasoning(reply.text).strip()[:_MOST_QUOTED] or "(nothing)"
    again = f"That cannot be used: {fault}\nReply again, with only the JSON object."
    return [{"role": "assistant", "content": said}, {"role": "user", "content": again}]


def _signatures(table: Mapping[str, tuple[Kind, ...]]) -> list[str]:
    return [str(Atom(name, tuple(map(_kind, kinds)))) for name, kinds in table.items()]


def _kind(kind: Kind) -> str:
    return " or ".join(kind)


def _also(task: Task, kind: Kind) -> str:
    wider = sorted({above for name in kind for above in task.domain.types[name]} - {*kind, "object"})
    return f", which is a kind of {' and '.join(wider)}" if wider else ""
