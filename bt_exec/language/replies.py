"""Finding a model's answer in its reply, which may have reasoning before it and a code fence round it."""

from __future__ import annotations

import json
import re
from typing import Any

from bt_exec.language.chat import Reply
from bt_exec.planning import TaskError

_TAGS = "think|thinking|thought|reasoning"
_REASONED = re.compile(rf"</(?:{_TAGS})>|\[/THINK\]|<\|channel\|>final<\|message\|>", re.IGNORECASE)
_REASONING = re.compile(rf"<(?:{_TAGS})>|\[THINK\]|<\|channel\|>analysis", re.IGNORECASE)
_ANSWER = re.compile(r"""\{\s*["']?(?:goal|question)\b""")
_OBJECT = re.compile(r'\{\s*"')
_NO_QUESTION = ("", "null", "none", "n/a")
_MOST_OBJECTS = 200


def read_reply(reply: Reply) -> tuple[list[str], str | None]:
    """The goal's conditions as they were written, and the question if there is one. No error quotes the reply."""
    if reply.cut_off:  # even if an answer is in it, since that may be a draft
        raise TaskError("the reply was cut off before its end; it must be shorter")
    answer = _last_answer(reply.text)
    goal, question = answer.get("goal"), answer.get("question")
    if not isinstance(question, str | None):
        raise TaskError('"question" must be a string or null')
    if question and question.strip().lower() not in _NO_QUESTION:
        return [], " ".join(question.split())
    if not isinstance(goal, list) or not all(isinstance(each, str) for each in goal):
        raise TaskError('"goal" must be a list of strings, such as ["predicate(object, object)"]')
    return goal, None


def without_reasoning(text: str) -> str:
    """Some servers leave out the tag that opens it."""
    return _REASONING.split(_REASONED.split(text)[-1])[0]


def _last_answer(text: str) -> dict[str, Any]:
    """A model that thinks aloud may draft one answer and then give another, so an earlier one never stands in."""
    text, decoder, answer, end = without_reasoning(text), json.JSONDecoder(strict=False), None, 0
    for start in [match.start() for match in _OBJECT.finditer(text)][-_MOST_OBJECTS:]:
        try:
            found, after = decoder.raw_decode(text, start) if start >= end else ({}, end)
        except (ValueError, RecursionError):
            continue
        if found.keys() & {"goal", "question"}:
            answer, end = found, after
    if _ANSWER.search(text, end):
        raise TaskError("the reply's JSON is broken or unfinished")
    if answer is None:
        raise TaskError('the reply has no JSON object with a "goal"')
    return answer
