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


def slivers(layout: Layout, observation: Observation) -> set[str]:
    """The blocks whose place is behind the arm, and of which so little shows that the answers would be guesses."""
    blocks, found = [x for x in layout.grasps if x != layout.held], set[str]()
    centres = np.array([layout.box(x).centre for x in blocks]).reshape(-1, 3)
    for x, centre, beyond, label in zip(blocks, centres, *line_of_sight(observation, centres), strict=True):
        if beyond < -1.5 * layout.side and label not in observation.ids.values():
            face = (observation.camera.fx * layout.side / observation.camera.project(centre[None])[0, 2]) ** 2
            found |= {x} if np.count_nonzero(observation.masks == observation.ids[x]) < _SLIVER * face else set()
    return found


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
