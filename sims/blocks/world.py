"""The blocks world, with its oracle predicates and expert skills."""

from __future__ import annotations

import itertools
from random import Random

from bt_exec.domains.blocks import PREDICATES
from bt_exec.domains.blocks.perception import Perception
from bt_exec.domains.blocks.skills import make_skills
from bt_exec.planning import Atom, Task
from bt_exec.robot.observation import Observation
from bt_exec.sims.blocks import upsets
from bt_exec.sims.blocks.scene import Start, draw_scene, hard_to_reorder, written_disturbances
from bt_exec.sims.blocks.truth import Truth
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.stage import Part, Prop, Snapshot, colour_of
from bt_exec.sims.tabletop import Tabletop
from bt_exec.sims.unmasked import Names
from bt_exec.sims.world import Setup

_MASS = 0.1  # kilograms
_VIVID = {"red", "orange", "yellow", "green", "blue", "purple"}


def open_world(task: Task, seed: int, setup: Setup) -> BlocksWorld:
    """The world of one episode."""
    return BlocksWorld.of(task, draw_scene(task, seed, setup.arm), written_disturbances(task), seed, setup)


class BlocksWorld(Tabletop[Truth]):
    """Cubes on a table. It is also the expert's `Sight`."""

    start: Start
    predicates, perceiver, make_skills = PREDICATES, Perception, staticmethod(make_skills)
    upsets = upsets.KINDS

    def furnish(self, start: Start) -> None:
        """See `Tabletop`."""
        spots = {x: (tower, level) for tower in start.towers for level, x in enumerate(tower.blocks)}
        for index, name in enumerate(sorted(spots)):
            (tower, level), parts = spots[name], [Part((start.side / 2,) * 3, colour_of(name, index))]
            position = (*tower.spot, start.space.table + start.side * (level + 0.5))
            self.stage.props[name] = Prop(self.stage.add_body(parts, position, tower.yaw, _MASS, start.friction), parts)

    def names(self) -> Names:
        """See `Tabletop`. Blocks that are all called by vivid colours go by those."""
        return {x: x for x in self.ids} if {x.lower() for x in self.ids} <= _VIVID else super().names()

    def truth_of(self, snapshot: Snapshot) -> Truth:
        """See `Tabletop`."""
        return Truth(snapshot, self.start.side, self.start.space)

    def holds(self, predicate: str, *objects: str) -> bool:
        """See `World`. Every block is really somewhere, so all are located and none is hidden."""
        if predicate in ("located", "hides"):
            return predicate == "located"
        if predicate == "arm_clear":
            return self.truth.layout.arm_clear(self.now.hand)
        return bool(getattr(self.truth if hasattr(Truth, predicate) else self.truth.layout, predicate)(*objects))

    def done(self, observation: Observation, check: Atom) -> float:
        """See `Sight`."""
        return self.truth.done(check.predicate.removesuffix(".done"), *check.args)

    def upset(self, disturbance: Disturbance) -> str | None:
        """See `Tabletop`."""
        return upsets.upset(disturbance, self.stage, self.truth, self.running, self.random)

    def carry_on(self, seed: int) -> None:
        """See `World`. The new goal is one tower of all the blocks, in an order that is hard from here."""
        order, random = list(self.task.objects_of("block")), Random(f"goal {seed}")
        atoms = frozenset(atom for name in PREDICATES for atom in self.task.atoms(name) if self.holds(name, *atom.args))
        for _ in range(30):
            random.shuffle(order)
            self.task = self.task.with_goal([Atom("on", (x, y)) for y, x in itertools.pairwise(order)])
            if len(order) > 4 or hard_to_reorder(self.task, atoms, len(order)):
                break
        self.begin(seed, written_disturbances(self.task))
