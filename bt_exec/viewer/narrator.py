"""A plain sentence for each decision of a run, and which of them explains a failure."""

from __future__ import annotations

import re
from typing import Any

from bt_exec.trees.export.labels import printable
from bt_exec.trees.trace import Record
from bt_exec.viewer.troubles import Troubles

Said = tuple[str, str] | None
"""A mark, which the views draw, and a sentence."""

_ENDINGS = {
    "handed over": "{} handed over to a later step",
    "paused": "Stopped {} for the pause",
    "preempted": "Halted {}",
    "failed": "{} failed",
    "timeout": "{} timed out",
    "condition": "Stopped {}",
    "error": "An error ended {}",
}
_TIME_STAMP = re.compile(r"^[0-9.]+ s: ")  # every view shows the time beside the sentence
_NO_PLAN = re.compile("^no plan: ")
_HARMLESS = ("handed over", "paused", "preempted")


class Narrator:
    """Reads a run's records in order."""

    def __init__(self) -> None:
        self._decisions = 0
        self._troubles = Troubles()
        self._ever: set[tuple[str, bool]] = set()  # each way that an atom has been believed
        self._believed = False

    def annotate(self, record: Record) -> Record:
        """The record, with a `decision` if it is one: `mark`, `text` and, for a failure, the number of its `cause`."""
        if record["type"] == "tick":
            # What an effect merely promised is stale, and has no height to fall from.
            for atom, (probability, sight) in record["atoms"].items():
                if sight != "stale":
                    self._ever.add((atom, probability >= 0.5))
            return record
        said = self._say(record)
        if said is None:
            return record
        decision: dict[str, Any] = {"mark": said[0], "text": printable(said[1])}
        if said[0] == "failure":
            decision["cause"] = self._troubles.behind(record.get("reason", ""), otherwise=self._decisions)
        self._decisions += 1
        return {**record, "decision": decision}

    def _say(self, record: Record) -> Said:
        match record["type"]:
            case "tree":
                self._troubles.plant(record["nodes"])
            case "plan":
                return self._plan(record)
            case "no_plan":
                self._troubles.found_no_plan(self._decisions)
                return "fail", _because("Found no plan", _NO_PLAN.sub("", record["reason"]))
            case "attempt_started":
                return self._start(record)
            case "attempt_ended":
                return self._end(record)
            case "look_started":
                return "note", f"Looking, since {some(record['unseen'])} cannot be seen"
            case "look_ended" if record["why"] in ("failed", "timeout", "error"):
                return "fail", _because(_ENDINGS[record["why"]].format("The look"), record["detail"])
            case "disturbance":
                return "disturbance", f"Disturbance: {_TIME_STAMP.sub('', record['text'])}"
            case "paused" | "resumed":
                return "note", record["type"].capitalize()
            case "goal":
                self._troubles.clear()
                return "note", f"New goal: {some(record['goal'])}"
            case "finished":
                return self._finish(record)
            case "judged" if self._believed and not record["success"]:
                return "failure", "The goal was believed, but does not really hold"
        return None

    def _plan(self, record: Record) -> Said:
        steps = counted(len(record["steps"]), "step")
        if not record["replans"]:
            return "plan", f"Planned {steps}"
        return "replan", _because(f"Replanned ({steps})", self._change(record["cause"]) or record["why"])

    def _start(self, record: Record) -> Said:
        step, attempt, change = record["step"], record["attempt"], self._change(record["cause"])
        match record["why"]:
            case "retry":
                return "retry", _because(f"Retrying {step}, attempt {attempt}", change)
            case "went back":
                return "back", _because(f"Went back to {step}", change)
            case "skipped ahead":
                done = f"{record['cause']['condition']} already holds" if record["cause"] else ""
                return "skip", _because(f"Skipped ahead to {step}", done)
            case "resumed":
                return "start", f"Resumed {step}"
        return "start", f"Started {step}" + (f", attempt {attempt}" if attempt > 1 else "")

    def _end(self, record: Record) -> Said:
        why = record["why"]
        if why == "done":
            self._troubles.recovered(record)
            return None
        sentence = _ENDINGS.get(why, "Stopped {}").format(record["step"])
        if why in _HARMLESS:
            self._troubles.recovered(record)
            return "note", sentence
        self._troubles.failed(record, self._decisions)
        if why == "timeout":
            return "fail", f"{record['step']} {record['detail'] or 'timed out'}"
        return "fail", _because(sentence, self._change(record["cause"]) or record["detail"])

    def _finish(self, record: Record) -> Said:
        self._believed = record["success"]
        if not record["success"]:
            return "failure", _because("The run failed", record["reason"])
        self._troubles.clear()
        unseen = f", though {some(record['unconfirmed'])} could not be seen" if record["unconfirmed"] else ""
        return "success", f"Reached the goal{unseen}"

    def _change(self, cause: dict[str, Any] | None) -> str:
        if cause is None:
            return ""
        atom, probability = cause["atom"], cause["probability"]
        if atom is None or probability is None:
            return f"{cause['condition']} does not hold"
        holds = probability >= 0.5
        if (atom, not holds) in self._ever:
            return f"{atom} {'rose' if holds else 'fell'} to {probability:.2f}"
        return f"{atom} is {'still' if holds else 'only'} {probability:.2f}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def some(items: list[str], most: int = 3) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def _because(sentence: str, reason: str) -> str:
    return f"{sentence}: {reason}" if reason else sentence
