"""The learned predicates of the kitchen, and the poses that its learned skills go by."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from bt_exec.domains.kitchen import BY_HAND, heads
from bt_exec.domains.kitchen.furniture import DRAWER, HANDLE
from bt_exec.domains.kitchen.heads import FRAMES, Clip
from bt_exec.domains.kitchen.layout import Goal, Layout, by_hand, item_box
from bt_exec.domains.kitchen.steady import Steady
from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.planning import Atom
from bt_exec.robot import Body, load_body
from bt_exec.robot.observation import Array
from bt_exec.robot.workspace import DEFAULT, Workspace
from bt_exec.skills.scene import Scene
from bt_exec.skills.sight import Perceiver
from bt_exec.vision.clouds import Crop
from bt_exec.vision.tracking import line_of_sight

_GLIMPSE = 0.012  # metres; a thing that the network cannot place better than this is not located by that view
_DRAWER_GLIMPSE = 0.02  # the same for the drawer, which is far larger
_FIRST_GLIMPSE = 0.03  # poorer views of the drawer serve until there has been a good one
_THROUGH = 0.015  # metres
_INSIDE = np.array([[0.0, 0.0, 0.0], [0.0, 0.0, 0.04]])  # from points inside a thing up to its grasp
_ELSEWHERE = 0.12  # metres from its grasp, which is farther than any part of a thing lies
_OPEN = Atom("drawer_open", ())


def _landmark(name: str) -> Goal:
    """A goal that moves with a thing."""
    return ("lower", "left") if name == DRAWER else ("cage", name)


class Perception(Perceiver[Layout]):
    """One forward pass for each observation answers every atom and pose."""

    def __init__(self, weights: Path | None = None, body: Body | None = None) -> None:
        self._network = load_network(weights, heads.MODEL, heads.HEADS)
        self.scene = Scene[Goal](load_body(body), _landmark, symmetry=2, lost_after=3)
        self._steady = Steady()
        self._frames = deque[tuple[Mapping[str, Crop], Array]](maxlen=FRAMES)
        self._answers: dict[Atom, float] = {}
        self._layout = Layout(DEFAULT, {})  # nothing is located yet
        self._open = False
        self._drawer_limit = _FIRST_GLIMPSE

    def _answer(self, atom: Atom) -> float | None:
        seen, hand = self.scene.observation, self._frames[-1][1]
        if atom.predicate in BY_HAND:
            height = hand[2] - self._layout.space.table
            return by_hand(atom.predicate, height, self.body.width - seen.gripper, seen.closing)
        return self._answers.get(atom)

    def _perceive(self, space: Workspace) -> None:
        scene, observation = self.scene, self.scene.observation
        hand = hand_reading(observation, self.body)
        if scene.interrupted:
            self._frames.clear()
            self._steady = Steady()
        crops, things = heads.crops_of(scene.cloud), [HANDLE, *heads.items_in(observation)]
        self._frames.extend([(crops, hand)] * (1 if self._frames else FRAMES))

        raw, views, holds_anything = self._ask(space, things)
        self._conclude(space, self._steady.update(raw, scene.leapt), holds_anything, things)
        # What is in the drawer can be missed only while the drawer is seen to be open.
        shut_in = () if self._open and DRAWER in views else self._layout.stowed
        hidden = [x for x in things if x in scene and x not in (*views, self._layout.held, *shut_in)]
        scene.miss([x for x in hidden if self._gone(x, crops.get(x))])
        layout = self._layout
        load = item_box(scene.hand) if scene.hand and layout.held in layout.items else None
        scene.watch([*layout.obstacles(), *([load] if load else [])], layout.held, load)

    def _gone(self, x: str, glimpse: Crop | None) -> bool:
        """Whether a thing with no good view is glimpsed elsewhere, or its place is seen empty."""
        if glimpse is not None:
            return self.scene.away(x, glimpse.centre) > _ELSEWHERE
        return bool((line_of_sight(self.scene.observation, self.scene.place(x) - _INSIDE)[0] > _THROUGH).any())

    def _ask(self, space: Workspace, things: Sequence[str]) -> tuple[dict[Atom, float], set[str], float]:
        """The forward pass: each atom that it answers, the things that it locates, and whether anything is held."""
        crops, hands, held = self._frames[-1][0], [reading for _, reading in self._frames], self._layout.held
        # Which views are good is known only afterwards, so it is also asked what the last good ones say.
        policy = {name: heads.policy_questions(name, crop) for name, crop in crops.items()}
        fresh = {x: heads.hand_questions(x, self._clip(x), hands) for x in things if x in crops}
        recalled = {x: heads.hand_questions(x, [view] * FRAMES, hands) for x in things if (view := self._recall(x))}
        drawer = heads.drawer_questions(self._clip(DRAWER)) if DRAWER in crops else {}
        places, anything = self._place_questions(things[1:], hands), heads.holding_question(hands)
        groups = (*fresh.values(), *recalled.values(), *places.values(), drawer)
        asked = [question for group in policy.values() for question in group.values()]
        asked += [anything, *(each for group in groups for each in group.values())]
        found = self._network.ask(self.scene.observation.camera.heading, asked, space.table)

        poses = {name: {goal: found.poses[each] for goal, each in group.items()} for name, group in policy.items()}
        errors = {name: max(estimate.error for estimate in group.values()) for name, group in poses.items()}
        self._drawer_limit = min(self._drawer_limit, max(2 * errors.get(DRAWER, 1.0), _DRAWER_GLIMPSE))
        good = {name for name, error in errors.items() if error < (self._drawer_limit if name == DRAWER else _GLIMPSE)}
        views = {name: poses[name] for name in crops if name in good}
        self.scene.remember(views, crops, held, riders=dict.fromkeys(self._layout.stowed, DRAWER))
        chosen = [fresh[x] if x in good else recalled.get(x, {}) for x in things if x in good or self._recall(x)]
        for x, group in places.items():
            # A sliver of an item counts only if it shows the item to be in some new place.
            somewhere = max(found.truths[question] for question in group.values()) >= 0.5
            if x in (*good, held) or (somewhere and self.scene.away(x, crops[x].centre) > _ELSEWHERE):
                chosen.append(group)
        chosen += [drawer if DRAWER in good else {}]
        raw = {atom: found.truths[question] for group in chosen for atom, question in group.items()}
        if held is not None and held not in good:
            raw[Atom("holding", (held,))] = found.truths[anything]
        return raw, good, found.truths[anything]

    def _clip(self, name: str) -> Clip:
        return [crops.get(name) for crops, _ in self._frames]

    def _recall(self, x: str) -> Crop | None:
        """The hand hides what it comes down on, so it is then placed against an earlier view."""
        return None if x == self._layout.held else self.scene.last_view(x)

    def _place_questions(self, items: Sequence[str], hands: Sequence[Array]) -> dict[str, dict[Atom, Question]]:
        drawer, questions = self._clip(DRAWER)[-1] or self.scene.last_view(DRAWER), {}
        for x in items:
            clip = self._clip(x)
            if x == self._layout.held:
                questions[x] = heads.load_questions(x, clip if clip[-1] else heads.UNSEEN, drawer, hands)
            elif clip[-1]:
                questions[x] = heads.item_questions(x, clip, drawer)
        return questions

    def _conclude(
        self, space: Workspace, answers: dict[Atom, float], holds_anything: float, things: Sequence[str]
    ) -> None:
        """Make the answers agree with each other. Only holding a thing makes any atom true that was not so answered."""
        grips = {x: min(answers.get(Atom("holding", (x,)), 0.0), holds_anything) for x in things}
        best = max(things, key=lambda x: (grips[x] >= 0.5 and x == self._layout.held, grips[x]))
        held, stowed = best if grips[best] >= 0.5 else None, set(self._layout.stowed)
        self._open = answers.get(_OPEN, self._open) >= 0.5
        for x in things:
            inside = Atom("in_drawer", (x,))
            if x in self.scene.lost and x != HANDLE:
                answers.setdefault(inside, 0.0)
            if inside in answers:
                stowed = stowed | {x} if answers[inside] >= 0.5 else stowed - {x}
            ruled = {"holding": grips[x] if x == best else 0.0}
            if x == held:
                ruled |= {"near": grips[x], "around": grips[x]}
            elif x in self.scene.lost or (x in stowed and not self._open):
                ruled |= {"near": 0.0, "around": 0.0}
            if x not in (held, HANDLE):
                ruled |= {"lifted": 0.0, "over_drawer": 0.0}
            answers |= {Atom(predicate, (x,)): probability for predicate, probability in ruled.items()}
        goals = {goal: pose for poses in self.scene.poses().values() for goal, pose in poses.items()}
        self._answers, self._layout = answers, Layout(space, goals, held, frozenset(stowed))
