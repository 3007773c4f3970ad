"""Running a curriculum's trials into a folder of shards. A shard that is there already is not made again."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bt_exec.experiments.curricula import find_curriculum
from bt_exec.experiments.folder import Folder
from bt_exec.experiments.luggage import Packed, pack_arm
from bt_exec.experiments.pool import map_jobs
from bt_exec.files import check_writable, write_atomic
from bt_exec.models.batch import Batch
from bt_exec.models.dataset import encode_shard, read_shard, shard_path
from bt_exec.models.network import Network
from bt_exec.models.storage import load_model
from bt_exec.planning import TaskError
from bt_exec.robot import load_body

SHARD = 10  # trials
ROUND = 20_000  # seeds; five rounds keep every training seed below 100,000


def collect(
    model: str,
    folder: Path,
    trials: int,
    round_: int = 0,
    weights: Path | None = None,
    jobs: int | None = None,
    ray: str | None = None,
    progress: Callable[[int], None] = lambda done: None,
    arm: str | None = None,
) -> int:
    """Collect one round, in whole shards, and return how many trials were new.

    With `weights`, the networks drive and the expert only labels, which is a round of DAgger.
    """
    curriculum = find_curriculum(model)
    if trials > ROUND:
        raise TaskError(f"a round has at most {ROUND} trials; collect more in another --round")
    if arm is not None:
        load_body(arm)
        if "arm" not in inspect.signature(curriculum.trial).parameters:
            raise TaskError(f"--arm cannot be used with {model}, whose trial takes no `arm`")
    if weights is not None:
        load_model(curriculum.network or Network, weights, curriculum.name, curriculum.heads)
    check_writable(shard_path(folder, round_, 0))
    if earlier := min(folder.glob("round*.npz"), default=None):
        read_shard(earlier, curriculum.heads)  # refuses a folder of another model's data
    count = -(-trials // SHARD)
    missing = [number for number in range(count) if not shard_path(folder, round_, number).exists()]
    driver = Folder.read(weights, f"{curriculum.name}.safetensors") if weights else None
    work = partial(_shard, model, round_, driver, (pack_arm(arm) if ray else None) or arm)
    for done, (number, shard) in enumerate(map_jobs(work, missing, workers=jobs, ray=ray), count - len(missing) + 1):
        write_atomic(shard_path(folder, round_, number), shard)
        progress(min(done * SHARD, trials))
    return len(missing) * SHARD


def _shard(model: str, round_: int, weights: Folder | None, arm: Packed | str | None, number: int) -> bytes:
    arm = str(arm.path()) if isinstance(arm, Packed) else arm
    curriculum, first = find_curriculum(model), round_ * ROUND + number * SHARD
    driver, trial = weights.path() if weights else None, partial(curriculum.trial, arm=arm) if arm else curriculum.trial
    examples = [example for seed in range(first, first + SHARD) for example in trial(seed, driver)]
    return encode_shard(Batch.of(examples, curriculum.heads), curriculum.heads)
