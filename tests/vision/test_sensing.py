"""The simulated camera, and what is made of its frames before any network sees them."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bt_exec import load_task
from bt_exec.robot.kinematics import Pose, line
from bt_exec.sims import Setup, open_world
from bt_exec.vision.clouds import CROP_POINTS, OWN, QUOTAS, Cloud
from bt_exec.vision.tracking import Track


def world_of(seed=0, noise="none", task="stack"):
    return closing(open_world(load_task(task), seed, Setup("oracle", "expert", noise)))


def test_the_renderer_agrees_with_pybullets():
    with world_of(task="reorder") as world:
        world.sensor.camera = replace(world.sensor.camera, cx=160.0, cy=119.0)  # pybullet's principal point
        ours, sim = world.observe(), world.stage.sim
        view = sim.computeViewMatrix((1.1, 0.45, 0.6), (0.5, 0, 0.1), (0, 0, 1))
        *_, buffer, bodies = sim.getCameraImage(320, 240, view, sim.computeProjectionMatrixFOV(60, 4 / 3, 0.1, 5))
        depth = 0.5 / (5 - 4.9 * np.reshape(buffer, (240, 320)))
        for name, prop in world.stage.props.items():
            mine, theirs = ours.masks == ours.ids[name], np.reshape(bodies, (240, 320)) == prop.body
            assert (mine & theirs).sum() / (mine | theirs).sum() > 0.97
            assert np.median(np.abs(depth - ours.depth)[mine & theirs]) < 0.0002


def test_a_cubes_points_lie_on_its_faces():
    with world_of() as world:
        cloud = Cloud.of(world.observe())
        for index, pose in enumerate(world.now.poses.values()):
            local = (cloud.points[cloud.owners == index] - pose[:3, 3]) @ pose[:3, :3]
            assert np.abs(local).max(axis=1) == pytest.approx(0.025, abs=1e-4)


def test_crops_reserve_points_for_the_object_and_survive_missing_depth():
    with world_of(task="reorder") as world:
        observation = world.observe()
    depth = np.where(observation.masks == observation.ids["red"], np.nan, observation.depth)
    crops = Cloud.of(replace(observation, depth=depth)).crops()
    assert set(crops) == {"green", "blue", "yellow"}
    assert all(len(crop.points) == CROP_POINTS and (crop.tags == OWN).sum() >= QUOTAS[OWN] for crop in crops.values())


def test_harsh_images_are_a_tenth_of_a_second_old():
    with world_of(noise="harsh") as world:
        world.stage.arm.follow(line(world.body, world.now.joints, Pose(np.array([0.6, 0.0, 0.2]))))
        world.observe(), world.observe(), world.observe(), world.observe()
        assert Pose.of(world.shown.joints).distance(Pose.of(world.now.joints)) == pytest.approx(0.042, abs=0.005)


def test_a_track_ignores_poor_views_and_follows_a_real_move():
    track = Track(Pose(np.zeros(3)), error=0.001, symmetry=4)
    for _ in range(50):
        track = track.seen_at(Pose(np.array([0.015, 0, 0]), np.pi / 2), error=0.008)
    assert track.pose.distance(Pose(np.zeros(3))) < 0.001
    assert track.seen_at(Pose(np.array([0.1, 0, 0])), error=0.008).pose.position[0] == 0.1
