"""Runs on a thread of the executor's own."""

import subprocess
import sys
import threading

import pytest

from tests.bench import PICK, Robot, raiser, workshop


def test_a_cancel_after_start_is_never_lost_and_one_before_a_later_start_is_for_the_last_run(monkeypatch):
    robot = Robot(workshop())
    executor = robot.executor()
    assert executor.start().result(30).success

    cancelled, run = threading.Event(), threading.Thread.run
    monkeypatch.setattr(threading.Thread, "run", lambda thread: cancelled.wait(30) and run(thread))
    robot.state = robot.task.init
    future = executor.start()
    assert executor.result is None
    executor.cancel()
    cancelled.set()
    assert (future.result(30).ending, future.result().steps) == ("cancelled", [])

    executor.cancel()
    assert executor.start().result(30).success


def test_one_run_at_a_time_and_its_exception_comes_through_the_future():
    robot, go = Robot(workshop()), threading.Event()
    robot.on("step", PICK, lambda: go.wait(30) and raiser(OSError("no arm"))())
    executor = robot.executor()
    future = executor.start()
    for second in (executor.start, executor.run):
        with pytest.raises(RuntimeError, match="already running"):
            second()
    go.set()
    with pytest.raises(OSError, match="no arm"):
        future.result(30)
    robot.assert_paired()
    assert executor.start().result(30).success


def test_a_program_that_exits_stops_the_skill_first(pytestconfig):
    script = """
from tests.bench import *
robot, began = Robot(workshop(pick={"timeout": 1e6}), {PICK: ["hang"]}), threading.Event()
robot.on("step", PICK, began.set)
robot.on("stop", PICK, lambda: (print("stopped"), halted.set()))
halted = threading.Event()
threading.Thread(target=halted.wait).start()
robot.executor().start(rate=100)
import concurrent.futures
concurrent.futures.ThreadPoolExecutor().submit(halted.wait)
began.wait()
raise KeyboardInterrupt
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=pytestconfig.rootpath, capture_output=True, timeout=60)
    assert done.stdout == b"stopped\n"
