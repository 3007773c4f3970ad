"""Many episodes of one task, in parallel, with results that depend on the seeds alone."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from bt_exec import robot
from bt_exec.experiments.episode import Episode, Settings, check_experience, run_chain
from bt_exec.experiments.folder import Folder
from bt_exec.experiments.luggage import Packed, pack_arm, pack_scene, unpack_scene
from bt_exec.experiments.pool import map_jobs
from bt_exec.experiments.results import Results, read_results, write_results
from bt_exec.planning import Task, TaskError
from bt_exec.runtime.skill import StillRunning
from bt_exec.sims import scene_files

CHAIN = 25  # episodes that follow one another in the same world, without `reset`

_Done = tuple[list[Episode], Folder | None]  # a job's episodes, and any experience that the driver must write


def evaluate(
    task: Task,
    settings: Settings | None = None,
    *,
    episodes: int,
    seed: int = 0,
    reset: bool = True,
    jobs: int | None = 1,
    ray: str | None = None,
    out: str | os.PathLike[str] | None = None,
    known: Iterable[Episode] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run the episodes with seeds `seed` to `seed + episodes - 1`.

    Results are written to `out` as they come, and those already there are not run again; a file of other settings
    is refused. Episodes in `known` are taken as they are, on the caller's word that these settings would give them.
    `progress` is told how many episodes are done, and how many of those succeeded. `jobs` and `ray` are as in
    `map_jobs`; a robot gets one worker unless more are asked for.
    """
    settings = settings or Settings()
    if settings.cell is not None:
        raise TaskError("a cell cannot be evaluated, since nothing would reset its scene; call run_episode")
    check_experience(task, settings)
    weights = None if settings.setup.weights is None else _read_weights(task, settings.setup.weights)
    record = _Record(None if out is None else Path(out), _describe(task, settings, seed, reset, weights))
    seeds, length = range(seed, seed + episodes), 1 if reset else CHAIN
    record.runs = {run.seed: run for run in known if run.seed in seeds} | record.runs
    chains = (seeds[start : start + length] for start in range(0, episodes, length))
    missing = (chain for chain in chains if any(each not in record.runs for each in chain))
    finished = {each: run.success for each, run in record.runs.items() if each in seeds}
    successes = sum(finished.values())
    report = progress or (lambda done, successes: None)
    report(len(finished), successes)

    work = functools.partial(_run_job, task, settings, weights)
    if ray is not None:
        meshes = {} if settings.robot else pack_scene(task, settings.setup.arm)
        work = functools.partial(_run_far_job, task, settings, weights, pack_arm(settings.setup.arm), meshes)
    workers = 1 if jobs is None and settings.robot else jobs
    record.save()
    try:
        with contextlib.closing(map_jobs(work, missing, workers=workers, ray=ray)) as done:
            for _, (runs, kept) in done:
                if kept is not None and settings.experience is not None:
                    kept.write(settings.experience)
                for run in runs:
                    successes += run.success - finished.get(run.seed, False)
                    record.runs[run.seed], finished[run.seed] = run, run.success
                record.save_if_due()
                report(len(finished), successes)
    finally:
        record.save(last=True)
    return Results(record.settings, tuple(record.runs[each] for each in seeds))


def _run_job(task: Task, settings: Settings, weights: Folder | None, seeds: range) -> _Done:
    if weights is not None:
        settings = replace(settings, setup=replace(settings.setup, weights=weights.path()))
    runs: list[Episode] = []
    try:
        for run in run_chain(task, seeds, settings):
            if run.cause == "did not stop":
                raise StillRunning(f"{run.reason}, so no further episode may start")
            runs.append(run)
    except Exception as error:
        error.add_note(f"In the episode with seed {seeds.start + len(runs)}.")
        raise
    return runs, None


