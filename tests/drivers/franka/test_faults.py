"""A robot that stops by itself. franky-sim has no reflexes, so the simulator is made to send what a real one does."""

import os
import signal
import time

import numpy as np
import pytest

from bt_exec import Executor, load_task
from bt_exec.drivers import DeviceError
from bt_exec.drivers.franka import Franka
from bt_exec.drivers.franka.link import Link
from tests.drivers.franka.simulator import ADDRESS
from tests.drivers.franka.test_motion import is_at_rest, turn

FAULTS = {
    "reflex": (lambda simulator: simulator.order("reflex"), "aborted by reflex.*cartesian_reflex"),
    "user stop": (lambda simulator: simulator.order("user stop"), "libfranka.*User Stop pressed"),
    "killed": (lambda simulator: simulator.process.kill(), "libfranka"),
    "silent": (lambda simulator: simulator.process.send_signal(signal.SIGSTOP), "libfranka.*Timeout"),
}


class Swing:
    """A skill that would go again and again, if it were let."""

    def __init__(self, arm, simulator, fault):
        self.arm, self.simulator, self.fault = arm, simulator, fault

    def start(self, observation, *objects):
        self.arm.follow(turn(self.arm, 1.5))

    def step(self, observation):
        if observation[0] > 0.05 and self.fault:
            self.fault = self.fault(self.simulator)

    def done(self, observation):
        return observation[0] > 1.4

    def stop(self):
        self.arm.halt()


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_ends_the_run_with_the_robots_own_words_and_nothing_moves_again(simulator, arm, task, name):
    fault, words = FAULTS[name]
    skill = Swing(arm, simulator, fault)
    executor = Executor(
        load_task(task), observe=lambda: arm.joints, assumed=["at", "holding"], skills={"pick": skill, "place": skill}
    )
    result = executor.run(rate=30)
    assert (result.success, result.ending, result.steps) == (False, "cannot go on", ["pick(gear, bin)"])
    for call in (lambda: arm.follow(np.zeros((2, 7))), arm.close, lambda: arm.open(0.02), lambda: arm.width):
        with pytest.raises(DeviceError, match=words) as raised:
            call()
    assert str(raised.value) in result.reason
    arm.halt()
    if name != "killed":
        simulator.process.send_signal(signal.SIGCONT)
        simulator.order("release")
        assert is_at_rest(simulator)
        assert not executor.run(rate=30)
        assert simulator.joints[0] < 0.3
        assert (simulator.counts["start_motion"], simulator.counts["set_hand_goal"]) == (1, 0)


def test_a_stop_is_noticed_at_rest_and_a_stopped_robot_is_not_connected_to(simulator, arm):
    simulator.order("user stop")
    with pytest.raises(DeviceError, match="user stop is pressed"):
        simulator.wait(2.0, lambda: arm.joints)
    arm.disconnect()
    simulator.order("reflex")
    with pytest.raises(DeviceError, match=r"a reflex has stopped it.*cartesian_reflex"):
        Franka(ADDRESS, realtime=False)


def test_a_robot_that_is_not_there():
    with pytest.raises(DeviceError, match=f"the Franka at {ADDRESS}: libfranka.*check the cable"):
        Franka(ADDRESS, realtime=False)


def test_a_second_ctrl_c_waits_until_no_thread_is_in_franky():
    link, left = Link(ADDRESS), []

    def slow_to_leave():
        while not link.fault:
            time.sleep(0.01)
        time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.2)
        left.append(True)

    link.spawn(slow_to_leave)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        link.end(patience=30)
    signal.signal(signal.SIGINT, handler)
    assert left
