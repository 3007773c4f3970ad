"""Sets of small numbers, kept as the bits of an int."""

from __future__ import annotations

from collections.abc import Iterator


def bits(mask: int) -> Iterator[int]:
    """The position of each set bit, from the highest down."""
    while mask:
        position = mask.bit_length() - 1
        yield position
        mask ^= 1 << position
