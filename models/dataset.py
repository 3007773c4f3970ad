"""A dataset is a folder of shards, each a `Batch` in an .npz file. Only a few are in memory at once."""

from __future__ import annotations

import io
import itertools
import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bt_exec.models.batch import Batch, Columns
from bt_exec.models.questions import Head
from bt_exec.planning import TaskError

VERSION = 1
_WINDOW = 32  # shards shuffled together
_HOLD_OUT = 25  # one shard in so many
_MAX_HELD_OUT = 24


def encode_shard(batch: Batch, heads: Sequence[Head]) -> bytes:
    """A batch as the bytes of a shard."""
    header = {"version": VERSION, "heads": [asdict(head) for head in heads]}
    tables = {"crops": {**batch.crops, "points": batch.crops["points"].astype(np.float16)}}
    tables |= {f"questions/{name}": columns for name, columns in batch.questions.items()}
    arrays = {f"{table}/{name}": column for table, columns in tables.items() for name, column in columns.items()}
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, header=np.array(json.dumps(header)), headings=batch.headings, **arrays)
    return buffer.getvalue()


def read_shard(path: Path, heads: Sequence[Head]) -> Batch:
    """Read a shard that was collected for these heads."""
    tables: dict[str, Columns] = {}
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            if header["version"] != VERSION:
                raise TaskError(f"{path}: the shard has format {header['version']}, which needs a newer bt-exec")
            if missing := [head.name for head in heads if asdict(head) not in header["heads"]]:
                raise TaskError(f"{path}: the shard was collected for another model; it has no head {missing[0]}")
            for key in file.files:
                table, _, name = key.rpartition("/")
                tables.setdefault(table, {})[name] = file[key]
        questions = {head.name: tables[key] for head in heads if (key := f"questions/{head.name}") in tables}
        return Batch(tables[""]["headings"], tables["crops"], questions)
    except TaskError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, TypeError, EOFError):
        raise TaskError(f"{path}: the shard is damaged; delete it and run `bt-exec collect` again") from None


class Dataset:
    """The shards of every round in a folder, so that later rounds replay the earlier ones."""

    def __init__(self, folder: Path, heads: Sequence[Head]) -> None:
        self._heads = heads
        self.shards = sorted(folder.glob("round*.npz"))
        if len(self.shards) < 2:
            raise TaskError(f"{folder}: training needs two shards or more, one to hold out; run `bt-exec collect`")
        # By name, so that a shard stays held out when more are collected.
        self._held_out = [path for path in self.shards if _number(path) % _HOLD_OUT == 0][:_MAX_HELD_OUT]
        if len(self._held_out) in (0, len(self.shards)):
            self._held_out = self.shards[:1]

    def training(self, size: int, seed: int) -> Iterator[Batch]:
        """Shuffled batches of about `size` crops, for ever."""
        random = np.random.default_rng(seed)
        shards = [path for path in self.shards if path not in self._held_out]
        for _ in itertools.count():
            for window in np.array_split(random.permutation(len(shards)), -(-len(shards) // _WINDOW)):
                joined = Batch.joined([read_shard(shards[index], self._heads) for index in window])
                yield from joined.shuffled(random).split(size)

    def held_out(self, size: int) -> Iterator[Batch]:
        """Batches of trials that training never sees."""
        for path in self._held_out:
            yield from read_shard(path, self._heads).split(size)


def shard_path(folder: Path, round_: int, number: int) -> Path:
    """Where a round's shard belongs."""
    return folder / f"round{round_}-{number:05}.npz"


def _number(path: Path) -> int:
    digits = path.stem.rpartition("-")[2]
    return int(digits) if digits.isdecimal() else 1
