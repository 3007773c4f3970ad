"""The joints: a thread that reads them, watches for faults, and hands franky the next goal on the path."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from dataclasses import replace
from typing import Any

import numpy as np

from bt_exec.drivers.devices import WATCHDOG
from bt_exec.drivers.franka.course import RENEWAL, Course, slowed
from bt_exec.drivers.franka.link import Link, words_of
from bt_exec.robot.body import Body
from bt_exec.robot.observation import Array

_PERIOD = 0.01  # seconds between readings
_BRAKING = 0.5  # of full acceleration, at the least, in a halt
_MODES = {
    "UserStopped": "its user stop is pressed",
    "Reflex": "a reflex has stopped it; once it is free, clear that with franky.Robot(ADDRESS).recover_from_errors()",
    "Guiding": "it is being guided by hand",
    "AutomaticErrorRecovery": "it is recovering from an error",
    "Other": "it is not ready to move; unlock its joints in Desk",
}


class Pilot:
    """It never recovers from an error: after one, the link is dead, and nothing more is sent."""

    def __init__(self, franky: Any, address: str, link: Link, body: Body, speed: float, realtime: bool) -> None:
        self.urdf = ""  # the robot's own
        self._franky, self._link, self._body, self._speed = franky, link, body, speed
        self._robot: Any = None
        self._lock = threading.RLock()  # so that no goal can follow a halt
        self._path: Array | None = None  # one that is yet to be begun
        self._course: Course | None = None
        self._moving = False
        self._now = self._sent = 0.0  # on the robot's clock: the newest state, and the last goal
        self._fed = 0.0, time.monotonic()  # the last tick, on that clock and on ours
        config = franky.RealtimeConfig.Enforce if realtime else franky.RealtimeConfig.Ignore
        link.spawn(lambda: self._fly(franky.Robot(address, realtime_config=config)))

    def follow(self, path: Array) -> None:
        with self._lock:
            self._path, self._fed = path, (self._now, time.monotonic())

    def halt(self) -> None:
        """On the caller's thread, which may be about to keep ours from running."""
        with self._lock:
            moving, self._moving, self._path, self._course = self._moving, False, None, None
            if moving and self._robot.is_in_control:
                try:
                    self._robot.move(self._franky.JointStopMotion(max(self._speed, _BRAKING)), asynchronous=True)
                except Exception as error:
                    self._link.fail(words_of(error))

    def feed(self) -> None:
        """A tick has come. One that is too late does not save the motion."""
        self._watch()
        self._fed = self._now, time.monotonic()

    def _watch(self) -> None:
        """By the robot's clock, which is what the arm moves by. Ours bounds the wait on a slow simulator."""
        theirs, silence = self._now - self._fed[0], time.monotonic() - self._fed[1]
        if np.clip(theirs, silence / 2, silence) > WATCHDOG and (self._moving or self._path is not None):
            self.halt()
            logging.getLogger("bt_exec").warning("%s is halted: no tick came for %.1f s", self._link.name, silence)

    def _fly(self, robot: Any) -> None:
        self._robot, self.urdf, self._now = robot, getattr(robot, "model_urdf", ""), -1.0
        # franky's own limits are the Panda's, some of which an FR3 would refuse.
        velocity = np.minimum(robot.joint_velocity_limit.get(), self._body.velocity)
        acceleration = np.minimum(robot.joint_acceleration_limit.get(), self._body.acceleration)
        robot.joint_velocity_limit.set(velocity)
        robot.joint_acceleration_limit.set(acceleration)
        body = slowed(replace(self._body, velocity=velocity, acceleration=acceleration), self._speed)
        try:
            while not self._link.fault:
                state = robot.state
                idle = robot.poll_motion()  # It raises whatever ended a motion, which says more than the mode does.
                if (mode := state.robot_mode.name) in _MODES:
                    return self._link.fail(_MODES[mode] + _errors_in(state))
                if (now := state.time.to_sec()) != self._now:  # In a motion, franky repeats the last state that came.
                    self._now = now
                    self._link.publish("arm", state)
                    self._watch()
                    self._steer(body, state, idle)
                time.sleep(_PERIOD)
        except Exception as error:
            self._link.fail(words_of(error))
        finally:
            self.halt()
            with contextlib.suppress(Exception):
                if not robot.join_motion(2.0):
                    robot.stop()
                    robot.join_motion(2.0)
            self._robot = None

    def _steer(self, body: Body, state: Any, idle: bool) -> None:
        now = state.time.to_sec()
        with self._lock:
            if self._link.fault:
                return
            joints, passed = np.array(state.q_d), now - self._sent
            if self._path is not None:
                velocity = np.zeros(7) if idle else np.array(state.dq_d)
                self._course, self._path, passed = Course(body, joints, velocity, self._path), None, 0.0
            elif self._course is None:
                self._moving = self._moving and not idle
                return
            elif passed < RENEWAL:
                return
            elif passed > WATCHDOG:  # This thread was kept waiting, and the arm has stopped by itself.
                return self.halt()
            goal, franky, speed = self._course.goal(joints, passed), self._franky, self._speed
            self._sent, self._moving, self._course = now, True, None if goal.last else self._course
            dynamics = franky.RelativeDynamicsFactor(speed * goal.share, speed, speed)
            self._robot.move(franky.JointMotion(goal.joints, relative_dynamics_factor=dynamics), asynchronous=True)


def _errors_in(state: Any) -> str:
    errors = state.current_errors
    named = [name for name in dir(errors) if not name.startswith("_") and getattr(errors, name) is True]
    return f" ({', '.join(named)})" if named else ""
