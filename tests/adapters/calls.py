"""What the adapters' tests share."""

import time
from concurrent.futures import Future
from types import SimpleNamespace

from bt_exec import BlockingSkill, FutureSkill
from tests.bench import Robot, workshop

TASK = workshop(pick={"timeout": 1e6}, place={"timeout": 1e6})
ADAPTERS = {
    "blocking": lambda call: BlockingSkill(call, lambda: None, patience=0.05),
    "future": lambda call: FutureSkill(lambda *arguments: resolved(call(*arguments)), lambda _: None, patience=0.05),
}


def executor_of(skill, place=None, **settings):
    return Robot(TASK).executor(skills={"pick": skill, "place": place or skill}, assumed=["at", "holding"], **settings)


def resolved(value):
    future = Future()
    future.set_result(value)
    return future


def tick_until(executor, condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        executor.tick()
        time.sleep(0.001)


class Goal:
    """Shaped like rclpy's handle of an accepted goal."""

    accepted, status = True, 1

    def __init__(self):
        self.outcome, self.cancels = Future(), 0

    def get_result_async(self):
        return self.outcome

    def cancel_goal_async(self):
        self.cancels += 1

    def end(self, status):
        self.outcome.set_result(SimpleNamespace(status=status, result=SimpleNamespace()))
