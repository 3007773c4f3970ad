"""MuJoCo's own rendering of franky-sim's scene, as a camera driver that a cell file can name."""

import math
import os
import time
from pathlib import Path

import numpy as np

from bt_exec.drivers import Frame
from bt_exec.robot.observation import Camera
from bt_exec.sims.noise import LEVELS
from bt_exec.sims.sensor import HEIGHT, WIDTH, Sensor, sensor_random
from tests.drivers.franka.simulator import ADDRESS, COLOURS, shared


class MujocoCamera:
    def __init__(self, folder, noise="none", seed=0, zoom=1):
        """Noise is only for 320x240, which is a `zoom` of 1."""
        height, width = HEIGHT * zoom, WIDTH * zoom
        os.environ.setdefault("MUJOCO_GL", "osmesa")
        import mujoco

        self._mujoco, self._state = mujoco, shared(folder, "state")
        self._model = model = mujoco.MjModel.from_xml_path(str(Path(folder, "scene.xml")))
        model.vis.quality.shadowsize = model.vis.quality.offsamples = 0  # which take a second a frame with no GPU
        self._data, self._renderer = mujoco.MjData(model), mujoco.Renderer(model, height, width)
        focal = height / 2 / math.tan(math.radians(model.cam_fovy[0]) / 2)
        self._camera = Camera(focal, focal, (width - 1) / 2, (height - 1) / 2, np.eye(4))
        self._sensor = Sensor(self._camera, LEVELS[noise], sensor_random(seed))
        self.newest()  # The first takes ten times as long.

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._renderer.close()

    def newest(self):
        taken, self._data.qpos = time.monotonic(), self._state[1:]
        self._mujoco.mj_kinematics(self._model, self._data)
        self._mujoco.mj_camlight(self._model, self._data)
        self._renderer.update_scene(self._data, "camera")
        self._renderer.disable_depth_rendering()
        colour = self._renderer.render()
        self._renderer.enable_depth_rendering()
        depth = self._renderer.render()
        depth, _ = self._sensor.spoil(np.where(depth < 6, depth, 0), np.zeros(depth.shape, np.int32))
        return Frame(depth.round(3), self._sensor.spoil_colour(colour), self._camera, taken)


def write_cell(folder, noise="none", seed=0, speed=0.2, zoom=1):
    """A cell file for the simulator that runs in this folder."""
    path = Path(folder, "cell.yaml")
    path.write_text(
        f"arm: {{driver: franka, address: {ADDRESS}, body: fr3, realtime: false, speed: {speed}}}\n"
        f"camera: {{driver: '{__name__}:MujocoCamera', folder: '{folder}', noise: {noise}, seed: {seed}, "
        f"zoom: {zoom}}}\n"
        f"objects: {{{', '.join(f'{name}: {name}' for name in COLOURS)}}}\n"
    )
    return path
