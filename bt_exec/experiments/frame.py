"""What the shipped networks make of one recorded frame."""

from __future__ import annotations

from pathlib import Path

from bt_exec.domains.blocks import perception as blocks
from bt_exec.domains.tidy import supports
from bt_exec.domains.tidy.heads import MODEL
from bt_exec.planning import Atom
from bt_exec.robot.observation import Observation


def frame_atoms(observation: Observation, weights: Path | None = None) -> dict[Atom, float | None]:
    """`on` and `on_top`, or None where it cannot be seen.

    The tidy network answers, since it allows any supports. A folder of weights without it gets the blocks network.
    """
    if weights is not None and not (weights / f"{MODEL}.safetensors").exists():
        return dict(blocks.perceive(observation, weights))
    found, names = supports.perceive(observation, weights), list(observation.ids)
    pairs = [Atom("on", (x, y)) for x in names for y in names if x != y]
    tops = {Atom("on_top", (x,)): found.get(Atom("clear", (x,))) for x in names}
    return {atom: found.get(atom) for atom in pairs} | tops
