"""What counts as a stranger, and as moving, in a stream of noisy and late frames."""

from contextlib import closing

import numpy as np
import pytest

from bt_exec import load_task
from bt_exec.robot.kinematics import Pose, line
from bt_exec.sims import Setup, open_world
from bt_exec.sims.stage import Part, Prop
from bt_exec.skills.scene import Scene

HALF, SPOT = (0.02, 0.02, 0.1), np.array([0.35, -0.1, 0.1])
TASK = """
domain: blocks
objects: {block: [red, green]}
goal: ["on(green, red)"]
scene: {place: {green: [0.6, -0.3], red: [0.5, 0.3]}, camera: {eye: [1.3, -0.1, 0.5]}}
"""


@pytest.fixture
def world(tmp_path):
    (tmp_path / "task.yaml").write_text(TASK)
    with closing(
        open_world(load_task(tmp_path / "task.yaml"), 200_000, Setup("oracle", "expert", noise="harsh"))
    ) as world:
        yield world


@pytest.fixture
def look(world):
    scene = Scene(world.body, str, symmetry=1, lost_after=1)

    def frames(count):
        found = []
        for _ in range(count):
            scene.see(world.observe())
            found.append(scene.watch(world.truth.layout.obstacles(), None, None))
        return found

    frames(3)
    return frames


def add_post(world):
    parts = [Part(HALF, (1, 1, 1), mask="")]
    world.stage.props["post"] = Prop(world.stage.add_body(parts, SPOT), parts)


def send(world, *position):
    world.stage.arm.follow(line(world.body, world.now.joints, Pose(np.array(position))))


def test_neither_a_moving_arm_nor_a_moved_block_is_a_stranger(world, look):
    send(world, 0.55, 0.15, 0.1)
    seen = look(6)
    world.stage.put("green", (0.45, -0.2, 0.025))
    assert not any(len(each.points) or len(each.moving) for each in [*seen, *look(6)])


def test_a_post_moves_when_it_comes_then_stands_and_is_gone_when_it_goes(world, look):
    add_post(world)
    first, *_, last = look(5)
    assert len(first.moving) and not len(last.moving)
    assert (np.abs(last.points - SPOT) < np.add(HALF, 0.035)).all()
    assert (
        last.points[:, 0].min() < SPOT[0] - HALF[0] + 0.005 and last.points[:, 2].max() > 0.19
    )  # its far side, and its top
    world.stage.put("post", (3, 3, 0))
    assert look(3)[-1].obstacles is None


def test_a_post_is_remembered_while_the_arm_hides_it(world, look):
    add_post(world)
    before, shown = look(4)[-1], world.observed
    send(world, 0.52, -0.1, 0.08)
    after = look(12)[-1]
    columns, rows = world.sensor.camera.project(SPOT[None] + (0, 0, 0.07))[0, :2].astype(int)
    window = np.s_[rows - 3 : rows + 4, columns - 1 : columns + 2]
    assert np.median(world.observed.depth[window]) < np.median(shown.depth[window]) - 0.05
    assert (after.points[:, 2] > 0.15).sum() > 0.8 * (before.points[:, 2] > 0.15).sum()
