import re
import time

from bt_exec.drivers import DeviceError


def until(condition, seconds=20):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def error_of(call):
    """The words of its `DeviceError`, or none."""
    try:
        call()
    except DeviceError as error:
        return str(error)
    return ""


def until_refused(device, words, read=lambda connected: None):
    """Connect a new `device()` until its error has the words, since a short patience may end before discovery does."""

    def connect():
        with device() as connected:
            read(connected)

    seen = []
    try:
        until(lambda: seen.append(error_of(connect)) or re.search(words, seen[-1]))
    except AssertionError:
        raise AssertionError(f"{words!r} is not in {seen[-1]!r}") from None


def on_executor(node, call):
    """Its value. rclpy's own action clients and servers are not safe to make, or to call, beside a spinning thread."""
    task = node.executor.create_task(lambda: [call()])
    until(task.done)
    return task.result()[0]
