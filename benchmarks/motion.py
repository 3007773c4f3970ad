"""Our RRT-Connect against OMPL's, with one collision test at one resolution, among obstacles made of points.

    pip install --target /tmp/ompl ompl==2.0.1
    PYTHONPATH=/tmp/ompl python benchmarks/motion.py [--problems 20] [--seed 0]

Only problems whose straight way is blocked count. Times are this thread's processor time, for search and shortening
together. OMPL checks a motion in batches, as ours does, since a call to Python for each state would swamp it.
"""

from __future__ import annotations

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from ompl import base, geometric, util

from bt_exec.robot import load_body, rrt
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.motion import room_test
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.threads import one_thread

BODY = load_body()
LIMITS = BODY.chain.limits + np.array([[0.05], [-0.05]])
BUDGET = 1.0  # seconds; a later answer counts as none
LOAD = Box(np.array([0.0, 0.0, 0.03]), np.array([0.05, 0.02, 0.04])).skin()  # hand frame

Random = np.random.Generator
Planner = Callable[[Array, Array, rrt.Free], Array | None]
Drawn = tuple[list[Array], Pose, Pose]  # (N, 3) points of each part, and where the hand starts and ends


def slab(low: tuple[float, ...], high: tuple[float, ...]) -> Array:
    """(N, 3) points, 8 mm apart."""
    axes = [np.linspace(a, b, int((b - a) / 0.008) + 1) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def hand(random: Random, low: tuple[float, ...], high: tuple[float, ...]) -> Pose:
    return Pose(random.uniform(low, high), BODY.posture.yaw + random.uniform(-1.2, 1.2))


def into_bin(random: Random) -> Drawn:
    (x0, x1), (y0, y1), top = (0.33, 0.67), (0.08, 0.42), random.uniform(0.14, 0.24)
    walls = [slab((x, y0, 0), (x, y1, top)) for x in (x0, x1)] + [slab((x0, y, 0), (x1, y, top)) for y in (y0, y1)]
    return (
        walls,
        hand(random, (0.35, -0.4, 0.09), (0.6, -0.15, 0.12)),
        hand(random, (0.44, 0.19, 0.09), (0.56, 0.31, 0.12)),
    )


def under_roof(random: Random) -> Drawn:
    (x0, x1), (y0, y1), floor = (0.58, 0.85), (-0.1, 0.36), random.uniform(0.12, 0.2)
    roof = floor + random.uniform(0.28, 0.34)
    parts = [slab((x0, y0, z), (x1, y1, z)) for z in (floor, roof)] + [slab((x1, y0, 0), (x1, y1, roof))]
    parts += [slab((x0, y, 0), (x1, y, roof)) for y in (y0, y1)]
    goal = Pose(random.uniform((0.66, 0.05, floor + 0.09), (0.74, 0.21, floor + 0.13)), random.uniform(-0.3, 0.3), -1.2)
    return parts, hand(random, (0.4, -0.45, 0.09), (0.65, -0.25, 0.12)), goal


def past_posts(random: Random) -> Drawn:
    feet = random.uniform((0.3, -0.18, 0.25), (0.7, 0.18, 0.6), (4, 3))
    posts = [slab((x - 0.02, y - 0.02, 0), (x + 0.02, y + 0.02, top)) for x, y, top in feet]
    return posts, hand(random, (0.35, -0.45, 0.09), (0.6, -0.3, 0.2)), hand(random, (0.35, 0.3, 0.09), (0.6, 0.45, 0.2))


SCENES = {"bin": into_bin, "shelf": under_roof, "posts": past_posts}


def problems(draw: Callable[[Random], Drawn], laden: bool, random: Random) -> Iterator[tuple[Array, Array, rrt.Free]]:
    while True:
        parts, *poses = draw(random)
        start, goal = (solve(BODY, pose) for pose in poses)
        if start is None or goal is None or not np.array_equal([start, goal], np.clip([start, goal], *LIMITS)):
            continue
        bare = Surroundings.of(BODY, 0.0, (), 0.04 if laden else None)
        around = replace(bare, load=LOAD if laden else LOAD[:0], seen=Obstacles.of(np.vstack(parts)))
        free = room_test(start, goal, around)
        if around.clearances(np.array([start, goal])).min() > 0.005 and not free(rrt.dense([start, goal])).all():
            yield start, goal, free


class Batched(base.MotionValidator):
    """A few states from all along a motion, its end among them, and then the rest: most bad motions fail at once."""

    def __init__(self, information: Any, free: rrt.Free) -> None:
        super().__init__(information)
        self.free = free

    def checkMotion(self, first: Any, second: Any) -> bool:
        count = len(BODY.chain)
        leg = rrt.dense([np.array(first[0:count]), np.array(second[0:count])])[:0:-1]
        if len(leg) <= 8:
            return bool(self.free(leg).all())
        return bool(self.free(leg[::8]).all() and self.free(np.delete(leg, np.s_[::8], axis=0)).all())


def with_ompl(stride: float, thorough: bool, start: Array, goal: Array, free: rrt.Free) -> Array | None:
    """A stride of 0 is OMPL's default. `thorough` is its whole simplifier, and otherwise only the quick passes."""
    count = len(start)
    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for joint, (low, high) in enumerate(LIMITS.T):
        bounds.setLow(joint, low)
        bounds.setHigh(joint, high)
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    information = setup.getSpaceInformation()
    setup.setStateValidityChecker(lambda state: bool(free(np.array([state[0:count]]))[0]))
    information.setStateValidityCheckingResolution(rrt.SPACING / space.getMaximumExtent())
    information.setMotionValidator(Batched(information, free))
    ends = space.allocState(), space.allocState()
    for state, angles in zip(ends, (start, goal), strict=True):
        for joint, angle in enumerate(angles):
            state[joint] = angle
    setup.setStartAndGoalStates(*ends)
    planner = geometric.RRTConnect(information)
    if stride:
        planner.setRange(stride)
    setup.setPlanner(planner)
    deadline = time.thread_time() + BUDGET
    setup.solve(base.PlannerTerminationCondition(lambda: time.thread_time() > deadline))
    if not setup.haveExactSolutionPath():
        return None
    path, simplifier = setup.getSolutionPath(), geometric.PathSimplifier(information)
    if thorough:
        simplifier.simplifyMax(path)
    else:
        simplifier.reduceVertices(path)
        simplifier.partialShortcutPath(path)
        simplifier.reduceVertices(path)
    return rrt.dense([np.array(state[0:count]) for state in path.getStates()])


PLANNERS: dict[str, Planner] = {
    "ours": lambda start, goal, free: rrt.connect(start, goal, LIMITS, free),
    "OMPL, defaults": partial(with_ompl, 0.0, True),
    "OMPL, range 0.5": partial(with_ompl, 0.5, True),
    "OMPL, range 0.5, quick": partial(with_ompl, 0.5, False),
    "OMPL, range 1, quick": partial(with_ompl, 1.0, False),
}


@dataclass(frozen=True)
class Outcome:
    seconds: float
    states: int  # that were checked
    length: float  # radians; NaN if unsolved


def attempt(planner: Planner, start: Array, goal: Array, free: rrt.Free) -> Outcome:
    states = 0

    def counted(path: Array) -> Array:
        nonlocal states
        states += len(path)
        return free(path)

    began = time.thread_time()
    path = planner(start, goal, counted)
    seconds = time.thread_time() - began
    solved = path is not None and seconds <= BUDGET
    return Outcome(seconds, states, np.linalg.norm(np.diff(path, axis=0), axis=1).sum() if solved else np.nan)


def report(title: str, results: list[dict[str, Outcome]]) -> None:
    """The brackets hold ratios to ours. Lengths are medians over the problems that both solved."""
    print(f"{title:24} {'solved':>9} {'median ms':>14} {'p95 ms':>14} {'median states':>14} {'radians':>14}")
    table = {name: np.array([astuple(each[name]) for each in results]) for name in PLANNERS}
    for name, rows in table.items():
        ours, cells = table["ours"], []
        for column, share, unit in ((0, 50, 1000), (0, 95, 1000), (1, 50, 1)):
            own, base_line = (np.percentile(each[:, column], share) for each in (rows, ours))
            cells.append(f"{own * unit:.0f} ({own / base_line:.2f})")
        both = np.isfinite(ratios := rows[:, 2] / ours[:, 2])
        cells.append(f"{np.median(rows[both, 2]):.2f} ({np.median(ratios[both]):.2f})" if both.any() else "-")
        solved = f"{np.isfinite(rows[:, 2]).sum()}/{len(rows)}"
        print(f"  {name:22} {solved:>9}", *(f"{cell:>14}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--problems", type=int, default=20, help="for each scene, with a load and again without")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    util.setLogLevel(util.LogLevel.LOG_NONE)
    util.RNG.setSeed(arguments.seed + 1)
    everything = []
    with one_thread():
        for index, ((scene, draw), laden) in enumerate(itertools.product(SCENES.items(), (False, True))):
            drawn = itertools.islice(
                problems(draw, laden, np.random.default_rng([arguments.seed, index])), arguments.problems
            )
            results = [{name: attempt(planner, *each) for name, planner in PLANNERS.items()} for each in drawn]
            report(f"{scene}, {'with' if laden else 'no'} load", results)
            everything += results
    report("all", everything)


if __name__ == "__main__":
    main()
