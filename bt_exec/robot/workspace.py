"""Where an arm can work on a table. Nothing here loads numpy, since `bt-exec plan` reads scenes."""

from __future__ import annotations

from dataclasses import dataclass

LOWEST, HIGHEST = -0.3, 0.2  # metres from the base up to the tables that are tested


@dataclass(frozen=True)
class Workspace:
    """Metres. Distances are from the base's axis, for a hand that points down."""

    table: float  # the z of its top, base frame
    nearest: float  # the ring in which things are taken and stacked with ease
    farthest: float
    reach: float  # the farthest at which something on the table can still be pinched
    headroom: float  # how high above the table the hand can go, over nearly all of that ring


DEFAULT = Workspace(0.0, 0.30, 0.70, 0.78, 0.56)
"""What `workspace_of` measures for the default arm, on a table level with its base."""
