"""The search through joint space, in a plane where the answers are known."""

import numpy as np
import pytest

from bt_exec.robot.rrt import SPACING, connect

START, GOAL, LIMITS = np.array([-1.0, 0.0]), np.array([1.0, 0.0]), np.array([[-2.0, -2.0], [2.0, 2.0]])


def wall(low, high):
    """It lies across the way, with a door between two heights."""
    return lambda path: np.cumprod((np.abs(path[:, 0]) > 0.05) | ((low < path[:, 1]) & (path[:, 1] < high))).sum()


def steps(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1)


def test_a_free_way_is_straight():
    assert steps(connect(START, GOAL, LIMITS, wall(-1, 1))).sum() == pytest.approx(2)


@pytest.mark.parametrize("seed", range(5))
def test_a_way_through_a_door_is_short_and_every_angle_of_it_was_checked(seed):
    door, passed = wall(1.0, 1.2), {tuple(START), tuple(GOAL)}

    def free(path):
        passed.update(map(tuple, path[: door(path)]))
        return door(path)

    path = connect(START, GOAL, LIMITS, free, seed)
    assert np.array_equal(path[[0, -1]], [START, GOAL]) and passed >= set(map(tuple, path))
    assert steps(path).max() <= SPACING and steps(path).sum() < 1.1 * 2 * np.sqrt(2)


def test_one_seed_gives_one_way():
    first, again, other = (connect(START, GOAL, LIMITS, wall(1.0, 1.2), seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_there_is_no_way_through_a_door_beyond_the_limits_or_to_a_goal_in_the_wall():
    assert connect(START, GOAL, LIMITS, wall(2.05, 9)) is None
    assert connect(START, np.zeros(2), LIMITS, wall(1.0, 1.2)) is None
