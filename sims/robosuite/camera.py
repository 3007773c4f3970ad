"""One of robosuite's fixed cameras, in the arm's base frame and our conventions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bt_exec.robot.observation import Array, Camera
from bt_exec.sims.sensor import HEIGHT, WIDTH

_GEOM = 5  # mujoco's code for that kind of object


class RobosuiteCamera:
    """`origin` is where the arm's base is in robosuite's world, and `ids` gives each object's id in the masks."""

    def __init__(self, environment: Any, name: str, origin: Array, ids: Mapping[str, int]) -> None:
        self._sim = sim = environment.sim
        self._context, self._index = sim._render_context_offscreen, sim.model.camera_name2id(name)
        self._context.vopt.sitegroup[:] = 0  # its invisible markers are solid in the segmentation pass
        self._owners = np.zeros(sim.model.ngeom + 1, np.int32)  # the last is for pixels that show nothing
        for geom, instance in environment.model.geom_ids_to_instances.items():
            self._owners[geom] = ids.get(instance, 0)
        pose = np.eye(4)
        pose[:3, :3] = sim.data.cam_xmat[self._index].reshape(3, 3) * (1, -1, -1)  # theirs looks along -z, with y up
        pose[:3, 3] = sim.data.cam_xpos[self._index] - origin
        focal = HEIGHT / 2 / math.tan(math.radians(sim.model.cam_fovy[self._index]) / 2)
        self.camera = Camera(focal, focal, (WIDTH - 1) / 2, (HEIGHT - 1) / 2, pose)

    def capture(self) -> tuple[Array, Array]:
        """(HEIGHT, WIDTH) metres, and the masks."""
        self._context.gl_ctx.make_current()
        self._context.render(WIDTH, HEIGHT, self._index, segmentation=True)
        shown, buffer = self._context.read_pixels(WIDTH, HEIGHT, depth=True, segmentation=True)
        model = self._sim.model
        near, far = model.vis.map.znear * model.stat.extent, model.vis.map.zfar * model.stat.extent
        depth = np.where(buffer < 1, near / (1 - buffer.astype(float) * (1 - near / far)), 0).astype(np.float32)
        masks = self._owners[np.where(shown[..., 0] == _GEOM, shown[..., 1], -1)]
        return np.ascontiguousarray(depth[::-1]), np.ascontiguousarray(masks[::-1])

    def colour(self, width: int = WIDTH, height: int = HEIGHT) -> Array:
        """(height, width, 3) uint8. It takes several times as long as `capture`."""
        self._context.gl_ctx.make_current()
        self._context.render(width, height, self._index)
        return np.ascontiguousarray(self._context.read_pixels(width, height)[::-1])

    def close(self) -> None:
        """Left to the garbage collector, this would free the buffers of whichever environment came next."""
        if (context := self._context) is not None:
            self._context = None
            context.gl_ctx.make_current()
            context.con.free()
            context.gl_ctx.free()
