import os
import uuid

import pytest

from bt_exec.drivers.ros.session import spun_node
from bt_exec.robot import load_body
from tests.drivers.isolated import why_not

# Shared memory would reach nodes outside the network namespace.
os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"


class IsolatedModule(pytest.Module):
    """Skipped before it can import rclpy."""

    def collect(self):
        if (reason := why_not()) is not None:
            pytest.skip(reason)
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    return IsolatedModule.from_parent(parent, path=module_path)


def pytest_sessionfinish(session, exitstatus):
    """To pytest, a session whose modules were all skipped has failed."""
    if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and why_not() is not None:
        session.exitstatus = pytest.ExitCode.OK


@pytest.fixture(scope="module")
def node():
    """The user's, spun on another thread."""
    with spun_node("user") as node:
        yield node


@pytest.fixture(scope="module")
def far():
    """The robot's. It has another context, so messages go through DDS as between processes."""
    with spun_node("robot") as node:
        yield node


@pytest.fixture
def unspun():
    import rclpy

    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("idle", context=context)
    yield node
    node.destroy_node()
    context.try_shutdown()


@pytest.fixture
def space():
    """A namespace that no other test uses."""
    return f"/t{uuid.uuid4().hex[:8]}"


@pytest.fixture(scope="session")
def panda():
    return load_body("panda")


@pytest.fixture
def build(far, space, panda):
    """Makes a `Robot`, which falls silent after the test."""
    from tests.drivers.ros.robot import Robot

    robots = []

    def build(body=panda, **settings):
        robots.append(Robot(far, space, body, **settings))
        return robots[-1]

    yield build
    for robot in robots:
        robot.timer.cancel()
