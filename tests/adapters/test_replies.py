"""What counts as success when a call returns."""

import asyncio
import enum
import functools
import subprocess
import threading
from concurrent.futures import Future
from datetime import timedelta
from http import HTTPStatus
from types import SimpleNamespace as Reply
from unittest.mock import MagicMock, Mock

import numpy as np
import pytest
from py_trees.common import Status

from bt_exec import FutureSkill, TaskError
from tests.adapters.calls import ADAPTERS, executor_of, resolved
from tests.bench import PICK, Robot, Scripted, workshop

Grip = enum.Enum("Grip", "OPEN SHUT")
Planned = enum.IntEnum("Planned", "SUCCESS NO_IK_SOLUTION", start=0)


class Falsy:
    def __bool__(self):
        return False


class Ambiguous:
    def __bool__(self):
        raise ValueError


class Attributes(dict):
    __getattr__ = dict.__getitem__


class Ros1Status:
    ACTIVE, PREEMPTED, SUCCEEDED, ABORTED = 1, 2, 3, 4

    def __init__(self, status):
        self.status = status


class MoveItCode:
    SUCCESS = 1

    def __init__(self, val):
        self.val = val


class Promise:
    def wait(self, timeout=None): ...

    def get(self): ...


def ended_thread():
    thread = threading.Thread()
    thread.start()
    thread.join()
    return thread


SUCCESSES = [
    *(None, True, 0, 7, 0.0, "", "parked", "no error here", b"", [], [False], {}, (0, "x"), timedelta(0), object()),
    *(np.zeros(3), np.array([False]), np.float32(0), Mock(), MagicMock(), Grip.SHUT, Planned.SUCCESS, Status.SUCCESS),
    *({"error": 0.002}, {"error": ""}, {"status": "idle"}, {"status": 1}, {"status": 0, "result": 3}, {"home": print}),
    *(Reply(success=True), Reply(status=0), Reply(status=4), Reply(status_code=200), Reply(accepted=True, status=4)),
    *(Reply(status=4, result=False), Reply(status=4, result=Reply(status=2, error_code=0))),
    *(Reply(status=Ros1Status(3)), Reply(error_code=MoveItCode(1)), subprocess.CompletedProcess("", 0)),
    *(resolved(None), ended_thread(), Attributes(x=1), Ambiguous(), Reply(success=True, status=1)),
    *({"status": "ended without errors", "error": "none", "error_code": "0"}, Reply(error=Reply(code=0))),
]
FAILURES = [
    *(False, np.False_, Falsy(), OSError("jam"), "aborted", (False, "no path"), Status.FAILURE, Planned.NO_IK_SOLUTION),
    *(Reply(accepted=False, status=0), Reply(status=5), Reply(status=6), Reply(status=0, result=Reply())),
    *(Reply(success=False), Reply(success=np.False_), Reply(success=0), Reply(ok=False), Reply(status=-1)),
    *({"success": False}, {"status": "GOAL_ABORTED"}, {"error": "jam"}, {"result": {"status": "failed"}}),
    *(Reply(status=4, result=Reply(success=False)), Reply(status=4, result=Reply(error_code=-4))),
    *(Reply(status=Ros1Status(4)), Ros1Status(2), MoveItCode(-6), Reply(error_code=MoveItCode(99999))),
    *(Reply(status=HTTPStatus.CONFLICT), subprocess.CompletedProcess("", 3), resolved(False)),
    *([resolved(False)], [None, OSError()], {"error": True}, {"error_code": "E_STOP"}, Reply(error=Reply(code=3))),
    *(Reply(accepted=0), {"status": "not successful"}, {"status": "NOT_OK"}, "error: collision"),
]
UNDER_WAY = [Reply(accepted=True), Reply(status=2), Ros1Status(1), Status.RUNNING, {"status": "queued"}]


def outcome(adapter, reply):
    return executor_of(ADAPTERS[adapter](lambda *_: reply), max_retries=1, max_replans=0).run(rate=2000)


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_none_and_ordinary_values_succeed(adapter):
    assert [reply for reply in SUCCESSES if not outcome(adapter, reply).success] == []


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_a_reply_that_reports_a_failure_fails_the_attempt(adapter):
    assert [reply for reply in FAILURES if outcome(adapter, reply).steps != [PICK, PICK]] == []


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_a_reply_that_the_work_goes_on_ends_the_run_with_no_second_order(adapter):
    results = [outcome(adapter, reply) for reply in UNDER_WAY]
    assert {(result.ending, *result.steps) for result in results} == {("cannot go on", PICK)}
    assert results[0].reason.startswith(f"skill {PICK}: the goal was accepted")


def test_such_work_is_cancelled():
    cancelled, future = [], resolved(Reply(accepted=True))
    executor_of(FutureSkill(lambda *_: future, cancelled.append)).run()
    assert cancelled == [future]


def test_the_reason_quotes_the_reply():
    reply = Reply(status=6, result=Reply(error_string="path tolerance violated"))
    assert outcome("future", reply).reason.endswith("the status 6 (aborted): path tolerance violated")


async def move():
    pass


async def feedback():
    yield


UNFINISHED = {
    "coroutine": move,
    "async generator": feedback,
    "generator": lambda: (step for step in "ab"),
    "future": Future,
    "futures": lambda: [resolved(None), Future()],
    "nested futures": lambda: {"jobs": {Future()}},
    "promise": Promise,
    "thread": threading.Thread,
    "event": threading.Event,
    "asyncio event": asyncio.Event,
    "function": lambda: print,
    "partial": lambda: functools.partial(print),
}


@pytest.mark.parametrize("adapter", ADAPTERS)
@pytest.mark.parametrize("kind", UNFINISHED)
def test_unfinished_work_is_an_error_that_names_the_skill(adapter, kind):
    with pytest.raises(TaskError, match=r"^skill pick\(gear, bin\): its call gave"):
        executor_of(ADAPTERS[adapter](lambda *_: UNFINISHED[kind]())).run(rate=2000)


@pytest.mark.parametrize(("make", "advice"), [(move, "run_coroutine_threadsafe"), (Promise, "wait for it inside")])
def test_what_is_no_future_gets_advice_that_works(make, advice):
    with pytest.raises(TaskError, match=rf"^skill pick\(gear, bin\): .*{advice}"):
        executor_of(FutureSkill(lambda *_: make())).run()


@pytest.mark.parametrize("method", ["start", "step", "stop"])
def test_a_method_of_any_skill_that_gives_a_coroutine_is_an_error(method):
    robot = Robot(workshop())
    skills = {name: Scripted(robot, name) for name in ("pick", "place")}
    real = getattr(skills["pick"], method)
    setattr(skills["pick"], method, lambda *arguments: real(*arguments) or move())
    with pytest.raises(TaskError, match=rf"pick\(gear, bin\): {method}\(\) gave the coroutine move"):
        robot.executor(skills=skills).run()


def test_so_is_a_cancel_function_that_gives_one():
    executor = executor_of(FutureSkill(lambda *_: Future(), lambda future: move(), patience=0.01))
    executor.tick(), executor.tick()
    with pytest.raises(TaskError, match="its cancel function gave the coroutine"):
        executor.cancel()
