"""What the kitchen network learns: every label, from the true state of single-skill trials with one item."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from random import Random

import numpy as np

from bt_exec.domains.kitchen import heads
from bt_exec.domains.kitchen.furniture import DRAWER, HANDLE, Cabinet
from bt_exec.domains.kitchen.heads import FRAMES, UNSEEN, Clip
from bt_exec.models.questions import WIDEST, Curriculum, Example, Question, hand_reading
from bt_exec.planning import Atom, TaskError
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.kitchen.scene import OPEN_FROM, SHUT_UP_TO, VIEWPOINT
from bt_exec.sims.kitchen.trials import ITEM, Tick, skill_trial
from bt_exec.sims.kitchen.truth import Truth, within
from bt_exec.sims.randomised import as_seen, random_sensor
from bt_exec.sims.sensor import Sensor
from bt_exec.sims.stage import Stage, arm_shapes
from bt_exec.sims.viewpoint import Viewpoint
from bt_exec.vision.clouds import Cloud, Crop

Answered = Iterator[tuple[Question, bool | Pose]]

_CLIPS, _STILLS = 2, 8  # views of each trial, each by a camera of its own
_DRAWER_GOALS = 3  # asked of each crop; all six would crowd out the grasps
# Stricter than the judge, so that a small error is no false success.
_SURELY_OPEN, _SURELY_SHUT = OPEN_FROM + 0.013, SHUT_UP_TO - 0.009


def trial(seed: int, weights: Path | None, arm: str | None = None) -> list[Example]:
    """The examples of one seed."""
    if weights is not None:
        raise TaskError("the kitchen learns from the expert alone, so leave out --weights")
    random = Random(f"trial {seed}")
    stage, ticks = skill_trial(random, arm)
    ends = [random.randrange(len(ticks)) + 1 for _ in range(_CLIPS)]
    views = [ticks[max(end - FRAMES, 0) : end] for end in ends] + [[random.choice(ticks)] for _ in range(_STILLS)]
    carried = any(tick.now.held == ITEM for tick in ticks)
    examples = []
    for view in views:
        sensor = random_sensor(_random_viewpoint(ticks[0].now.cabinet, random), random)
        examples.append(Example(sensor.reported.heading, list(_label(stage, sensor, view, carried, random))))
    return examples


def _label(stage: Stage, sensor: Sensor, ticks: Sequence[Tick], carried: bool, random: Random) -> Answered:
    """Film a few ticks. A clip that is short begins with its first frame repeated, as it does on the robot."""
    ids = stage.mask_ids()

    def film(shown: Truth, now: Truth, arm: bool = True) -> Observation:
        image = sensor.capture([*(arm_shapes(shown.snapshot) if arm else ()), *stage.prop_shapes(shown.snapshot, ids)])
        readings = (now.snapshot.joints, now.snapshot.gripper, now.snapshot.closing)
        return Observation(image.depth, image.masks, ids, sensor.reported, *readings)

    frames: list[tuple[Mapping[str, Crop], Array]] = []
    for tick in ticks:
        shown, now = tick.earlier if sensor.noise.latency else tick.now, tick.now
        observation = film(shown, now)
        crops = heads.crops_of(Cloud.of(observation))
        frames = [*frames, *[(crops, hand_reading(observation, stage.body))] * (1 if frames else FRAMES)][-FRAMES:]
        for name, crop in crops.items():
            asked = list(heads.policy_questions(name, crop).items()) if name != ITEM or shown.upright(ITEM) else []
            for goal, question in random.sample(asked, min(len(asked), _DRAWER_GOALS)):
                yield question, as_seen(shown.layout.goals[goal], sensor.camera, sensor.reported)
        clips = {name: [seen.get(name) for seen, _ in frames] for name in (HANDLE, DRAWER, ITEM)}
        hands = [hand for _, hand in frames]
        yield from _of_places(clips, hands, shown, now, carried)
        yield from _of_hand(clips, hands, now, random)
    # While the hand hides its target, perception shows the network an earlier view, in which there was no hand.
    close = [x for x in (HANDLE, ITEM) if np.linalg.norm(now.grasp(x).position - now.hand.position) < 0.15]
    if close and random.random() < 0.25:
        for x, crop in heads.crops_of(Cloud.of(film(now, now, arm=False))).items():
            if x in close:
                yield from _true(heads.hand_questions(x, [crop] * FRAMES, hands), now)


def _true(questions: Mapping[Atom, Question], truth: Truth) -> Answered:
    return ((question, truth.holds(atom.predicate, *atom.args)) for atom, question in questions.items())


def _of_places(clips: Mapping[str, Clip], hands: Sequence[Array], shown: Truth, now: Truth, carried: bool) -> Answered:
    drawer, item = clips[DRAWER][-1], clips[ITEM]
    if drawer:
        opened, shut = heads.drawer_questions(clips[DRAWER]).values()
        yield opened, shown.opening >= _SURELY_OPEN
        yield shut, shown.opening <= _SURELY_SHUT
    if item[-1]:
        yield from _true(heads.item_questions(ITEM, item, drawer), shown)
    if item[-1] and carried:
        yield from _true(heads.load_questions(ITEM, item, drawer, hands), now)
    if now.held == ITEM:
        yield from _true(heads.load_questions(ITEM, UNSEEN, drawer, hands), now)


def _of_hand(clips: Mapping[str, Clip], hands: Sequence[Array], now: Truth, random: Random) -> Answered:
    yield heads.holding_question(hands), now.held is not None
    for x in (HANDLE, ITEM):
        if clips[x][-1]:
            yield from _true(heads.hand_questions(x, clips[x], hands), now)
            if now.held != x and (x == HANDLE or now.upright(x)):
                yield from _imagined_hands(x, clips[x], now.grasp(x), random)


def _imagined_hands(x: str, clip: Clip, grasp: Pose, random: Random) -> Answered:
    """Readings cost nothing to make up, and these lie about the edges of the regions, where trials seldom stop."""
    for region, centre, spread in (("around", grasp, 0.012), ("near", grasp.raised(0.08), 0.025)):
        hands = _hands_about(centre, spread, WIDEST, random)
        question = heads.hand_questions(x, clip, hands)[Atom(region, (x,))]
        yield question, within(region, Pose(hands[-1][:3], hands[-1][3]), grasp)
    # A hand that is close by, and may be shut on something else.
    hands = _hands_about(grasp.raised(0.02), 0.07, random.choice((0.0, 0.029, 0.04, 0.051, WIDEST)), random)
    hand = Pose(hands[-1][:3], hands[-1][3])
    if np.linalg.norm(hand.position - grasp.position) > 0.06:
        atom, question = random.choice(list(heads.hand_questions(x, clip, hands).items()))
        yield question, atom.predicate == "near" and within("near", hand, grasp)


def _hands_about(centre: Pose, spread: float, width: float, random: Random) -> list[Array]:
    place = centre.vector[:4] + np.array([random.gauss(0, spread) for _ in "xyz"] + [random.gauss(0, 10 * spread)])
    stride = np.array([random.gauss(0, 0.03) for _ in "xyz"] + [random.gauss(0, 0.1)]) * random.choice((0, 0.3, 1))
    return [np.array([*(place - ago * stride), 0.0, width, width < WIDEST]) for ago in reversed(range(FRAMES))]


def _random_viewpoint(cabinet: Cabinet, random: Random) -> Viewpoint:
    """On the side that the drawer opens towards, and high enough to see into it."""
    bearing, distance = random.triangular(-0.3, 1.9, 0.6), random.triangular(0.68, 1.25, 0.88)
    rise = math.radians(random.triangular(24, 65, 41))
    target = np.array([random.gauss(at, 0.03) for at in VIEWPOINT.target])
    way = np.array([math.cos(bearing) * math.cos(rise), math.sin(bearing) * math.cos(rise), math.sin(rise)])
    mirror = (1, math.copysign(1, math.sin(cabinet.yaw)), 1)
    return Viewpoint(tuple((target + distance * way) * mirror), tuple(target * mirror))


CURRICULUM = Curriculum(heads.MODEL, heads.HEADS, trial, trials=1200, steps=2500)
