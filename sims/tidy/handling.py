"""Moments of a floating hand at work, for the heads that judge a hand and an item together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from bt_exec.domains.tidy.candidates import any_tilts, propose, vary
from bt_exec.domains.tidy.heads import CHECKS, hand_questions
from bt_exec.models.questions import Example
from bt_exec.robot import load_body
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.raster import Shape
from bt_exec.sims.tidy.bench import Bench
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.heaps import lone_target
from bt_exec.sims.tidy.views import remembered, sensor_on
from bt_exec.vision.clouds import Cloud

_GRASPS = 3
_SKINS = 0.002  # metres by which pybullet's margins keep the fingers further apart than the item is wide


@dataclass(frozen=True, eq=False)
class _Moment:
    hand: Array  # (4, 4)
    width: float
    closing: bool
    item: Array  # (4, 4)
    held: bool = False
    risen: float = 0.0  # metres
    left: bool = False  # whether the open hand has come away


def handling(bench: Bench, hand: FloatingHand, random: Random) -> Iterator[Example]:
    """Some grasps of one item, good and bad, from the approach until it is lifted or lost."""
    item, draws = lone_target(bench, random), np.random.default_rng(random.getrandbits(63))
    relief = remembered(sensor_on(bench.pose(item)[:3, 3], random), bench.shapes(), bench.ids(), random)
    if str(item) not in relief.objects:
        return
    grasps = propose(relief.objects[str(item)], 0.0, any_tilts(12, draws), draws)
    grasps[::4] = vary(grasps[::4], 0.0, draws, share=6)
    for grasp in [grasp for grasp in grasps if hand.reaches(grasp)][:_GRASPS]:
        start = bench.pose(item)
        moments = list(_moments(bench, hand, item, grasp, random))
        bench.put(item, start)
        yield from (_example(bench, item, moment, random) for moment in moments)


def _moments(bench: Bench, hand: FloatingHand, item: int, grasp: Array, random: Random) -> Iterator[_Moment]:
    start, back = bench.pose(item), random.choice((random.uniform(0, 0.02), random.uniform(0.06, 0.16)))
    hand.put(grasp, back)
    left = back > 0.05 and not bench.sim.getClosestPoints(hand.body, item, 0.004)
    yield _Moment(bench.pose(hand.body), grasp[5], False, start, left=left)
    hand.put(grasp)
    hand.squeeze(item, 20)
    pose, held = bench.pose(hand.body), hand.pinches(item)
    width = max(hand.width - random.uniform(0, _SKINS), 0.002 if held else random.uniform(0, 0.0013))
    if grasp[5] - width > 0.016 and random.random() < 0.4:
        yield _Moment(pose, random.uniform(width + 0.016, grasp[5]), True, start)
    yield (closed := _Moment(pose, width, True, bench.pose(item), held))
    rise = np.zeros((4, 4))
    rise[2, 3] = random.choice((random.uniform(0, 0.04), random.uniform(0.1, 0.35), random.uniform(0.1, 0.2)))
    if held:
        yield replace(closed, hand=pose + rise, item=closed.item + rise, risen=rise[2, 3])
    if random.random() < 0.5:
        yield _Moment(pose + rise, random.uniform(0, 0.0013), True, start)


def _example(bench: Bench, item: int, moment: _Moment, random: Random) -> Example:
    body, lag = load_body(random.choice(("panda", "panda", "xarm6"))), np.zeros((4, 4))
    if moment.risen > 0.05 and random.random() < 0.4:  # the image of a moving hand is older than its joints
        lag[:3, 3] = [random.gauss(0, 0.02) for _ in range(3)]
    frames = moment.hand @ np.concatenate([[np.eye(4)], body.gripper.poses_at(moment.width)]) + lag
    shapes = [replace(shape, pose=moment.item + lag) if shape.id == item else shape for shape in bench.shapes()]
    if moment.risen or random.random() > 0.25:  # or else the item is as it was remembered, with no hand before it
        solids = ((frame - body.hand, hull) for frame, hull in body.hulls if frame >= body.hand)
        shapes += [Shape(hull.triangles, frames[frame], (1, 1, 1)) for frame, hull in solids]
    image = (sensor := sensor_on(moment.hand[:3, 3], random)).capture(shapes)
    cloud = Cloud.of(Observation(image.depth, image.masks, bench.ids(), sensor.camera))
    things, answers = cloud.owners >= 0, []
    points, owners = cloud.points[things], cloud.owners[things]
    for index, each in enumerate(bench.ids().values()):
        own = None if each == item and random.random() < 0.15 else points[owners == index]
        questions = hand_questions(own, points[owners != index], moment.hand, moment.width, moment.closing)
        if questions and (each == item or random.random() < 0.5):
            held = moment.held and each == item
            gone = (moment.left or own is None) and not moment.closing
            truths = dict(zip(CHECKS, (held, held, held and moment.risen > 0.08, gone), strict=True))
            answers += [(questions[name], truths[name]) for name in CHECKS if each == item or name != "put.done"]
    return Example(0.0, answers)
