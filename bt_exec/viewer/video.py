"""The video of a run. Pictures of the scene are taken as it goes, and everything else is drawn from its records."""

from __future__ import annotations

import base64
import bisect
import importlib.util
import io
import math
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PIL import Image, ImageOps

from bt_exec.planning import TaskError
from bt_exec.runtime.events import Event, RunStarted, TickEnded
from bt_exec.trees.trace import Record
from bt_exec.viewer.encoders import encode_gif, encode_mp4
from bt_exec.viewer.narrator import Narrator
from bt_exec.viewer.picture import INKS, SCENE, compose
from bt_exec.viewer.progress import Progress

if TYPE_CHECKING:
    from bt_exec.sims import World

_RATE = 10  # pictures a second
_SPEED = 2  # times real time, at which each tick at 5 Hz gets one picture
_MOST_PICTURES = 600  # a longer run plays faster
_MOST_HOLDS = 40
_HOLDS = {"disturbance": 10, "fail": 12, "back": 14, "replan": 14, "success": 20, "failure": 30}
"""For how many pictures the video stands still, so that a decision can be read."""


class Film:
    def __init__(self, path: Path, world: World | None) -> None:
        self._suffix = path.suffix.lower()
        self._world = world
        self._origin = 0.0
        self._scenes: list[tuple[float, bytes]] = []  # compressed, since a run may be long
        if self._suffix not in (".gif", ".mp4"):
            raise TaskError("a video's name must end in .mp4 or .gif", path)
        if self._suffix == ".mp4" and importlib.util.find_spec("imageio_ffmpeg") is None:
            raise TaskError("MP4 needs `pip install imageio-ffmpeg`; a .gif needs nothing more", path)

    def shoot(self, event: Event) -> None:
        """Listen to the executor."""
        if isinstance(event, RunStarted):
            self._origin = event.time
        elif isinstance(event, TickEnded) and self._world:
            time = event.time - self._origin
            due = not self._scenes or time - self._scenes[-1][0] > 0.9 * _SPEED / _RATE
            if due and (pixels := self._world.picture(*SCENE)) is not None:
                png = io.BytesIO()
                Image.fromarray(pixels).save(png, "PNG", compress_level=1)
                self._scenes.append((time, png.getvalue()))

    def render(self, records: Sequence[Record]) -> bytes:
        """Where there is no simulator to take pictures of, the scene is the camera's frames, if there are any."""
        scenes = self._scenes or [(r["t"], base64.b64decode(r["jpeg"])) for r in records if r["type"] == "frame"]
        pictures = _pictures(records, scenes)
        return encode_gif(list(pictures), _RATE, INKS) if self._suffix == ".gif" else encode_mp4(pictures, _RATE)


def _pictures(records: Sequence[Record], scenes: Sequence[tuple[float, bytes]]) -> Iterator[tuple[Image.Image, int]]:
    """Each picture, and how many times it is shown."""
    narrator, progress = Narrator(), Progress()
    waiting = deque(narrator.annotate(record) for record in records)
    duration = max(record["t"] for record in records)
    speed = max(_SPEED, math.ceil(duration * _RATE / _MOST_PICTURES))
    holds = _MOST_HOLDS
    for count in range(math.ceil(duration * _RATE / speed - 0.01) + 1):
        time = (count + 0.01) * speed / _RATE  # a little late, so that rounding never leaves a tick for the next
        said = len(progress.decisions)
        while waiting and waiting[0]["t"] <= time:
            progress.add(waiting.popleft())
        scene = _scene_at(scenes, time)
        clock = f"{min(time, duration):.1f} s  ·  {speed}x speed"
        notable: list[dict[str, Any]] = [new for new in progress.decisions[said:] if new["mark"] in _HOLDS]
        held = notable[:holds] if waiting else notable[-3:]
        holds = max(0, holds - len(held))
        for decision in held:
            yield compose(scene, progress, decision, clock), _HOLDS[decision["mark"]]
        if not held:
            yield compose(scene, progress, progress.decisions[-1] if progress.decisions else None, clock), 1


def _scene_at(scenes: Sequence[tuple[float, bytes]], time: float) -> Image.Image | None:
    if not scenes:
        return None
    _, data = scenes[max(0, bisect.bisect_right(scenes, time, key=lambda scene: scene[0]) - 1)]
    return ImageOps.pad(Image.open(io.BytesIO(data)).convert("RGB"), SCENE)
