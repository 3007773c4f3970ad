"""One of robosuite's fixed cameras, in the arm's base frame and our conventions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from bt_exec.robot.observation import Array, Camera
from bt_exec.sims.sensor import HEIGHT, WIDTH

_GEOM = 5  # mujoco's code for that kind of object
_HIDDEN = 5  # a group of geoms that is never drawn


class RobosuiteCamera:
    """`origin` is where the arm's base is in robosuite's world, and `ids` gives each object's id in the masks."""

    def __init__(self, environment: Any, name: str, origin: Array, ids: Mapping[str, int]) -> None:
        self._sim = sim = environment.sim
        self._index = sim.model.camera_name2id(name)
        with _plain(sim.model._model):
            self._context = _new_context(sim)
        self._painter: Any = None  # the context for colour, which most episodes never need
        self._owners = np.zeros(sim.model.ngeom + 1, np.int32)  # the last is for pixels that show nothing
        for geom, instance in environment.model.geom_ids_to_instances.items():
            self._owners[geom] = ids.get(instance, 0)
            if instance.startswith("Visual"):  # PickPlace's ghosts, which show where each object belongs
                sim.model.geom_group[geom] = _HIDDEN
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
        self._painter = self._painter or _new_context(self._sim)
        self._painter.gl_ctx.make_current()
        self._painter.render(width, height, self._index)
        return np.ascontiguousarray(self._painter.read_pixels(width, height)[::-1])

    def close(self) -> None:
        """Left to the garbage collector, this would free the buffers of whichever environment came next."""
        contexts, self._context, self._painter = (self._context, self._painter), None, None
        for context in filter(None, contexts):
            context.gl_ctx.make_current()
            context.con.free()
            context.gl_ctx.free()


def _new_context(sim: Any) -> Any:
    from robosuite.utils.binding_utils import MjRenderContextOffscreen

    # It would call `forward` on the real one, and so an episode would go differently once it was watched.
    still = SimpleNamespace(model=sim.model, data=sim.data, forward=lambda: None, add_render_context=lambda _: None)
    context = MjRenderContextOffscreen(still, device_id=-1)
    context.vopt.geomgroup[0] = 0  # the shapes for collision
    context.vopt.sitegroup[:] = 0  # its invisible markers are solid in the segmentation pass
    return context


@contextmanager
def _plain(model: Any) -> Iterator[None]:
    """A context made meanwhile has no shadows, antialiasing or textures, which are slow and do nothing to depth."""
    quality = model.vis.quality
    kept = quality.shadowsize, quality.offsamples, model.tex_width.copy(), model.tex_height.copy()
    quality.shadowsize, quality.offsamples, model.tex_width[:], model.tex_height[:] = 0, 0, 1, 1
    try:
        yield
    finally:
        quality.shadowsize, quality.offsamples, model.tex_width[:], model.tex_height[:] = kept
