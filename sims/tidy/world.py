"""The tidy world: items of any shape, bins, shelves and posts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bt_exec.domains.tidy import PREDICATES
from bt_exec.domains.tidy.perception import Perception
from bt_exec.domains.tidy.rule import RuleGrasps
from bt_exec.domains.tidy.skills import make_skills
from bt_exec.planning import Atom, Task, TaskError
from bt_exec.planning.conditions import Literal, leaves
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.stage import Part, Prop, Skin, Snapshot, colour_of
from bt_exec.sims.tabletop import Tabletop
from bt_exec.sims.tidy import upsets
from bt_exec.sims.tidy.arrangement import Placed, arrange, draw_posts
from bt_exec.sims.tidy.bench import put, steady
from bt_exec.sims.tidy.referee import GENTLE, Referee
from bt_exec.sims.tidy.scene import Start, obstacle_names, read_start, written_disturbances
from bt_exec.sims.tidy.spacing import free_spot, hides
from bt_exec.sims.world import Setup

_BOARD, _POST = (0.62, 0.66, 0.72), (0.95, 0.5, 0.15)


def open_world(task: Task, seed: int, setup: Setup) -> TidyWorld:
    """The world of one episode."""
    return TidyWorld.of(task, read_start(task, seed, setup.arm), written_disturbances(task), seed, setup)


@dataclass(frozen=True)
class _NoTruth:
    """No skill here is given the true layout."""

    layout: None = None


class TidyWorld(Tabletop[_NoTruth]):
    """Its expert is the hand-written grasp rule, which goes by the camera as the network does."""

    start: Start
    perception: Perception
    predicates = PREDICATES

    def make_perception(self) -> Perception:
        """See `Tabletop`."""
        regions = {name: place.region for name, place in self.start.places.items()}
        grasps = RuleGrasps() if self.setup.skills == "expert" else None
        return Perception(self.setup.weights, self.body, regions, grasps)

    def skills(self) -> Mapping[str, Any]:
        """See `Tabletop`."""
        return make_skills(self.stage.arm, self.perception, self.setup.explore)

    def furnish(self, start: Start) -> None:
        """See `Tabletop`."""
        stage, self._items, self._posts = self.stage, arrange(start), obstacle_names(self.task)
        stage.sim.setPhysicsEngineParameter(numSolverIterations=50)  # pybullet's own; only tall towers need more
        posts = dict(zip(self._posts, draw_posts(start, self._items), strict=True))
        for index, (name, placed) in enumerate((self._items | posts).items()):
            thing = placed.thing
            put(stage.sim, body := thing.solid.add_to(stage.sim, thing.mass, thing.friction), placed.pose)
            look = (_POST, "") if name in posts else (colour_of(name, index), None)
            stage.sim.changeVisualShape(body, -1, rgbaColor=(*look[0], 1))
            stage.props[name] = Prop(body, [Skin(thing.solid.triangles, *look)])
        for name, place in start.places.items():
            for index, (centre, half) in enumerate(place.boards):
                parts = [Part(half, _BOARD, mask="")]
                stage.props[f"{name} board {index}"] = Prop(stage.add_body(parts, centre), parts)
        stage.advance(30)
        masses = {x: placed.thing.mass for x, placed in self._items.items()}
        self.referee, self._abroad = Referee(stage, masses, start.places, self._posts), set[str]()
        stage.efforts += [self.referee.watch(), self._steady_loads()]
        self.upsets = ("drop", "move", "intrude", "intrude") if posts else ("drop", "move")
        self.pursue(self.task)

    def pursue(self, task: Task) -> None:
        """See `World`."""
        self.task = task
        self._goals = [leaf.atom for leaf in leaves(task.goal) if isinstance(leaf, Literal)]
        self._wanted = {x for atom in self._goals for x in atom.args}

    def _steady_loads(self) -> Iterator[None]:
        sim, arm, props, gripped = self.stage.sim, self.stage.arm, self.stage.props, set[str]()
        while True:
            now = {x for x in self._items if arm.squeezing and arm.pinches(props[x].body)}
            for x in sorted(now ^ gripped):
                steady(sim, props[x].body, self._items[x].thing, x in now)
            gripped = now
            yield from [None] * 3

    def truth_of(self, snapshot: Snapshot) -> _NoTruth:
        """See `Tabletop`."""
        return _NoTruth()

    def holds(self, predicate: str, *objects: str) -> bool:
        """See `World`. What a skill has found out by trying is true by definition."""
        referee, held = self.referee, self.now.held
        match predicate, objects:
            case "holding", (x,):
                return x == held
            case "lifted", (x,):
                return x == held and referee.has_risen(x)
            case "on", (x, y):
                return x != held and referee.on(x, y)
            case "clear", (y,):
                return not any(self.holds("on", x, y) for x in self._items)
            case "in", (x, p):
                return x != held and referee.within(x, p)
            case "located", _:
                return True
            case "arm_clear", _:
                return held is not None or not any(self.stage.near_arm(x, 0.015) for x in self._items)
        return hasattr(self, "observed") and bool(self.perception.answer(self.observed, [Atom(predicate, objects)])[0])

    def faults(self) -> list[str]:
        """See `Tabletop`. Stock is what starts in a place from which the goal needs nothing."""
        referee, items, goals = self.referee, self.start.items, self._goals
        rummaged = {None, *(item.inside for x, item in items.items() if x in self._wanted)}
        stock = [x for x, item in items.items() if item.inside not in rummaged]
        shelved = [x for x in items if any(self.holds("in", x, p) for p in self.start.places)]
        may_hold = any(atom.predicate in ("holding", "lifted") and self.now.held in atom.args for atom in goals)
        return [
            *([] if may_hold else super().faults()),
            *(f"{name} was touched" for name in sorted(referee.touched)),
            *(f"{x} was moved" for x in stock if referee.has_moved(x)),
            *(f"{x} fell {referee.fell[x] * 100:.0f} cm" for x in shelved if referee.fell[x] >= GENTLE),
        ]

    def upset(self, disturbance: Disturbance) -> str | None:
        """See `Tabletop`. One with no target takes whatever its kind calls for."""
        stage, held, target = self.stage, self.now.held, disturbance.target
        if disturbance.kind == "intrude":
            return upsets.intrude(target or self.random.choice(self._posts), stage, self._abroad, self.random)
        if disturbance.kind == "drop":
            if held not in self._items or target not in (None, held):
                return None
            if words := upsets.drop(held, stage, self.referee.gap(held)):
                self.referee.excused.add(held)
                self.referee.fell[held] = 0.0
            return words
        picking = self.running.args[0] if self.running and self.running.skill.startswith("pick") else None
        if (x := target or picking) is None or not (target or self.holds("clear", x)):
            return None
        discs = {y: Placed(placed.thing, self.now.poses[y]).disc for y, placed in self._items.items()}
        discs |= {name: (tuple(self.now.poses[name][:2, 3]), 0.1) for name in self._posts}
        to = disturbance.to or free_spot(self.start, discs[x][1], list(discs.values()), self.random)
        posts = (((*self.now.poses[name][:2, 3], stage.table), (0.04, 0.04, 0.35)) for name in self._posts)
        if not disturbance.to and any(hides(self.start, post, np.array([*to, stage.table])) for post in posts):
            return None
        if words := upsets.move(x, to, stage):
            self._wanted.add(x)
        return words

    def carry_on(self, seed: int) -> None:
        """See `World`."""
        raise TaskError("--no-reset needs a new goal for each episode, and a tidy task has only one; leave it out")
