"""What the camera shows of each pose: one steady depth image, its surfaces, and which of them have moved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.lens import resized

FEWEST = 60  # pixels of the arm, for a view to count
_WIDTH = 320  # pixels, to about which an image is shrunk, so that a pixel means much the same on any camera
_STEEPEST = 3.0  # the slope of a surface from the image's plane, beyond which it is taken for an edge
_MOVED = 0.02  # metres nearer than in another pose, at a range of 1 m or less


@dataclass(frozen=True, eq=False)
class View:
    """The arm at rest in one pose."""

    depth: Array  # (H, W), float32, metres along the optical axis; 0 where missing
    camera: Camera  # with the identity for a pose
    joints: Array  # radians
    gripper: float  # metres between the fingers

    @classmethod
    def of(cls, observations: Sequence[Observation]) -> View:
        """Each pixel is the median over the frames, and is missing if it is in most of them."""
        last, frames = observations[-1], np.array([each.depth for each in observations], np.float32)
        step = max(1, round(max(frames.shape[1:]) / _WIDTH))
        height, width = frames.shape[1] // step, frames.shape[2] // step
        blocks = frames[:, : height * step, : width * step].reshape(-1, height, step, width, step)
        samples = blocks.transpose(1, 3, 0, 2, 4).reshape(height, width, -1)
        samples = np.sort(np.where(samples > 0, samples, np.inf), axis=2)
        count = np.isfinite(samples).sum(axis=2, keepdims=True)
        middle = np.take_along_axis(samples, np.concatenate([(count - 1) // 2, count // 2], axis=2), 2).mean(axis=2)
        depth = np.where(2 * count[..., 0] > samples.shape[2], middle, 0).astype(np.float32)
        joints = np.mean([each.joints for each in observations if each.joints is not None], axis=0)
        return cls(depth, replace(resized(last.camera, 1 / step), pose=np.eye(4)), joints, last.gripper)

    def under(self, pose: Array) -> Observation:
        """The same as an observation, from a camera at a (4, 4) pose."""
        masks = np.zeros(self.depth.shape, np.int32)
        return Observation(self.depth, masks, {}, replace(self.camera, pose=pose), self.joints, self.gripper)

    @cached_property
    def points(self) -> Array:
        """(H, W, 3), metres, camera frame."""
        return Cloud.of(self.under(np.eye(4))).points.astype(float)

    @cached_property
    def solid(self) -> Array:
        """(H, W): the pixels away from edges and holes, where depth is biased, or hangs between two surfaces."""
        nearest, farthest = ndimage.minimum_filter(self.depth, 3), ndimage.maximum_filter(self.depth, 3)
        return np.asarray((nearest > 0) & (farthest - nearest < 0.005 + 2 * _STEEPEST * nearest / self.camera.fx))

    @cached_property
    def normals(self) -> Array:
        """(H, W, 3), camera frame, towards the camera; they mean something only where it is `solid`."""
        across, down = (ndimage.correlate1d(self.points, [-1.0, 0.0, 1.0], axis) for axis in (1, 0))
        across, down = (ndimage.uniform_filter(each * self.solid[..., None], (3, 3, 1)) for each in (across, down))
        normals = np.cross(down, across)
        return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-12))

    @cached_property
    def farthest(self) -> Array:
        """(H, W), metres: the depth, but infinite in a hole so wide that nothing may be there."""
        return np.where(ndimage.binary_opening(self.depth == 0, np.ones((9, 9), bool)), np.inf, self.depth)

    @cached_property
    def nearest(self) -> Array:
        """(H, W), metres: the least depth about each pixel; 0 beside a hole."""
        return np.asarray(ndimage.minimum_filter(self.depth, 3))

    def read(self, image: Array, points: Array) -> Array:
        """(N,): an (H, W) image's values where (N, 3) points in the camera's frame fall; 0 if outside it."""
        columns, rows, depths = self.camera.project(points).T
        height, width = image.shape
        inside = (depths > 0.05) & (rows > -0.5) & (rows < height - 0.5) & (columns > -0.5) & (columns < width - 0.5)
        rows, columns = (np.where(inside, each, 0).round().astype(int) for each in (rows, columns))
        return np.asarray(image[rows, columns] * inside)


def moved(views: Sequence[View]) -> list[Array]:
    """(H, W) for each view: its solid pixels that another view sees past. They are the arm's, if all else is still."""
    behind = ndimage.minimum_filter(np.max([view.farthest for view in views], axis=0), 3)
    found = (view.solid & (behind - view.depth > _MOVED * np.maximum(view.depth, 1) ** 2) for view in views)
    return [ndimage.binary_opening(each, np.ones((2, 2), bool)) for each in found]


def thinned(count: int, most: int) -> Array:
    """The indices of at most so many of `count` things, the same every time."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))
