"""A post that no mask names slides into the arm's way while the arm travels."""

import math
from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pytest

from bt_exec import Executor, load_task
from bt_exec.robot.collision import Box, Surroundings
from bt_exec.robot.kinematics import Pose, line
from bt_exec.sims import Setup, open_world
from bt_exec.sims.arm import STEP
from bt_exec.sims.stage import Part, Prop
from bt_exec.skills.learned import LearnedSkill
from bt_exec.threads import one_thread

SEED = 200_000
SPEED = 0.2  # metres a second
BLOCKS = """
domain: blocks
objects: {block: [red, green]}
goal: ["on(green, red)"]
scene: {place: {green: [0.5, -0.3], red: [0.5, 0.3]}}
"""
KITCHEN = """
domain: kitchen
objects: {item: [can]}
goal: [in_drawer(can)]
scene: {opening: open}
"""


class Post:
    """It slides from one spot to another once `cue(path)` holds of a path that the arm is given."""

    def __init__(self, world, height, start, end, cue):
        self.world, self.half = world, np.array([0.02, 0.02, height / 2])
        self.start, self.end = (np.array([*spot, height / 2]) for spot in (start, end))
        self.touched, self.crossed, self.creep = False, None, 0.0
        stage, parts = world.stage, [Part(tuple(self.half), (0.5, 0.5, 0.5), mask="")]
        stage.props["post"] = Prop(stage.add_body(parts, self.start), parts)
        world.refresh()
        follow = stage.arm.follow

        def listen(path):
            if self.crossed is None and cue(path):
                there = Surroundings.of(world.body, -1, [Box(self.end, self.half)], stage.arm.gripper)
                self.crossed = bool(there.clearances(path).min() < 0)
                stage.efforts.append(self._slide())
            follow(path)

        stage.arm.follow = listen

    def _slide(self):
        stage = self.world.stage
        for place in np.linspace(self.start, self.end, round(np.linalg.norm(self.end - self.start) / SPEED / STEP)):
            stage.put("post", place.tolist())
            self._feel()
            yield
        self.creep = float(np.abs(stage.arm.joints - self._joints).max())
        while True:
            self._feel()
            yield

    def _feel(self):
        stage = self.world.stage
        if stage.steps % 4 == 0:
            self._joints, post = stage.arm.joints, stage.props["post"].body
            loads = (prop.body for name, prop in stage.props.items() if name in self.world.task.objects)
            self.touched |= any(stage.sim.getClosestPoints(body, post, 0.001) for body in (stage.arm.body, *loads))


def world_of(text, folder, noise="none"):
    (folder / "task.yaml").write_text(text)
    return closing(open_world(load_task(folder / "task.yaml"), SEED, Setup(noise=noise)))


def carrying(world):
    """Whether a path takes a load a long way across the table."""

    def cue(path):
        first, last = world.body.chain.frames_along(path[[0, -1]])[:, -1, :2, 3]
        return world.now.held is not None and np.linalg.norm(last - first) > 0.25

    return cue


def run(world, **settings):
    with one_thread():
        return Executor(world.task, **world.bindings(), **settings).run()


@pytest.mark.parametrize("noise", ["none", "harsh"])
def test_a_block_is_carried_round_a_post_that_slides_into_its_way(noise, tmp_path):
    with world_of(BLOCKS, tmp_path, noise) as world:
        post = Post(world, 0.25, (0.72, 0.08), (0.5, 0.08), carrying(world))
        assert run(world).success and world.judge()
    assert post.crossed and not post.touched
    assert post.creep < 0.001


@pytest.mark.parametrize("noise", ["none", "harsh"])
def test_a_can_is_carried_round_a_post_that_slides_into_its_way(noise, tmp_path):
    with world_of(KITCHEN, tmp_path, noise) as world:
        post = Post(world, 0.36, (0.68, 0.04), (0.46, 0.04), carrying(world))
        assert run(world).success and world.judge()
    assert post.crossed and not post.touched
    assert post.creep < 0.001


@pytest.mark.parametrize("laden", [False, True])
def test_a_learned_skill_goes_round_it_too(laden, tmp_path, monkeypatch):
    goal = Pose(np.array([0.5, 0.3, 0.15]))

    def ask(heading, questions, table):
        return Mock(poses=dict.fromkeys(questions, Mock(pose=goal, error=0.001)))

    network = Mock(ask=ask, heads={"point_at": Mock(symmetry=4)})
    monkeypatch.setattr("bt_exec.skills.learned.load_network", lambda *_: network)
    with world_of(BLOCKS, tmp_path, "harsh") as world:
        grasp, arm = world.truth.grasp("green"), world.stage.arm
        world.stage.put_hand(grasp)
        if laden:
            arm.close()
            world.stage.advance(120)
        arm.follow(line(world.body, arm.joints, grasp.raised(0.12)))
        world.stage.advance(240)
        post = Post(world, 0.25, (0.72, 0.08), (0.5, 0.08), lambda _: True)
        skill = LearnedSkill(tmp_path, "point_at", arm)
        skill.start(world.observe(), "red")
        while math.dist(world.now.hand.position, goal.position) > 0.01 and world.time() < 10:
            skill.step(world.observe())
        assert world.time() < 10 and (world.now.held == "green") == laden
    assert post.crossed and not post.touched


def test_the_arm_gives_up_rather_than_push_a_post_that_stands_where_it_must_go(tmp_path):
    with world_of(BLOCKS, tmp_path) as world:
        post = Post(world, 0.25, (0.5, 0.58), (0.5, 0.36), carrying(world))
        assert not run(world, max_retries=1, max_replans=0).success
    assert post.crossed and not post.touched
