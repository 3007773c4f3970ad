"""What the blocks network is asked."""

from __future__ import annotations

from bt_exec.models.questions import Head

MODEL = "blocks"
HEADS = (
    Head("on", crops=2),
    Head("on_top"),
    Head("on_table"),  # no predicate of the domain: it rules out that a block is on a hidden one
    Head("in_hand", hands=1),  # with no crop: whether the hand holds anything
    Head("grasp", symmetry=4),  # the pose that both reaching skills go to
    Head("place", symmetry=4),  # the pose that `stack` goes to
    Head("reach_on_table.done", hands=1),
    Head("reach_on_tower.done", crops=2, hands=1),
    Head("stack.done", crops=2, hands=1),
)
