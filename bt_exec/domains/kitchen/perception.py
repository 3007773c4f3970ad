"""The learned predicates of the kitchen, and the poses that its learned skills go by."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

from bt_exec.domains.kitchen import BY_HAND, heads
from bt_exec.domains.kitchen.furniture import DRAWER, HANDLE
from bt_exec.domains.kitchen.heads import FRAMES, Clip
from bt_exec.domains.kitchen.layout import Layout, by_hand
from bt_exec.domains.kitchen.memory import Memory
from bt_exec.domains.kitchen.steady import Steady
from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.planning import Atom
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.calibration import Calibration
from bt_exec.vision.clouds import Crop

_GLIMPSE = 0.012  # metres; a thing that the network cannot place better than this is not located by that view
_DRAWER_GLIMPSE = 0.02  # the same for the drawer, which is far larger
_FIRST_GLIMPSE = 0.03  # poorer views of the drawer serve until there has been a good one
_STALE = 1.0  # seconds between frames, after which the earlier ones no longer count
_OPEN = Atom("drawer_open", ())


class Perception:
    """Follows a stream of observations, with one forward pass for each. It is the learned skills' `Sight`."""

    def __init__(self, weights: Path | None = None) -> None:
        self._network = load_network(weights, heads.MODEL, heads.HEADS)
        self._calibration, self._memory, self._steady = Calibration(), Memory(), Steady()
        self._raw: Observation | None = None
        self._frames = deque[tuple[Mapping[str, Crop], Array]](maxlen=FRAMES)
        self._answers: dict[Atom, float] = {}
        self._layout = Layout({})
        self._open = False
        self._drawer_limit = _FIRST_GLIMPSE

    def answer(self, observation: Observation, atoms: Sequence[Atom]) -> list[float | None]:
        """The probability of each atom of the kitchen, or None where it cannot be seen."""
        self._look(observation)
        if stranger := next((x for atom in atoms for x in atom.args if x not in observation.ids), None):
            raise ValueError(f"cannot answer about {stranger}: the observation's ids name {', '.join(observation.ids)}")
        arm = (observation.joints, observation.gripper, observation.closing)
        return [
            by_hand(atom.predicate, *arm) if atom.predicate in BY_HAND else self._answers.get(atom) for atom in atoms
        ]

    def layout(self, observation: Observation) -> Layout:
        """See `Sight`."""
        self._look(observation)
        return self._layout

    def done(self, observation: Observation, effect: Atom) -> float:
        """See `Sight`. An effect that cannot be seen has not been had."""
        return self.answer(observation, [effect])[0] or 0.0

    def _look(self, observation: Observation) -> None:
        if observation is self._raw:
            return
        hand = hand_reading(observation)
        if self._raw is not None and not 0 <= observation.time - self._raw.time <= _STALE:
            self._frames.clear()
            self._steady = Steady()
        self._raw, observation = observation, self._calibration.correct(observation)
        crops, things = heads.crops_of(observation), [HANDLE, *heads.items_in(observation)]
        self._frames.extend([(crops, hand)] * (1 if self._frames else FRAMES))

        raw, views, holds_anything = self._ask(observation.camera.heading, Pose(hand[:3], hand[3]), things)
        self._conclude(self._steady.update(raw, self._memory.leapt), holds_anything, things)
        # What is in the drawer can be missed only while the drawer is seen to be open.
        shut_in = () if self._open and DRAWER in views else self._layout.stowed
        hidden = [x for x in things if x not in (*views, self._layout.held, *shut_in)]
        self._memory.forget_the_gone(observation, {x: crops.get(x) for x in hidden})

    def _ask(self, heading: float, hand: Pose, things: Sequence[str]) -> tuple[dict[Atom, float], set[str], float]:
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
        found = self._network.ask(heading, [*asked, anything, *(each for group in groups for each in group.values())])

        poses = {name: {goal: found.poses[each] for goal, each in group.items()} for name, group in policy.items()}
        errors = {name: max(estimate.error for estimate in group.values()) for name, group in poses.items()}
        self._drawer_limit = min(self._drawer_limit, max(2 * errors.get(DRAWER, 1.0), _DRAWER_GLIMPSE))
        good = {name for name, error in errors.items() if error < (self._drawer_limit if name == DRAWER else _GLIMPSE)}
        views = {name: (crops[name], poses[name]) for name in crops if name in good}
        self._memory.update(hand, views, held, self._layout.stowed, self._calibration.still)
        chosen = [fresh[x] if x in good else recalled.get(x, {}) for x in things if x in good or self._recall(x)]
        for x, group in places.items():
            # A sliver of an item counts only if it shows the item to be in some new place.
            somewhere = max(found.truths[question] for question in group.values()) >= 0.5
            if x in (*good, held) or (somewhere and self._memory.is_news(x, crops[x])):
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
        return None if x == self._layout.held else self._memory.last_view(x)

    def _place_questions(self, items: Sequence[str], hands: Sequence[Array]) -> dict[str, dict[Atom, Question]]:
        drawer, questions = self._clip(DRAWER)[-1] or self._memory.last_view(DRAWER), {}
        for x in items:
            clip = self._clip(x)
            if x == self._layout.held:
                questions[x] = heads.load_questions(x, clip if clip[-1] else heads.UNSEEN, drawer, hands)
            elif clip[-1]:
                questions[x] = heads.item_questions(x, clip, drawer)
        return questions

    def _conclude(self, answers: dict[Atom, float], holds_anything: float, things: Sequence[str]) -> None:
        """Make the answers agree with each other. Only holding a thing makes any atom true that was not so answered."""
        grips = {x: min(answers.get(Atom("holding", (x,)), 0.0), holds_anything) for x in things}
        best = max(things, key=lambda x: (grips[x] >= 0.5 and x == self._layout.held, grips[x]))
        held, stowed = best if grips[best] >= 0.5 else None, set(self._layout.stowed)
        self._open = answers.get(_OPEN, self._open) >= 0.5
        for x in things:
            inside = Atom("in_drawer", (x,))
            if x in self._memory.lost and x != HANDLE:
                answers.setdefault(inside, 0.0)
            if inside in answers:
                stowed = stowed | {x} if answers[inside] >= 0.5 else stowed - {x}
            ruled = {"holding": grips[x] if x == best else 0.0}
            if x == held:
                ruled |= {"near": grips[x], "around": grips[x]}
            elif x in self._memory.lost or (x in stowed and not self._open):
                ruled |= {"near": 0.0, "around": 0.0}
            if x not in (held, HANDLE):
                ruled |= {"lifted": 0.0, "over_drawer": 0.0}
            answers |= {Atom(predicate, (x,)): probability for predicate, probability in ruled.items()}
        self._answers, self._layout = answers, self._memory.layout(held, frozenset(stowed))
