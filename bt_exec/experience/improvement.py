"""What came of learning from experience."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Figures:
    """How well some weights foretell the outcomes of attempts that they did not learn from."""

    auc: float  # how often one that worked is scored above one that did not
    log_loss: float  # nats


@dataclass(frozen=True)
class Improvement:
    """The fields are the keys of `bt-exec improve --json`."""

    attempts: int  # that were learnt from
    failures: int  # among those
    before: Figures | None = None  # None if there was nothing to compare
    after: Figures | None = None
    findings: tuple[str, ...] = ()  # what was learnt, in words
    verdict: str = ""  # why weights were written, or why not
    weights: Path | None = None  # the file, if one was
