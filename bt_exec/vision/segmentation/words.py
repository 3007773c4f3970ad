"""Naming things from text, with an open-vocabulary detector. It looks once, on a thread of its own."""

from __future__ import annotations

import importlib.util
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future

import numpy as np
from scipy import ndimage

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation import colours
from bt_exec.vision.segmentation.fits import Fit, is_portable
from bt_exec.vision.segmentation.things import Thing

MODEL = "google/owlvit-base-patch32"
_LEAST = 0.13  # of the detector's score times its box's overlap with a thing's
_OVERLAP = 0.45
_EQUAL = 0.3  # the share of the best score within which another is as good


def require_words(name: str, text: str) -> None:
    """Refuse text that cannot be looked up here."""
    if importlib.util.find_spec("transformers") is None:
        raise TaskError(
            f"{name} is described as {text!r}, and such text needs the words extra: pip install 'bt-exec[words]'. "
            f"Without it, give a pixel, a point, or one of {', '.join(colours.WORDS)}"
        )


class Lookup:
    """Of some texts, among the things of one frame. `masks` holds each one's index plus 1."""

    def __init__(
        self, texts: Mapping[str, str], colour: Array, things: Sequence[Thing], masks: Array, model: str
    ) -> None:
        self._texts, self._future = dict(texts), Future[tuple[Array, Array]]()
        windows = ndimage.find_objects(masks, len(things))
        self._things = [(x, window) for x, window in zip(things, windows, strict=True) if window and is_portable(x)]
        self._palettes = {x: x.palette for x in things}
        threading.Thread(target=self._work, args=(np.array(colour[..., :3]), model), daemon=True, name="words").start()

    @property
    def done(self) -> bool:
        return self._future.done()

    def fits(self) -> dict[str, list[Fit]] | str:
        """For each name, once it is `done`; or why there are none."""
        if error := self._future.exception():
            return f"{type(error).__name__}: {str(error).strip().splitlines()[0] if str(error).strip() else ''}"
        (boxes, scores), found = self._future.result(), {}
        for (name, text), column in zip(self._texts.items(), scores.T, strict=True):
            best: dict[Thing, float] = {}
            for thing, (rows, columns) in self._things:
                overlaps = _overlaps(boxes, np.array([columns.start, rows.start, columns.stop, rows.stop]))
                score = float((column * overlaps * (overlaps > _OVERLAP)).max()) * self._coloured(text, thing)
                best[thing.itself] = max(score, best.get(thing.itself, 0.0))
            found[name] = [Fit(thing, score, _EQUAL * score) for thing, score in best.items() if score > _LEAST]
        return found

    def _coloured(self, text: str, thing: Thing) -> float:
        """The detector pays little heed to a colour in the text."""
        words = [word for word in text.lower().split()[:-1] if word in colours.WORDS]
        return min([1.0, *(0.2 + 2 * float(colours.fit(word, self._palettes[thing]).mean()) for word in words)])

    def _work(self, colour: Array, model: str) -> None:
        try:
            self._future.set_result(detect(colour, list(self._texts.values()), model))
        except Exception as error:  # A download fails in many ways, and the ticking thread reports each.
            self._future.set_exception(error)


def detect(colour: Array, texts: Sequence[str], model: str) -> tuple[Array, Array]:
    """(N, 4) boxes as left, top, right and bottom in pixels, and their (N, texts) scores from 0 to 1."""
    import torch
    import transformers

    transformers.logging.disable_progress_bar()
    processor = transformers.AutoProcessor.from_pretrained(model)
    detector = transformers.AutoModelForZeroShotObjectDetection.from_pretrained(model)
    side = max(colour.shape[:2])  # some models stretch a picture to a square and others pad it, so it is one already
    square = np.pad(colour, ((0, side - colour.shape[0]), (0, side - colour.shape[1]), (0, 0)), constant_values=128)
    with torch.inference_mode():
        given = processor(
            text=[[f"a photo of a {text}" for text in texts]], images=square, return_tensors="pt", truncation=True
        )
        answer = detector(**given)
    middles, sizes = np.split(answer.pred_boxes[0].numpy() * side, 2, axis=1)
    return np.hstack([middles - sizes / 2, middles + sizes / 2]), answer.logits[0].sigmoid().numpy()


def _overlaps(boxes: Array, box: Array) -> Array:
    shared = (np.minimum(boxes[:, 2:], box[2:]) - np.maximum(boxes[:, :2], box[:2])).clip(0).prod(axis=1)
    return np.asarray(shared / ((boxes[:, 2:] - boxes[:, :2]).prod(axis=1) + (box[2:] - box[:2]).prod() - shared))
