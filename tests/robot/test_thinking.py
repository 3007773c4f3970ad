"""Searches that are cut into slices."""

import itertools
import threading

import numpy as np
import pytest

from bt_exec.robot import load_body
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.thinking import SLICE, Thinker, spend
from bt_exec.vision.strangers import Strangers


def search(log, steps):
    try:
        for step in range(steps):
            spend(SLICE / 4)
            log.append(step)
        return "found"
    finally:
        log.append(threading.current_thread())


def slices(steps, period):
    """The steps of work that each tick did, and the answer."""
    log, done, now = [], [], [0.0]
    thinking = Thinker(lambda: now[0]).think(lambda: search(log, steps), lambda: done.append(len(log)))
    with pytest.raises(StopIteration) as end:
        while True:
            next(thinking)
            now[0] += period
    return [after - before for before, after in itertools.pairwise([0, *done, steps])], end.value.value


def test_short_work_takes_no_tick_and_long_work_a_slice_of_each():
    assert slices(4, 1 / 30) == ([4], "found")
    assert slices(402, 1 / 30) == ([4] * 100 + [2], "found")


def test_slow_ticks_give_more_to_a_thought_that_has_lasted():
    assert slices(96, 0.25)[0] == [4] * 9 + [30, 30]


def test_work_that_is_dropped_goes_no_further():
    log = []
    thinking = Thinker(lambda: 0.0).think(lambda: search(log, 100), lambda: None)
    next(thinking)
    (thought,) = [each for each in threading.enumerate() if each.name == "bt-exec thought" and each.is_alive()][-1:]
    thinking.close()
    thought.join(30)
    assert log == [0, 1, 2, 3, thought]


def test_an_error_reaches_the_tick():
    with pytest.raises(ZeroDivisionError):
        list(Thinker(lambda: 0.0).think(lambda: search([], 9) and 1 / 0, lambda: None))


def test_a_paused_thought_holds_no_lock_that_a_tick_needs(monkeypatch):
    def work():
        around = Surroundings.of(load_body(), 0, [])
        return around.clearances(around.body.home[None]), Strangers(np.ones((9, 3))).obstacles

    monkeypatch.setattr("bt_exec.robot.thinking.SLICE", 0.01)
    pauses = 0
    for _ in Thinker(lambda: 0.0).think(work, lambda: None):
        (tick := threading.Thread(target=work, daemon=True)).start()
        tick.join(60)
        assert not tick.is_alive()
        pauses += 1
    assert pauses >= 2
