"""What the kitchen network learns: every label, from the true state of single-skill trials with one item."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from random import Random

import numpy as np

from bt_exec.domains.kitchen import heads
from bt_exec.domains.kitchen.furniture import DRAWER, HANDLE
from bt_exec.domains.kitchen.heads import FRAMES, Clip
from bt_exec.models.questions import Curriculum, Example, Question, hand_reading
from bt_exec.planning import TaskError
from bt_exec.robot.arm import OPEN
from bt_exec.robot.clouds import Crop
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.kitchen.scene import OPEN_FROM, SHUT_UP_TO, VIEWPOINT
from bt_exec.sims.kitchen.trials import ITEM, Tick, skill_trial
from bt_exec.sims.kitchen.truth import Truth, within
from bt_exec.sims.randomised import as_seen, random_sensor
from bt_exec.sims.stage import Stage, arm_shapes
from bt_exec.sims.viewpoint import Viewpoint

Answered = Iterator[tuple[Question, bool | Pose]]

_CLIPS, _STILLS = 2, 6  # views of each trial, each by a camera of its own
_CAUTION = 0.006  # metres by which the drawer's labels are stricter than the judge, so that doubt is no false success


def trial(seed: int, weights: Path | None) -> list[Example]:
    """The examples of one seed."""
    if weights is not None:
        raise TaskError("the kitchen learns from the expert alone, so leave out --weights")
    random = Random(f"trial {seed}")
    stage, ticks = skill_trial(random)
    ends = [random.randrange(len(ticks)) + 1 for _ in range(_CLIPS)]
    views = [ticks[max(end - FRAMES, 0) : end] for end in ends] + [[random.choice(ticks)] for _ in range(_STILLS)]
    return [_label(stage, view, random) for view in views]


def _label(stage: Stage, ticks: Sequence[Tick], random: Random) -> Example:
    """Film a few ticks. A clip that is short begins with its first frame repeated, as it does on the robot."""
    sensor, ids = random_sensor(_random_viewpoint(random), random), stage.mask_ids()

    def film(shown: Truth, now: Truth, arm: bool = True) -> Observation:
        image = sensor.capture([*(arm_shapes(shown.snapshot) if arm else ()), *stage.prop_shapes(shown.snapshot, ids)])
        readings = (now.snapshot.joints, now.snapshot.gripper, now.snapshot.closing)
        return Observation(image.depth, image.masks, ids, sensor.reported, *readings)

    answers: list[tuple[Question, bool | Pose]] = []
    frames: list[tuple[Mapping[str, Crop], Array]] = []
    for tick in ticks:
        shown = tick.earlier if sensor.noise.latency else tick.now
        observation = film(shown, tick.now)
        crops = heads.crops_of(observation)
        frames = [*(frames[1:] or [(crops, hand_reading(observation))] * (FRAMES - 1)), (crops, hand_reading(observation))]
        for name, crop in crops.items():
            for goal, question in heads.policy_questions(name, crop).items():
                if (name != ITEM or shown.upright(ITEM)) and (tick is ticks[-1] or name != DRAWER):
                    answers.append((question, as_seen(shown.layout.goals[goal], sensor.camera, sensor.reported)))
        clips = {name: [crops.get(name) for crops, _ in frames] for name in (HANDLE, DRAWER, ITEM)}
        hands = [hand for _, hand in frames]
        answers += _predicates(clips, hands, shown, tick.now, random)
    # While the hand hides its target, perception shows the network an earlier view, in which there was no hand.
    now = ticks[-1].now
    hidden = [x for x in (HANDLE, ITEM) if now.held != x and np.linalg.norm(now.grasp(x).position - hands[-1][:3]) < 0.15]
    if hidden and random.random() < 0.4:
        for x, crop in heads.crops_of(film(now, now, arm=False)).items():
            if x in hidden:
                questions = heads.hand_questions(x, [crop] * FRAMES, hands).items()
                answers += [(question, now.holds(atom.predicate, x)) for atom, question in questions]
    return Example(sensor.reported.heading, answers)


def _predicates(clips: Mapping[str, Clip], hands: Sequence[Array], shown: Truth, now: Truth, random: Random) -> Answered:
    drawer, unseen = clips[DRAWER][-1], [None] * FRAMES
    if drawer:
        opened, shut = heads.drawer_questions(clips[DRAWER]).values()
        yield opened, shown.opening >= OPEN_FROM + _CAUTION
        yield shut, shown.opening <= SHUT_UP_TO - _CAUTION
    yield heads.holding_question(hands), now.held is not None
    for x in (HANDLE, ITEM):
        if clips[x][-1]:
            for atom, question in heads.hand_questions(x, clips[x], hands).items():
                yield question, now.holds(atom.predicate, x)
            if now.held != x:
                yield from _imagined_hands(x, clips[x], now.grasp(x), random)
    if now.held == ITEM:
        ways = [(clips[ITEM], hands), (unseen, hands)]
    else:
        # An item that is not in the hand is where it is, whatever else the hand may be carrying.
        other = _hands_near(now.layout.goals["lower", "left"], 0.1, random, closed=True)
        ways = [(clips[ITEM], random.choice((hands, other)))]
    for clip, readings in ways:
        if clip[-1] or clip is unseen:
            for atom, question in heads.item_questions(ITEM, clip, drawer, readings).items():
                yield question, now.holds(atom.predicate, ITEM)


def _imagined_hands(x: str, clip: Clip, grasp: Pose, random: Random) -> Answered:
    """Readings cost nothing to make up, and these lie about the edges of the regions, where trials seldom stop."""
    for centre, spread in ((grasp, 0.012), (grasp.raised(0.09), 0.028), (grasp.raised(0.03), 0.07)):
        hands = _hands_near(centre, spread, random, closed=spread > 0.05)
        hand = Pose(hands[-1][:3], hands[-1][3])
        if spread < 0.05 or np.linalg.norm(hand.position - grasp.position) > 0.06:
            for atom, question in heads.hand_questions(x, clip, hands).items():
                if atom.predicate != "holding":
                    yield question, within(atom.predicate, hand, grasp)
                elif spread > 0.05:
                    yield question, False


def _hands_near(centre: Pose, spread: float, random: Random, closed: bool) -> list[Array]:
    width = random.choice((0.0, 0.029, 0.04, 0.051)) if closed else OPEN
    place = centre.vector[:4] + np.array([random.gauss(0, spread) for _ in "xyz"] + [random.gauss(0, 10 * spread)])
    stride = np.array([random.gauss(0, 0.03) for _ in "xyz"] + [random.gauss(0, 0.1)]) * random.choice((0, 0.3, 1))
    return [np.array([*(place - ago * stride), 0.0, width, closed]) for ago in reversed(range(FRAMES))]


def _random_viewpoint(random: Random) -> Viewpoint:
    """On the side that the drawer opens towards, and high enough to see into it."""
    bearing, distance = random.triangular(-0.2, 1.7, 0.6), random.triangular(0.7, 1.2, 0.88)
    rise = math.radians(random.triangular(27, 62, 41))
    target = tuple(random.gauss(at, 0.03) for at in VIEWPOINT.target)
    way = (math.cos(bearing) * math.cos(rise), math.sin(bearing) * math.cos(rise), math.sin(rise))
    return Viewpoint(tuple(start + distance * part for start, part in zip(target, way, strict=True)), target)


CURRICULUM = Curriculum(heads.MODEL, heads.HEADS, trial, trials=2500, steps=8000)
