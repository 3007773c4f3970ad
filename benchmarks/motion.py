"""Our RRT-Connect against OMPL's with pybullet's collision checks, at one resolution and with one margin.

    pip install --target /tmp/ompl ompl==2.0.1
    PYTHONPATH=/tmp/ompl python -m benchmarks.motion

Only problems whose straight way is blocked count. Times are processor time, for search and shortening together.
"""

from __future__ import annotations

import argparse
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from ompl import base, geometric, util
from scipy.spatial.transform import Rotation

from benchmarks.results import DOCS, SEED, publish
from bt_exec.robot import load_body, rrt
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.motion import wander
from bt_exec.robot.observation import Array
from bt_exec.robot.obstacles import Obstacles
from bt_exec.robot.room import EASING, MARGIN, room_test
from bt_exec.sims.bullet import Bullet, pybullet
from bt_exec.sims.loader import load_arm
from bt_exec.threads import one_thread

BODY = load_body()
LIMITS = BODY.chain.limits + np.array([[0.05], [-0.05]])
BUDGET = 3.0  # seconds of search
LOAD = Box(np.array([0.0, 0.0, 0.03]), np.array([0.05, 0.02, 0.04]))  # hand frame

Random = np.random.Generator
Slab = tuple[tuple[float, ...], tuple[float, ...]]  # its least and greatest corner
Drawn = tuple[list[Slab], Pose, Pose]  # the obstacles, and where the hand starts and ends


@dataclass(frozen=True)
class Problem:
    start: Array
    goal: Array
    slabs: list[Slab]
    around: Surroundings  # the same, as points


