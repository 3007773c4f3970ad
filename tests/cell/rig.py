"""A cell that stands still, as drivers that a cell file can name; and the ways in which people set one up wrongly."""

import itertools
import json
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec import load_task
from bt_exec.drivers import DeviceError, Frame
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose, solve
from bt_exec.robot.observation import Camera
from bt_exec.sims.blocks.scene import draw_scene
from bt_exec.sims.noise import LEVELS
from bt_exec.sims.raster import Shape
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.stage import Part, Snapshot, arm_shapes, colour_of
from bt_exec.sims.studio import Studio
from bt_exec.vision.lens import resized

RIGS = {}


@dataclass
class Rig:
    """Both drivers at once. It keeps each order that the arm is given."""

    images: list  # of (depth, colour), shown in turn
    camera: Camera  # with the pose that the pose file gives
    joints: np.ndarray
    body: str
    width: float = 0.08
    closing: bool = False
    period: float = 0.002  # seconds between frames
    age: float = 0.0
    objects: str = "{red: red, green: green, blue: blue, yellow: yellow}"
    unplugged: bool = False
    orders: list = field(default_factory=list)

    def __enter__(self):
        self._began, self._count, self.shown = time.monotonic(), None, 0
        return self

    def __exit__(self, *_):
        pass

    def newest(self):
        count = int((time.monotonic() - self._began) / self.period)
        self.shown += count != self._count
        self._count, taken = count, self._began + count * self.period - self.age
        return Frame(*self.images[self.shown % len(self.images)], replace(self.camera, pose=np.eye(4)), taken)

    def follow(self, path):
        self.orders.append("follow")

    def open(self, width):
        self.orders.append("open")

    def close(self):
        self.orders.append("close")

    def halt(self):
        pass

    def write(self, folder):
        """The cell file, and the pose file if it has a pose."""
        RIGS[str(folder)], path = self, Path(folder, "cell.yaml")
        path.write_text(
            f"version: 1\narm: {{driver: '{__name__}:arm', rig: '{folder}', body: {self.body}}}\n"
            f"camera: {{driver: '{__name__}:camera', rig: '{folder}'}}\nobjects: {self.objects}\n"
        )
        if self.camera.pose is not None:
            Path(folder, "camera-pose.json").write_text(json.dumps({"pose": self.camera.pose.tolist()}))
        return path


def arm(rig):
    if RIGS[rig].unplugged:
        raise DeviceError("no route to the arm")
    return RIGS[rig]


def camera(rig):
    return RIGS[rig]


def rendered(seed, body="panda", viewpoint=None, red=None):
    """The blocks of `stack`, with the hand somewhere over them, under harsh noise."""
    start, random, shape = draw_scene(load_task("stack"), seed), Random(f"rig {seed}"), load_body(body)
    hand = Pose(np.array([random.uniform(0.3, 0.45), random.uniform(-0.2, 0.2), random.uniform(0.25, 0.35)]), 0.3)
    joints = solve(shape, hand)
    shapes = arm_shapes(Snapshot(shape, 0.0, joints, 0.08, False, {}, None))
    for tower in start.towers:
        (name,), pose = tower.blocks, moved(np.eye(4), degrees=np.degrees(tower.yaw))
        pose[:3, 3] = *(red if red and name == "red" else tower.spot), 0.025
        shapes.append(Shape(Part((0.025,) * 3, colour_of(name, 0)).triangles, pose, colour_of(name, 0)))
    true = (viewpoint or start.viewpoint).camera()
    sensor, studio = Sensor(true, LEVELS["harsh"], sensor_random(seed)), Studio(Random(seed))
    images = [sensor.photograph(shapes, 0.0, studio, 0.0) for _ in range(5)]
    return Rig([(image.depth, image.colour) for image in images], true, joints, str(body))


def moved(pose, metres=(0, 0, 0), degrees=0.0, axis="z"):
    """Turned about its own origin."""
    pose = pose.copy()
    pose[:3, :3] = Rotation.from_euler(axis, degrees, degrees=True).as_matrix() @ pose[:3, :3]
    pose[:3, 3] += metres
    return pose


def _pose(change):
    return lambda rig: replace(rig, camera=replace(rig.camera, pose=change(rig.camera.pose)))


def _images(change):
    return lambda rig: replace(rig, images=[change(*image) for image in rig.images])


def _joints(change):
    return lambda rig: replace(rig, joints=change(rig.joints))


def _swapped(joints):
    """Two of the first five, whose angles differ by enough for that to move the arm."""
    pairs = [pair for pair in itertools.combinations(range(5), 2) if abs(joints[pair[0]] - joints[pair[1]]) > 0.3]
    (one, other), joints = Random(str(joints.round(3))).choice(pairs), joints.copy()
    joints[[one, other]] = joints[[other, one]]
    return joints


def _in_millimetres(pose):
    return np.column_stack([pose[:, :3], pose[:, 3] * (1000, 1000, 1000, 1)])


# For each: what it does to a good rig, and a pattern for the words that must name it, in a line that fails.
MISTAKES = {
    "inverted pose": (_pose(np.linalg.inv), "invert it"),
    "pose in OpenGL's axes": (_pose(lambda pose: pose * (1, -1, -1, 1)), "OpenGL"),
    "pose in millimetres": (_pose(_in_millimetres), "translation is in millimetres"),
    "no pose": (_pose(lambda _: None), "no pose yet"),
    "camera moved by 8 cm": (_pose(lambda pose: moved(pose, (0.05, -0.06, 0.02))), "camera has moved, by about"),
    "camera tipped by 10 degrees": (_pose(lambda pose: moved(pose, degrees=10, axis="y")), "tilted.*camera has moved"),
    "depth in millimetres": (_images(lambda depth, colour: (depth * 1000, colour)), "seems to be in millimetres"),
    "intrinsics of another size": (lambda rig: replace(rig, camera=resized(rig.camera, 2)), "for a 640x480 image"),
    "swapped joints": (_joints(_swapped), r"the joints \w+ and \w+ are swapped"),
    "joints in degrees": (_joints(np.degrees), "in degrees"),
    "fingers in millimetres": (lambda rig: replace(rig, width=80.0), "fingers.*millimetres"),
    "another arm": (lambda rig: replace(rig, body="xarm6" if len(rig.joints) == 7 else "panda"), "another arm"),
    "arm unplugged": (lambda rig: replace(rig, unplugged=True), "no route"),
    "frozen camera": (lambda rig: replace(rig, images=rig.images[:1]), "frozen"),
    "late camera": (lambda rig: replace(rig, age=0.4), "late"),
    "slow camera": (lambda rig: replace(rig, period=0.4), "too slow"),
    "red and blue swapped": (_images(lambda depth, colour: (depth, colour[..., ::-1].copy())), "BGR"),
    "missing object": (lambda rig: replace(rig, objects="{red: red, plum: purple}"), "plum is not found"),
}
