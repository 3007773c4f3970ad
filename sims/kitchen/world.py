"""The kitchen world, with its oracle predicates and expert skills."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bt_exec.domains.kitchen import PREDICATES
from bt_exec.domains.kitchen.furniture import CABINET, DRAWER, HANDLE
from bt_exec.domains.kitchen.perception import Perception
from bt_exec.domains.kitchen.skills import make_skills
from bt_exec.planning import Atom, Task, TaskError
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Array, Observation
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.kitchen import upsets
from bt_exec.sims.kitchen.decor import decor
from bt_exec.sims.kitchen.props import furnish
from bt_exec.sims.kitchen.scene import Start, draw_scene, written_disturbances
from bt_exec.sims.kitchen.truth import Truth
from bt_exec.sims.portrait import portrait
from bt_exec.sims.stage import Snapshot
from bt_exec.sims.tabletop import Tabletop
from bt_exec.sims.world import Setup


def open_world(task: Task, seed: int, setup: Setup) -> KitchenWorld:
    """The world of one episode."""
    return KitchenWorld.of(task, draw_scene(task, seed, setup.arm), written_disturbances(task), seed, setup)


class KitchenWorld(Tabletop[Truth]):
    """A cabinet and groceries on a counter. It is also the expert's `Sight`."""

    start: Start
    predicates, perceiver, make_skills = PREDICATES, Perception, staticmethod(make_skills)
    upsets, fittings = upsets.KINDS, (CABINET, DRAWER, HANDLE)

    def furnish(self, start: Start) -> None:
        """See `Tabletop`."""
        furnish(self.stage, start)
        *position, yaw = start.hand
        self.stage.put_hand(Pose(np.array(position), self.body.posture.yaw + yaw).raised(self.stage.table))

    def truth_of(self, snapshot: Snapshot) -> Truth:
        """See `Tabletop`."""
        return Truth(snapshot, {x: item.shape for x, item in self.start.items.items()}, self.start.space)

    def holds(self, predicate: str, *objects: str) -> bool:
        """See `World`."""
        return self.truth.holds(predicate, *objects)

    def done(self, observation: Observation, check: Atom) -> float:
        """See `Sight`."""
        return self.holds(check.predicate, *check.args)

    def upset(self, disturbance: Disturbance) -> str | None:
        """See `Tabletop`."""
        words = upsets.upset(disturbance, self.stage, self.truth, self.random)
        if words:
            self.refresh()
        return words

    def positions(self) -> Mapping[str, Sequence[float]]:
        """See `World`. The drawer's is the middle of its front's lower edge."""
        fittings = {HANDLE: self.truth.grasp(HANDLE).position, DRAWER: self.truth.position(DRAWER)}
        return {**super().positions(), **{name: position.tolist() for name, position in fittings.items()}}

    def picture(self, width: int, height: int) -> Array | None:
        """See `World`."""
        return portrait(self.now, [*self.stage.prop_shapes(self.now, self.ids), *decor(self.truth)], width, height)

    def carry_on(self, seed: int) -> None:
        """See `World`."""
        raise TaskError("--no-reset needs a new goal for each episode, and a tidy kitchen has none; leave it out")