def points_of(low: tuple[float, ...], high: tuple[float, ...]) -> Array:
    """(N, 3), 8 mm apart."""
    axes = [np.linspace(a, b, int((b - a) / 0.008) + 1) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def hand(random: Random, low: tuple[float, ...], high: tuple[float, ...]) -> Pose:
    return Pose(random.uniform(low, high), BODY.posture.yaw + random.uniform(-1.2, 1.2))


def into_bin(random: Random) -> Drawn:
    (x0, x1), (y0, y1), top = (0.33, 0.67), (0.08, 0.42), random.uniform(0.14, 0.24)
    walls = [((x, y0, 0), (x, y1, top)) for x in (x0, x1)] + [((x0, y, 0), (x1, y, top)) for y in (y0, y1)]
    return (
        walls,
        hand(random, (0.35, -0.4, 0.09), (0.6, -0.15, 0.12)),
        hand(random, (0.44, 0.19, 0.09), (0.56, 0.31, 0.12)),
    )


def under_roof(random: Random) -> Drawn:
    (x0, x1), (y0, y1), floor = (0.58, 0.85), (-0.1, 0.36), random.uniform(0.12, 0.2)
    roof = floor + random.uniform(0.28, 0.34)
    parts = [((x0, y0, z), (x1, y1, z)) for z in (floor, roof)] + [((x1, y0, 0), (x1, y1, roof))]
    parts += [((x0, y, 0), (x1, y, roof)) for y in (y0, y1)]
    goal = Pose(random.uniform((0.66, 0.05, floor + 0.09), (0.74, 0.21, floor + 0.13)), random.uniform(-0.3, 0.3), -1.2)
    return parts, hand(random, (0.4, -0.45, 0.09), (0.65, -0.25, 0.12)), goal


def past_posts(random: Random) -> Drawn:
    feet = random.uniform((0.3, -0.18, 0.25), (0.7, 0.18, 0.6), (4, 3))
    posts = [((x - 0.02, y - 0.02, 0), (x + 0.02, y + 0.02, top)) for x, y, top in feet]
    return posts, hand(random, (0.35, -0.45, 0.09), (0.6, -0.3, 0.2)), hand(random, (0.35, 0.3, 0.09), (0.6, 0.45, 0.2))


SCENES = {"Into a shelf": under_roof, "Into a bin": into_bin, "Past posts": past_posts}


def problems(draw: Callable[[Random], Drawn], random: Random) -> Iterator[Problem]:
    """Every second one has a load."""
    laden = False
    while True:
        slabs, *poses = draw(random)
        start, goal = (solve(BODY, pose) for pose in poses)
        if start is None or goal is None or not np.array_equal([start, goal], np.clip([start, goal], *LIMITS)):
            continue
        seen, straight = Obstacles.of(np.vstack([points_of(*slab) for slab in slabs])), rrt.dense([start, goal])
        bare = Surroundings.of(BODY, 0.0, (), 0.04 if laden else None)
        around = replace(bare, load=LOAD.skin()[: None if laden else 0], seen=seen)
        if around.clearances(straight[[0, -1]]).min() > 0.005 and room_test(start, goal, around)(straight) < len(
            straight
        ):
            yield Problem(start, goal, slabs, around)
            laden = not laden


def bullet_test(sim: Bullet, problem: Problem) -> Callable[[list[float]], bool]:
    """`room_test`, but that it leaves out the arm against itself."""
    arm = load_arm(sim, BODY, False)
    numbers = {sim.getJointInfo(arm, index)[1].decode(): index for index in range(sim.getNumJoints(arm))}
    joints, bodies = [numbers[name] for name in BODY.joint_names], [arm]
    for name, value in zip(BODY.gripper.joints, BODY.gripper.values_at(problem.around.gripper), strict=True):
        sim.resetJointState(arm, numbers[name], value)
    low, high = np.array([*problem.slabs, ((0.25, -1, -0.1), (1, 1, 0))]).transpose(1, 0, 2)
    boxes = {
        "halfExtents": ((high - low) / 2).clip(0.001).tolist(),
        "collisionFramePositions": ((low + high) / 2).tolist(),
    }
    scene = sim.createMultiBody(0, sim.createCollisionShapeArray([sim.GEOM_BOX] * len(low), **boxes))
    if len(problem.around.load):
        bodies.append(sim.createMultiBody(0, sim.createCollisionShape(sim.GEOM_BOX, halfExtents=LOAD.half.tolist())))
        sim.resetJointStatesMultiDof(arm, joints, problem.start[:, None].tolist())
        wrist, hand = (
            sim.getLinkState(arm, joints[-1], computeForwardKinematics=True)[4:6],
            BODY.chain.frames(problem.start)[-1],
        )
        held = hand[:3, :3] @ LOAD.centre + hand[:3, 3], Rotation.from_matrix(hand[:3, :3]).as_quat()
        grip = pybullet.multiplyTransforms(*pybullet.invertTransform(*wrist), *held)

    def clearance(angles: list[float], most: float) -> float:
        sim.resetJointStatesMultiDof(arm, joints, [[angle] for angle in angles])
        for load in bodies[1:]:
            wrist = sim.getLinkState(arm, joints[-1], computeForwardKinematics=True)[4:6]
            sim.resetBasePositionAndOrientation(load, *pybullet.multiplyTransforms(*wrist, *grip))
        return min([most, *(point[8] for body in bodies for point in sim.getClosestPoints(body, scene, most))])

    ends = [(end.tolist(), clearance(end.tolist(), 0.05) - 0.002) for end in (problem.start, problem.goal)]

    def valid(angles: list[float]) -> bool:
        needed = min(MARGIN, *(tight + EASING * math.dist(angles, end) for end, tight in ends))
        return clearance(angles, needed) >= needed

    return valid


def with_ompl(stride: float, problem: Problem) -> tuple[float, Array | None]:
    """RRTConnect and `simplifySolution`. A stride of 0 is OMPL's default range."""
    count = len(problem.start)
    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for joint, (low, high) in enumerate(LIMITS.T):
        bounds.setLow(joint, low)
        bounds.setHigh(joint, high)
    space.setBounds(bounds)
    setup, ends = geometric.SimpleSetup(space), (space.allocState(), space.allocState())
    setup.getSpaceInformation().setStateValidityCheckingResolution(rrt.SPACING / space.getMaximumExtent())
    for state, angles in zip(ends, (problem.start, problem.goal), strict=True):
        for joint, angle in enumerate(angles):
            state[joint] = angle
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(planner := geometric.RRTConnect(setup.getSpaceInformation()))
    if stride:
        planner.setRange(stride)
    with closing(Bullet()) as sim:
        valid = bullet_test(sim, problem)
        setup.setStateValidityChecker(lambda state: valid(state[0:count]))
        began = time.process_time()
        setup.solve(base.PlannerTerminationCondition(lambda: time.process_time() > began + BUDGET))
        if solved := setup.haveExactSolutionPath():
            setup.simplifySolution()
        seconds = time.process_time() - began
    return seconds, np.array([state[0:count] for state in setup.getSolutionPath().getStates()]) if solved else None


def ours(problem: Problem) -> tuple[float, Array | None]:
    began = time.process_time()
    path = wander(problem.start, problem.goal, replace(problem.around))
    return time.process_time() - began, path


PLANNERS = {"Ours": ours, "OMPL": partial(with_ompl, 0.0), "OMPL, range 0.5": partial(with_ompl, 0.5)}


def measured(planner: Callable[[Problem], tuple[float, Array | None]], problem: Problem) -> tuple[float, float]:
    """Seconds, and radians or NaN."""
    seconds, path = planner(problem)
    return seconds, np.nan if path is None else np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


def cells(found: Array, own: Array) -> list[str]:
    """From the (N, 2) measures of a planner and of ours. Lengths are of the problems that both solved."""
    seconds, solved = np.median(found[:, 0]), np.isfinite(found[:, 1]).sum()
    time_taken, length = f"{1000 * seconds:.0f} ms", f"{np.nanmedian(found[:, 1]):.2f} rad"
    if found is not own:
        time_taken += f" ({seconds / np.median(own[:, 0]):.1f})"
        length += f" ({np.nanmedian(found[:, 1] / own[:, 1]):.2f})"
    return [f"{solved} of {len(found)}", time_taken, length]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--problems", type=int, default=30, help="for each scene")
    parser.add_argument("--seed", type=int, default=SEED)
    options, rows = parser.parse_args(), [["Way", "Planner", "Solved", "Median time", "Median length"]]
    util.setLogLevel(util.LogLevel.LOG_NONE)
    util.RNG.setSeed(options.seed + 1)
    with one_thread():
        for scene, draw in SCENES.items():
            drawn = list(itertools.islice(problems(draw, np.random.default_rng(options.seed)), options.problems))
            found = np.array([[measured(planner, each) for planner in PLANNERS.values()] for each in drawn])
            own, *others = found.transpose(1, 0, 2)
            rows += [
                [scene * (each is own), name, *cells(each, own)]
                for name, each in zip(PLANNERS, [own, *others], strict=True)
            ]
    publish("motion", rows, DOCS / "speed.md")


if __name__ == "__main__":
    main()
