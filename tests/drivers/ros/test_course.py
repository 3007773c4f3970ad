"""The trajectories themselves, played on a clock of our own."""

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from bt_exec.drivers.devices import WATCHDOG
from bt_exec.drivers.ros.course import RENEW, Course


class Played:
    """Each trajectory takes over from the state that the last has reached."""

    def __init__(self, joints):
        self.spline = CubicHermiteSpline([-1, 0], [joints, joints], np.zeros((2, len(joints))))

    def at(self, time, derivative=0):
        return self.spline(min(time, self.spline.x[-1]), derivative) * (not derivative or time < self.spline.x[-1])

    def take(self, points, now):
        assert not points[-1].velocities.any()
        times = [now, *(now + each.after for each in points)]
        positions = [self.at(now), *(each.positions for each in points)]
        self.spline = CubicHermiteSpline(times, positions, [self.at(now, 1), *(each.velocities for each in points)])


@pytest.mark.parametrize("speed", [0.2, 1.0])
@pytest.mark.parametrize("every", [1, 7, 40])
def test_paths_that_replace_each_other_keep_to_the_limits_and_arrive(panda, speed, every):
    random, course, arm = np.random.default_rng(every), Course(panda, speed), Played(panda.home)
    now = sent = 0.0
    for tick in range(500):
        if tick % every == 0 and tick < 200:
            if tick % 40 < every:
                goal = panda.home + random.uniform(-0.5, 0.5, 7)
            arm.take(course.follow(np.linspace(arm.at(now), goal, 20), arm.at(now), now), sent := now)
        elif course.unfinished and now - sent >= RENEW:
            arm.take(course.renew(now), sent := now)
        for time in np.linspace(now, now := now + random.uniform(0.02, 0.05), 4):
            assert (np.abs(arm.at(time, 1)) <= speed * panda.velocity).all()
            assert (np.abs(arm.at(time, 2)) <= speed * panda.acceleration).all()
        assert not course.has_lost(arm.at(now), now)
    assert arm.at(now) == pytest.approx(goal, abs=1e-5)


@pytest.mark.parametrize("speed", [0.2, 1.0])
def test_a_halt_brakes_within_the_limits_and_never_goes_back(panda, speed):
    course, arm = Course(panda, speed), Played(panda.home)
    arm.take(course.follow(np.array([panda.home, panda.home + 1]), panda.home, 0), 0)
    arm.take(course.halt(0.41), 0.41)
    times = np.linspace(0.41, course.end + 0.1, 200)
    assert min(arm.at(time, 1).min() for time in times) > -1e-6
    assert max((np.abs(arm.at(time, 2)) / panda.acceleration).max() for time in times) <= speed
    assert course.end < 0.8 and not course.unfinished


def test_only_a_gap_longer_than_the_watchdog_drops_the_path(panda):
    course = Course(panda, 0.2)
    course.follow(np.array([panda.home, panda.home + 1]), panda.home, 0)
    assert course.renew(now := RENEW + WATCHDOG - 0.03) is not None
    assert course.renew(now + RENEW + WATCHDOG + 0.03) is None
    assert not course.unfinished


@pytest.mark.parametrize(("speed", "lag"), [(0.2, 0.03), (0.2, 0.1), (1.0, 0.03), (1.0, 0.1)])
def test_an_arm_that_lags_arrives_though_each_trajectory_starts_from_its_readings(panda, speed, lag):
    course, joints, velocity, goal = Course(panda, speed), panda.home, np.zeros(7), panda.home + 0.8
    points, sent = course.follow(np.array([joints, goal]), joints, 0), 0.0
    for now in np.arange(0, 5, 0.005):
        if course.unfinished and now - sent >= RENEW:
            points, sent = course.renew(now), now
        if now == sent:
            times = [now, *(now + each.after for each in points)]
            positions, velocities = [each.positions for each in points], [each.velocities for each in points]
            wanted = CubicHermiteSpline(times, [joints, *positions], [velocity, *velocities])
        velocity = (wanted(min(now, times[-1])) - joints) / lag
        joints = joints + velocity * 0.005
        assert not course.has_lost(joints, now)
    assert joints == pytest.approx(goal, abs=1e-4)
