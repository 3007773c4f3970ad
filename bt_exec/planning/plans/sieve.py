"""Telling the steps of a file from the log around them. A line that may be a step gone wrong is never log."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from bt_exec.planning.atoms import Atom, split_call
from bt_exec.planning.errors import Place, TaskError
from bt_exec.planning.names import fold
from bt_exec.planning.pddl.spelling import Spelling
from bt_exec.planning.phrases import read_number
from bt_exec.planning.plans.lines import Line, split_line
from bt_exec.planning.steps import Step
from bt_exec.planning.task import Task

_WORD = re.compile(r"""[^\s(),:\[\]{}"'`]+""")
_NAMES = re.compile(r"[\w\s(),-]+")
_NAME = re.compile(r"[\w-]*[^\W\d_][\w-]*")
_SETTING = re.compile(r"[^(]*[^\W\d_]{3}\s*[:=]\s*(?:[^\s(]|$)")
_LABEL = re.compile(r"^\w+\s*:\s*(?=\()")
_TAG = re.compile(r"^\[([^][]*)\]")
_BULLET = re.compile(r"^[\W\d_]+")
_WORDY = re.compile(r"[^\W\d_]{3}")
_PROSE_AFTER_BRACKET = re.compile(r"\([^()]*\):?\s+[^\W\d]\S*\s+\S")
_WHOLE_CALL = re.compile(r"\([\w\s-]{2,}\)")  # but not the `(G)` of OPTIC's progress
_OPENS_A_CALL = re.compile(r"\(\s*[^\W\d]")
_ENDS_IN_A_COST = re.compile(r"\s\([0-9]+\)$")
_LIKENESS = 0.7


