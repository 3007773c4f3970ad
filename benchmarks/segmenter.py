"""The segmenter on its own. FOLDER holds the real frames, as for real_frames.py.

python -m benchmarks.segmenter speed FOLDER    # a frame's time, beside open3d's plane and clusters
python -m benchmarks.segmenter judges FOLDER   # the network against hand-written rules
python -m benchmarks.segmenter words FOLDER    # needs the words extra
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.results import DOCS, Table, publish
from bt_exec import Executor, load_task
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.events import TickStarted
from bt_exec.sims import Setup, clutter, open_world
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.stage import arm_shapes
from bt_exec.threads import one_thread
from bt_exec.vision import Segmenter
from bt_exec.vision.files.folder import read_colour
from bt_exec.vision.files.frames import read_frame, unproject
from bt_exec.vision.segmentation.cues import SHARED
from bt_exec.vision.segmentation.merging import Judge, shipped
from bt_exec.vision.segmentation.scoring import overlap
from bt_exec.vision.segmentation.still import find_masks

SEED = 4_300_000
# Model-labelled: a pixel of what each text means, or None where it means nothing in the frame, or several things.
TEXTS: Mapping[str, Mapping[str, tuple[int, int] | None]] = {
    "learn36": {"white bowl": (232, 219), "biscuit tin": (147, 346), "yellow tub": (353, 323), "banana": None},
    "learn38": {"round tin": (134, 340), "yellow bowl": (385, 325), "mug": None, "book": None},
    "learn43": {"can of crisps": (202, 395), "black tin": (415, 346), "shoe": None},
    "learn12": {"cereal box": None, "red box": (175, 280), "bottle": None},
    "test52": {"blue book": (464, 333), "teddy bear": None},
    "test59": {"white bowl": (100, 290), "hammer": None},
}
Clip = tuple[Mapping[str, Any], Sequence[Observation]]  # names, and bare frames


def real_frames(folder: Path) -> dict[str, Observation]:
    """With colour, and with 0 for the table in their true masks."""
    frames = {path.parent.name: read_frame(path.parent) for path in sorted(folder.glob("*/depth.png"))}
    return {
        name: replace(
            each, masks=each.masks * (each.masks > 1), ids={}, colour=read_colour(folder / name, each.depth.shape)
        )
        for name, each in frames.items()
    }


def episode(task: str, zoom: int) -> Clip:
    """Every frame of one, at a multiple of 320x240."""
    world: Any = open_world(load_task(task), SEED, Setup(masks="found"))
    frames, names, camera = (
        [],
        world.names(),
        Sensor(world.sensor.camera, world.sensor.noise, sensor_random(0), zoom).camera,
    )

    def record(event: object) -> None:
        if isinstance(event, TickStarted):
            shapes = [*arm_shapes(world.shown), *world.stage.prop_shapes(world.shown, world.ids)]
            image = world.studio.photograph(shapes, camera, 320 * zoom, 240 * zoom, 0.0, event.time)
            bare = {"depth": image.depth, "masks": 0 * image.masks, "ids": {}, "colour": image.colour}
            frames.append(replace(event.observation, camera=camera, **bare))

    with closing(world):
        executor = Executor(world.task, **world.bindings())
        executor.listen(record)
        executor.run()
    return names, frames


def clusters(frame: Observation) -> None:
    """The usual way: thin the cloud, take out its largest plane, and cluster the rest."""
    import open3d

    points = open3d.utility.Vector3dVector(
        unproject(frame.depth, frame.camera)[(frame.depth > 0) & (frame.depth < 1.6)]
    )
    cloud = open3d.geometry.PointCloud(points).voxel_down_sample(0.005)
    cloud.select_by_index(cloud.segment_plane(0.008, 3, 100)[1], invert=True).cluster_dbscan(0.012, 6)


def timed(work: Callable[[Observation], object], frames: Sequence[Observation]) -> Iterator[float]:
    for frame in frames:
        began = time.process_time()
        work(frame)
        yield 1000 * (time.process_time() - began)


def speed(folder: Path) -> Table:
    clips = {
        f"`{task}`, {320 * zoom}x{240 * zoom}": [episode(task, zoom)]
        for task in ("stack", "clear-table")
        for zoom in (1, 2)
    }
    stills = [
        ({"any": (320, 300)}, [replace(frame, time=n / 10) for n in range(8)]) for frame in real_frames(folder).values()
    ]
    rows = [["Frames", "Median", "95th percentile", "The first frame", "open3d's plane and clusters"]]
    for label, each in (clips | {"The real ones, 640x480, each held still": stills}).items():
        runs = [list(timed(Segmenter(names), frames)) for _ in range(4) for names, frames in each][len(each) :]
        median, tail = np.percentile([spent for run in runs for spent in run[1:]], (50, 95))
        theirs = np.median([spent for _, frames in each for spent in timed(clusters, frames[::10])])
        figures = (f"{ms:.1f} ms" for ms in (median, tail, np.median([run[0] for run in runs])))
        rows.append([label, *figures, f"{theirs / median:.1f} times as long"])
    return rows


def by_rule(hue: float) -> Judge:
    """Join what meets with no jump or hollow between, unless its colours differ by so much."""

    def judge(cues: Array, ends: Array, regions: Array) -> Array:
        return np.asarray(np.where(cues[:, SHARED + 10] ** 2 < hue, 10 * (cues[:, SHARED + 2] - 0.5), -9.0), float)

    return judge


def judges(folder: Path) -> Table:
    kinds: dict[str, list[Observation]] = {"The real frames": list(real_frames(folder).values())}
    for seed in range(SEED, SEED + 330):
        if (kind := clutter.scene_kind(seed)) in ("towers", "heap"):
            frames = (frame for frame in clutter.frames(seed, 1) if frame.colour is not None)
            kinds.setdefault({"towers": "Towers of cubes", "heap": "Heaps"}[kind], []).extend(frames)
    ways = {
        "Jumps and hollows": by_rule(9.0),
        "The same, and colour edges": by_rule(0.12),
        "The network, with no colour": shipped(),
        "The network": shipped(),
    }
    rows = [["Patches are joined by", *(f"{kind} ({len(frames)})" for kind, frames in kinds.items())]]
    for way, judge in ways.items():
        scores = [
            [_score(replace(x, colour=None) if "no colour" in way else x, judge) for x in each]
            for each in kinds.values()
        ]
        rows.append([way, *(f"{100 * np.mean(each):.1f}" for each in scores)])
    return rows


def _score(frame: Observation, judge: Judge) -> float:
    masks = find_masks(frame, judge)
    return 0.0 if masks is None else overlap(masks * (masks > 1), frame.masks)[0]


def words(folder: Path) -> Table:
    counts, frames = np.zeros((2, 3), int), real_frames(folder)
    for name, texts in TEXTS.items():
        segment = Segmenter({text: text for text in texts})
        while not (seen := segment(frames[name])).ready:
            time.sleep(0.2)
        for text, pixel in texts.items():
            shown = frames[name].masks[seen.masks == seen.ids[text]]
            right = pixel is not None and 2 * (shown == frames[name].masks[pixel[::-1]]).sum() > len(shown)
            counts[int(pixel is None), 0 if right else 1 if text in seen.doubts else 2] += 1
            print(name, text, "right" if right else seen.doubts.get(text, "wrong"))
    labels = "Means one thing", "Means none, or several"
    return [
        ["Text", "Named rightly", "Cannot see", "Named wrongly"],
        *([x, *map(str, row)] for x, row in zip(labels, counts, strict=True)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("speed", "judges", "words"))
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    with one_thread():
        table = {"speed": speed, "judges": judges, "words": words}[options.what](options.folder)
    publish(f"segmenter {options.what}", table, DOCS / ("speed.md" if options.what == "speed" else "results.md"))


if __name__ == "__main__":
    main()