def _run_far_job(
    task: Task,
    settings: Settings,
    weights: Folder | None,
    arm: Packed | None,
    meshes: Mapping[str, Packed],
    seeds: range,
) -> _Done:
    """On a worker that may share no disk with the driver."""
    task = unpack_scene(task, meshes)
    if arm is not None:
        settings = replace(settings, setup=replace(settings.setup, arm=arm.path()))
    if settings.experience is None:
        return _run_job(task, settings, weights, seeds)
    with tempfile.TemporaryDirectory(prefix="bt-exec-") as folder:
        runs, _ = _run_job(task, replace(settings, experience=Path(folder)), weights, seeds)
        return runs, Folder.read(Path(folder), "*/*")


def _read_weights(task: Task, folder: Path) -> Folder:
    """The weights of the task's own simulator, so that training another model spoils no results."""
    return Folder.read(folder, f"{(task.domain.simulator or '').lower()}*.safetensors")


def _describe(task: Task, settings: Settings, seed: int, reset: bool, weights: Folder | None) -> dict[str, Any]:
    """What two evaluations must share for their episodes to be counted together."""
    setup = dict(vars(settings.setup))
    del setup["gui"], setup["watched"]
    if setup["masks"] == "true":  # so that released results still resume
        del setup["masks"]
    setup["experience"] = settings.experience is not None  # or episodes that kept none would count as done
    setup = {name: value for name, value in setup.items() if value or name not in ("parallel", "explore", "experience")}
    if (arm := setup.pop("arm")) is not None and (body := robot.load_body(arm)).digest != robot.load_body().digest:
        setup["arm"] = f"{body.name} {body.digest}"
    if weights is None and task.domain.simulator and "learned" in (setup["predicates"], setup["skills"]):
        # Not through models.storage, which would load torch into a driver that has no use for it.
        weights = _read_weights(task, Path(str(resources.files("bt_exec.models")), "weights"))
    if settings.robot is None and (files := scene_files(task, arm)):
        setup["meshes"] = [hashlib.sha256(file.read_bytes()).hexdigest()[:16] for _, file in files]
    if settings.policy is not None:
        from bt_exec.imitation.store import digest

        setup["policy"] = digest(settings.policy)
    return {
        "task": task.name,
        "task_digest": task.digest,
        "seed": seed,
        "reset": reset,
        "strategy": settings.strategy,
        "max_retries": settings.max_retries,
        "max_replans": settings.max_replans,
        **setup,
        "weights": weights and weights.digest,
        "plan": None if settings.plan is None else hashlib.sha256(json.dumps(settings.plan).encode()).hexdigest()[:16],
        "robot": settings.robot,
    }


class _Record:
    """The episodes so far, and the file that they are kept in, if there is one."""

    def __init__(self, path: Path | None, settings: Mapping[str, Any]) -> None:
        self.path, self.settings = path, settings
        self.runs: dict[int, Episode] = {}
        self.due = 0.0
        if path is None or not path.is_file() or not path.stat().st_size:
            return
        try:
            stored = read_results(path)
        except TaskError as error:
            raise TaskError(f"{error}. It is left as it is: name another file, or remove it") from None
        changes = [
            f"{key} was {json.dumps(stored.settings.get(key))} and is now {json.dumps(settings.get(key))}"
            for key in {**stored.settings, **settings}
            if stored.settings.get(key) != settings.get(key)
        ]
        if changes and stored.runs:
            raise TaskError(
                f"it holds results for other settings: {'; '.join(changes)}. "
                "It is left as it is: name another file, or remove it",
                path,
            )
        self.runs = {run.seed: run for run in stored.runs}

    def save(self, last: bool = False) -> None:
        # A pipe cannot be rewritten, so it gets the last version only.
        if self.path is not None and (last or not (self.path.is_fifo() or self.path.is_char_device())):
            started = time.monotonic()
            write_results(self.path, Results(self.settings, tuple(self.runs[each] for each in sorted(self.runs))))
            self.due = started + 10 * (time.monotonic() - started)

    def save_if_due(self) -> None:
        """The whole file is rewritten each time, so very short episodes share a write, which takes a tenth at most."""
        if time.monotonic() >= self.due:
            self.save()
