import threading

import numpy as np
import pytest

from bt_exec import Executor, load_task
from bt_exec.planning import TaskError
from bt_exec.vision import Segmenter
from bt_exec.vision.segmentation import words
from tests.vision.segmentation.toys import BLUE, RED, cube, frame, overlap

START = {"a": cube(0.5, -0.1, RED), "b": cube(0.5, 0.1, BLUE)}


@pytest.fixture
def detector(monkeypatch):
    """Stands in for the model: it gives `scores` for the boxes of START, once it may `answer`."""

    class Detector:
        answer, calls, scores = threading.Event(), [], {}

    def detect(colour, texts, model):
        Detector.calls.append(threading.current_thread())
        assert Detector.answer.wait(60)
        boxes = [[f(each) for f in (min, max) for each in np.nonzero(mask)[::-1]] for mask in frame(START)[1].values()]
        return np.array(boxes, float), np.array([Detector.scores[text] for text in texts]).T

    monkeypatch.setattr(words, "detect", detect)
    monkeypatch.setattr(words, "require_words", lambda name, text: None)
    return Detector


def answered(detector):
    detector.answer.set()
    for thread in threading.enumerate():
        if thread.name == "words":
            thread.join()


def test_text_is_looked_up_once_on_another_thread_while_things_move(detector):
    detector.scores = {"toy brick": (0.1, 0.6), "zebra": (0.001, 0.002), "dice": (0.4, 0.38)}
    segment = Segmenter({"brick": "toy brick", "zebra": "zebra", "dice": "dice", "red": "red"})
    for time in range(5):
        seen = segment(frame(moved := START | {"b": cube(0.5 - 0.04 * time, 0.1, BLUE)}, time / 5)[0])
        assert not seen.ready and set(np.unique(seen.masks)) == {0, seen.ids["red"]}
    answered(detector)
    for time in (1, 2):
        bare, true = frame(moved, time)
        seen = segment(bare)
        assert seen.ready and overlap(seen, "brick", true["b"]) > 0.85
        assert seen.doubts == {"zebra": "nothing fits 'zebra'", "dice": "two things fit 'dice' equally"}
    assert len(detector.calls) == 1 and detector.calls[0] is not threading.current_thread()


def test_the_tree_waits_for_the_model_and_its_reason_says_what_went_wrong(detector, task):
    segment, bare, asked = Segmenter({"gear": "brass gear"}), frame(START)[0], []
    executor = Executor(
        load_task(task),
        observe=lambda: segment(bare),
        predicates=dict.fromkeys(("at", "holding"), lambda *_: asked.append(1) or False),
        skills=dict.fromkeys(("pick", "place"), Idle()),
        max_replans=0,
    )
    for _ in range(5):
        executor.tick()
    assert not asked
    answered(detector)
    result = executor.run()
    assert asked and f"cannot see gear: the model {words.MODEL} failed with KeyError: 'brass gear'" in result.reason


class Idle:
    start = step = done = stop = lambda *_: False


def test_text_without_the_extra_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(words.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(TaskError, match=r"box is described as 'cereal box'.*bt-exec\[words\]"):
        Segmenter({"box": "cereal box"})
