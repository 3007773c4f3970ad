import pytest

from tests.bench import Robot, workshop


@pytest.fixture
def robot():
    robot = Robot(workshop())
    yield robot
    robot.assert_paired()
