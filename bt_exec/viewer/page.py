"""The page: one HTML file with its styles, its scripts and a run inside it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template

from bt_exec.trees.trace import Record
from bt_exec.trees.trace.writer import encode
from bt_exec.viewer.narrator import Narrator

FRAME_BYTES = 3_500_000

_STYLES = ("theme", "layout", "tree", "branches", "tracks")
_SCRIPTS = (
    *("dom", "marks", "lanes", "run", "player", "feed"),
    *("viewport", "nodes", "branches", "overview", "tree", "axis", "timeline", "beliefs"),
    *("choice", "camera", "story", "header"),
    "main",
)


def replay_page(records: Iterable[Record]) -> str:
    """The self-contained page of a trace's records."""
    narrator = Narrator()
    return _page([_packed(each) for each in _thinned([narrator.annotate(record) for record in records])], live=False)


def live_page() -> str:
    """The page with no records, which it fetches from where it was served."""
    return _page([], live=True)


def _page(records: Sequence[object], live: bool) -> str:
    return Template(_asset("page.html")).substitute(
        styles="\n".join(_asset(f"{name}.css") for name in _STYLES),
        scripts="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        # With no "<" in it, no name or message can end the script element.
        data=encode({"live": live, "records": records}).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return (files("bt_exec.viewer") / "assets" / name).read_text(encoding="utf-8")


def _packed(record: Record) -> object:
    """A long trace is nearly all ticks, so they go without their keys and empty fields. feed.js unpacks them."""
    if record["type"] != "tick":
        return record
    if record["nodes"] or record["truth"]:
        return record["t"], record["tick"], record["atoms"], record["nodes"], record["truth"]
    return record["t"], record["tick"], record["atoms"]


def _thinned(records: list[Record]) -> list[Record]:
    """Drop frames evenly until they fit in `FRAME_BYTES`, and those that show a decision or a choice last."""
    sizes: dict[int, int] = {}
    telling: set[int] = set()
    decided = False
    for place, record in enumerate(records):
        if record["type"] == "frame":
            sizes[place] = len(encode(record))
            if decided:
                telling.add(place)
        decided = record["type"] != "tick" and (decided or "decision" in record or record["type"] == "choice")
    room = FRAME_BYTES
    kept: set[int] = set()
    for group in (sorted(telling), sorted(sizes.keys() - telling)):
        stride = math.ceil(sum(sizes[place] for place in group) / max(room, 1)) or 1
        kept.update(group[::-stride])
        room -= sum(sizes[place] for place in group[::-stride])
    return [record for place, record in enumerate(records) if place in kept or place not in sizes]