class Sieve:
    def __init__(self, task: Task, file: str) -> None:
        self._task, self._file = task, file
        spelling = Spelling(task)
        self._skills, self._objects = (
            {fold(name): name for name in each} | {fold(safe): name for name, safe in each.items()}
            for each in (spelling.skills, spelling.objects)
        )
        self._facts = {fold(name) for name in (*task.domain.predicates, *task.domain.functions)} - set(self._skills)
        self._alike: dict[str, list[str]] = {}

    def sift(self, lines: Sequence[Line]) -> dict[int, Step | TaskError]:
        """By line number, each step, and what is wrong with each line that is meant as one. The rest is log."""
        written = [line for line in lines if line.text]
        steps = {line.number: step for line in written if (step := self._step(line))}
        logged = any(line.boundary or line.failure for line in written if line.number not in steps)
        meant = {line.number for line in written if line.number in steps or self._betrays(line)}
        if logged:
            meant -= self._stray_words(lines, meant)
        else:
            meant |= {line.number for line in written if self._opens_with_a_call(line)}
        for stretch in _stretches(lines, meant):
            among = [line for line in stretch if line.number in meant]
            forms = {line.form for line in among if line.number in steps or not steps}
            inside = lines[among[0].number : among[-1].number] if among else ()
            meant |= {line.number for line in inside if _WHOLE_CALL.fullmatch(line.body)}
            meant |= {line.number for line in stretch if self._passes_for(line, forms, logged=logged)}
        meant |= {line.number for line in written if self._continues(line, lines, meant)}
        if not meant and not logged:
            meant = {line.number for line in written if _NAMES.fullmatch(line.body) and any(line.form)}
        return {line.number: steps.get(line.number) or self._read(line) for line in written if line.number in meant}

    def quoted(self, line: Line) -> Step | None:
        """A step in brackets somewhere in a line of the log."""
        calls = () if line.idle else _WHOLE_CALL.findall(line.text)
        return next(filter(None, (self._step(split_line(line.number, call)) for call in calls)), None)

    def _opens_with_a_call(self, line: Line) -> bool:
        """Whatever its name, and whatever words follow it."""
        words = [fold(word) for word in _WORD.findall(call[0])] if (call := _WHOLE_CALL.match(line.body)) else []
        return len(words) > 1 and words[0] not in self._facts and all(word in self._objects for word in words[1:])

    def _step(self, line: Line) -> Step | None:
        head = _WORD.search(line.body)
        found = self._read(line) if head and fold(head[0]) in self._skills else None
        if isinstance(found, TaskError) and line.cost:  # `pick (007)`, whose object is a number
            found = self._read(replace(line, body=line.body + line.cost))
        return found if isinstance(found, Step) else None

    def _read(self, line: Line) -> Step | TaskError:
        place = Place(self._file, line.number)
        if not line.body:
            return place.error(f"cannot read '{line.text}': write a step like (pick gear bin)")
        after = line.tail.partition("]")[2]
        beside = [*_WORD.findall(after), *_TAG.findall(line.text)]
        if _OPENS_A_CALL.match(after.strip()) or any(fold(word) in self._skills for word in beside):
            return place.error(f"cannot read '{line.text}': write one step to a line")
        try:
            skill, args = split_call(line.body if "(" in line.body else f"({line.body})", place)
        except TaskError:
            several = sum(fold(word) in self._skills for word in _WORD.findall(line.body)) > 1
            hint = "write one step to a line" if several else "write a step like (pick a b) or 0.5: (pick a b) [2]"
            hint = "its brackets do not match" if line.body.count("(") != line.body.count(")") else hint
            return place.error(f"cannot read '{line.text}': {hint}")
        try:
            objects = tuple(self._objects.get(fold(arg), arg) for arg in args)
            return self._task.step(str(Atom(self._skills.get(fold(skill), skill), objects)), place)
        except TaskError as error:
            return error

    def _betrays(self, line: Line) -> bool:
        """Whether a line that is no step was surely meant as one, wherever it stands."""
        if line.idle:
            return False
        if line.timed and _OPENS_A_CALL.match(line.body):
            return True
        if line.duration is not None and _WORDY.search(line.body) and (line.timed or line.body.endswith(")")):
            return True
        if (
            line.stamp is None
            and not line.cost
            and (_PROSE_AFTER_BRACKET.match(line.body) or _SETTING.match(line.body))
        ):
            return False
        # Square brackets may stand for round ones, and a bullet or a stamp that cannot be read may come first.
        for candidate in dict.fromkeys((line.body, line.text, line.text.partition("]")[0])):
            words = [fold(word) for word in _WORD.findall(_LABEL.sub("", candidate))]
            for position, word in enumerate(words[:4]):
                if self._is_call(word, words[position + 1 :], candidate, line):
                    return True
                if word != "step" and _WORDY.search(word):
                    break
        return False

    def _is_call(self, head: str, args: Sequence[str], text: str, line: Line) -> bool:
        if head in self._facts or not _NAME.fullmatch(head):
            return False
        args = [arg for arg in args if arg in self._objects or read_number(arg) is None]
        named, skills = sum(arg in self._objects for arg in args), self._task.domain.skills
        bracketed = f"({head}" in fold(text) or f"[{head}" in fold(text)
        if head in self._skills and (bracketed or line.stamp is not None or line.cost):
            return True
        if not args:
            # A lone word, such as `ready`, may be like a skill by chance.
            return (bracketed or (fold(line.body) == head and any(line.form))) and bool(self._like(head))
        if named == len(args):
            return any(len(skill.parameters) == named for skill in skills.values()) or bool(self._like(head))
        if head in self._skills and not named:
            named = sum(bool(get_close_matches(arg[:80], self._objects, 1, _LIKENESS)) for arg in args[:2])
        return named > 0 and any(len(args) <= len(skills[name].parameters) + 1 for name in self._like(head))

    def _like(self, word: str) -> list[str]:
        """The skills that a word may be a slip for."""
        if word not in self._alike:
            self._alike[word] = [
                self._skills[name] for name in get_close_matches(word[:80], self._skills, 3, _LIKENESS)
            ]
        return self._alike[word]

    def _passes_for(self, line: Line, forms: set[tuple[bool, bool, bool]], *, logged: bool) -> bool:
        """Whether a line is written like the steps around it, though it names nothing that the task has."""
        if not line.text or not forms or line.boundary or line.failure or line.idle:
            return False
        if line.stamp is not None:
            return (line.form in forms and not line.body[:1].isdigit()) or (not line.body and line.text[-1] == ":")
        if not any(form[0] is False for form in forms):
            return False
        if forms == {(False, False, False)} and not logged:
            return True
        if (False, False, True) in forms and _ENDS_IN_A_COST.search(line.text):
            return True
        if line.body.startswith("(") and (False, True, False) in forms:
            head = _WORD.search(line.body)
            return not (_PROSE_AFTER_BRACKET.match(line.body) and head and not self._like(fold(head[0])))
        return _NAMES.fullmatch(line.body) is not None and (line.form in forms or not logged)

    def _continues(self, line: Line, lines: Sequence[Line], meant: set[int]) -> bool:
        """Whether a line next to a step is numbered like it, or is a step with something stray in front."""
        beside = [lines[number - 1] for number in (line.number - 1, line.number + 1) if number in meant]
        if not beside or line.number in meant or line.idle or line.boundary or line.failure:
            return False
        numbered = line.stamp is not None and any(
            each.stamp is not None and each.timed == line.timed for each in beside
        )
        if numbered and (not line.timed or (len(line.body.split()) < 2 and not line.body[:1].isdigit())):
            return True
        words = _WORD.findall(line.body)
        # In `Resorting to best-first search`, the name of a skill is a mere word.
        if not words or not (fold(words[-1]) in self._objects or words[-1].isupper() or line.body.endswith(")")):
            return False
        while words and fold(words[-1]) in self._objects:
            words.pop()
        return bool(words) and fold(_BULLET.sub("", words[-1])) in self._skills

    def _stray_words(self, lines: Sequence[Line], meant: set[int]) -> set[int]:
        """A lone word in a log, such as `Done`, may name a skill by chance. It is a step only beside another."""
        lone = {line.number for line in lines if not any(line.form) and len(line.body.split()) == 1} & meant
        if not any(any(line.form) for line in lines if line.number in meant):
            return set()
        return {number for number in lone if meant.isdisjoint((number - 1, number + 1))}


def _stretches(lines: Iterable[Line], meant: set[int]) -> list[list[Line]]:
    """The runs of lines between those that a planner puts before and after a plan."""
    stretches: list[list[Line]] = [[]]
    for line in lines:
        if line.number not in meant and line.boundary:
            stretches.append([])
        else:
            stretches[-1].append(line)
    return stretches
