"""Reasoning about blocks that are out of sight: what may rest on what, and what hides them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from bt_exec.domains.blocks.consistency import Answers
from bt_exec.domains.blocks.layout import Layout
from bt_exec.domains.blocks.spots import table_spots
from bt_exec.planning import Atom
from bt_exec.robot.observation import Observation
from bt_exec.vision.tracking import line_of_sight

_SLIVER = 0.4  # of the pixels that one face fills


def is_sliver(layout: Layout, observation: Observation, x: str) -> bool:
    """Whether a block's place is behind the arm, and so little of it shows that the answers would be guesses."""
    if x not in layout.grasps or x == layout.held:
        return False
    centre = layout.box(x).centre[None]
    (beyond,), (label,) = line_of_sight(observation, centre)
    if not beyond < -1.5 * layout.side or label in observation.ids.values():
        return False
    face = (observation.camera.fx * layout.side / observation.camera.project(centre)[0, 2]) ** 2
    return bool(np.count_nonzero(observation.masks == observation.ids[x]) < _SLIVER * face)


def likeliest_screen(layout: Layout, observation: Observation, moved: Collection[str]) -> str | None:
    """The top of the tower that hides most of the table, of those not yet `moved` to look behind."""
    names = {index: name for name, index in observation.ids.items()}
    spots = table_spots(layout, inset=-0.04, sideways=0.4) + np.array([0.0, 0.0, layout.side * 0.8])
    beyond, ids = line_of_sight(observation, spots)
    votes = Counter[str]()
    for index, count in Counter(ids[beyond < -layout.side].tolist()).items():
        if (name := names.get(index, "")) in layout.grasps and name != layout.held:
            tower = [other for other in layout.grasps if layout.apart(name, other) < layout.side * 0.7]
            votes[max(tower, key=lambda block: layout.grasps[block].position[2])] += count
    return next((name for name, _ in votes.most_common() if name not in moved), None)


def unloaded(answers: Answers, layout: Layout, hidden: Sequence[str]) -> Answers:
    """`on_top` of each hidden block that every other is known to be off.

    Without it, one that was unloaded unnoticed would be believed covered by nothing, and no plan could free it.
    """
    found: Answers = {}
    for y in (y for y in hidden if y in layout.grasps):
        loads = {atom.args[0]: p for atom, p in answers.items() if atom.predicate == "on" and atom.args[1] == y}
        known, unknown = [p for p in loads.values() if p is not None], [x for x, p in loads.items() if p is None]
        if known and all(x in hidden and not may_cover(layout, x, y, 0.0) for x in unknown):
            found |= {Atom("on", (x, y)): 0.0 for x in unknown} | {Atom("on_top", (y,)): 1 - max(known)}
    return found


def may_cover(layout: Layout, hidden: str, y: str, on_top: float) -> bool:
    """Whether a hidden block could be on `y`, whose probability of carrying nothing is `on_top`."""
    if hidden not in layout.grasps:
        return on_top < 0.5
    higher = layout.grasps[hidden].position[2] - layout.grasps[y].position[2]
    return layout.apart(hidden, y) < layout.side and bool(0.5 < higher / layout.side < 1.5)
