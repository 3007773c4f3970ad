"""The real model, on pybullet's own picture of its own toys."""

import time
from pathlib import Path

import numpy as np
import pybullet_data
import pytest
from huggingface_hub import hf_hub_download

from bt_exec.robot.observation import Camera, Observation
from bt_exec.sims.bullet import Bullet
from bt_exec.vision import Segmenter
from bt_exec.vision.segmentation.words import MODEL

EYE, TARGET = (0.5, -0.45, 0.3), (0.5, 0.0, 0.03)


def picture():
    sim, data = Bullet(), Path(pybullet_data.getDataPath())
    sim.loadURDF(str(data / "table/table.urdf"), (0.5, 0, -0.625))
    toys = {
        "duck": sim.loadURDF(str(data / "duck_vhacd.urdf"), (0.4, 0, 0.02), (0.707, 0, 0, 0.707), globalScaling=1.3),
        "ball": sim.loadURDF(str(data / "soccerball.urdf"), (0.6, 0, 0.05), globalScaling=0.1),
    }
    view, lens = sim.computeViewMatrix(EYE, TARGET, (0, 0, 1)), sim.computeProjectionMatrixFOV(45, 4 / 3, 0.1, 5)
    *_, colour, buffer, labels = sim.getCameraImage(640, 480, view, lens)
    sim.close()
    colour, buffer, labels = np.reshape(colour, (480, 640, 4)), *np.reshape([buffer, labels], (2, 480, 640))
    depth = np.where(labels >= 0, 0.5 / (5 - 4.9 * buffer), 0)
    camera = Camera.looking(np.array(EYE), np.array(TARGET), 640, 480, 45)
    seen = Observation(depth, np.zeros(depth.shape, int), {}, camera, colour=colour[..., :3].astype(np.uint8))
    return seen, {name: labels == body for name, body in toys.items()}


def test_text_finds_its_toy_and_nothing_for_what_is_not_there():
    try:
        hf_hub_download(MODEL, "config.json")
    except OSError as error:
        pytest.skip(f"{MODEL} cannot be fetched here: {error}")
    (bare, true), segment = picture(), Segmenter({"duck": "rubber duck", "ball": "soccer ball", "shoe": "shoe"})
    deadline = time.monotonic() + 600
    while not (seen := segment(bare)).ready and time.monotonic() < deadline:
        time.sleep(0.5)
    assert seen.doubts == {"shoe": "nothing fits 'shoe'"}
    for name, mask in true.items():
        found = seen.masks == seen.ids[name]
        assert (found & mask).sum() > 0.8 * (found | mask).sum()
