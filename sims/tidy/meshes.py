"""An item's `mesh:` and `scale:` keys: reading the file, and saying what is wrong with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bt_exec.planning.errors import NOWHERE, TaskError
from bt_exec.robot.meshes import locate, read_meshes
from bt_exec.robot.observation import Array
from bt_exec.sims.tidy import LARGEST, SMALLEST

if TYPE_CHECKING:
    from bt_exec.planning.document import Node
    from bt_exec.sims.tidy.solids import Solid

_MOST_BYTES, _MOST_TRIANGLES = 100 * 10**6, 1_000_000
_THINNEST = 0.001  # metres
_MILLIMETRES = 25  # a smaller number of them is more likely to be centimetres


@dataclass(frozen=True)
class _Source:
    """All that decides a mesh's shape."""

    path: Path
    stamp: tuple[int, int]  # when it was written, and its bytes
    scale: float
    name: str  # as the task writes it

    def __call__(self) -> Solid:
        return _solid(self)


def read_mesh(node: Node, scale: Node | None = None) -> Callable[[], Solid]:
    """Check the file now, and return what makes its solid, which may take a second or two the first time."""
    factor = 1.0 if scale is None else scale.number()
    if scale is not None and factor <= 0:
        raise scale.error(f"'scale' must be more than 0, not {factor:g}")
    path = locate(node.text(), Path(node.place.file or "").parent, node.place, "mesh file").absolute()
    status = path.stat()
    if status.st_size > _MOST_BYTES:
        size = f"{status.st_size / 1e6:.0f} MB, and the most is {_MOST_BYTES / 1e6:.0f}"
        raise node.error(f"the mesh {path} is {size}; simplify it")
    source = _Source(path, (status.st_mtime_ns, status.st_size), factor, node.text())
    try:
        _surface(source)
    except TaskError as error:
        raise node.error(error.cause) from None
    return source


@lru_cache(maxsize=64)
def _solid(source: _Source) -> Solid:
    from bt_exec.sims.tidy.surfaces import solid_of

    return solid_of(*_surface(source))


@lru_cache(maxsize=16)
@np.errstate(all="ignore")  # it would warn of the numbers that are refused here
def _surface(source: _Source) -> tuple[Array, Array]:
    """(V, 3) vertices in metres about their middle, and (T, 3) indices into them."""
    import trimesh

    mesh = trimesh.util.concatenate(read_meshes(source.path, NOWHERE))
    if len(mesh.faces) > _MOST_TRIANGLES:
        count = f"{len(mesh.faces):,} triangles, and the most is {_MOST_TRIANGLES:,}"
        raise TaskError(f"the mesh {source.path} has {count}; simplify it")
    as_written = trimesh.load_scene(source.path, skip_materials=True, process=False)  # processing hides a NaN as a hole
    if not all(np.isfinite(part.vertices).all() for part in as_written.geometry.values()):
        raise TaskError(f"the mesh {source.path} has coordinates that are NaN or infinite; export it again")
    used, faces = np.unique(mesh.faces, return_inverse=True)
    vertices = np.asarray(mesh.vertices)[used]
    vertices = vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    if fault := _fault(vertices, source.scale):
        raise TaskError(f"the mesh {source.path} {fault}")
    return vertices * source.scale, faces.reshape(-1, 3)


def _fault(vertices: Array, scale: float) -> str | None:
    """Why no item has these (V, 3) vertices, which are in the file's unit."""
    length = float(np.ptp(vertices, axis=0).max())
    if length > 0 and not SMALLEST - 1e-6 <= length * scale <= LARGEST + 1e-6:
        return f"is {length * scale:.3g} m long, and an item is {SMALLEST:g} to {LARGEST:g} m; {_advice(length)}"
    about = (vertices - vertices.mean(axis=0)) * scale
    if np.ptp(about @ np.linalg.eigh(about.T @ about)[1], axis=0).min() < _THINNEST - 1e-6:
        return f"is flat, and an item must be at least {_THINNEST * 1000:g} mm thick"
    return None


def _advice(length: float) -> str:
    """For a mesh that is so long in its own unit."""
    if SMALLEST <= length <= LARGEST:
        return "it is in metres already, so leave out 'scale'"
    if _MILLIMETRES <= length <= LARGEST * 1000:
        return "it seems to be in millimetres, so give it 'scale: 0.001'"
    if SMALLEST * 1000 <= length < _MILLIMETRES:
        return "give it 'scale: 0.001' if it is in millimetres, 0.01 for centimetres or 0.0254 for inches"
    return f"give it a 'scale': {0.1 / length:.2g} would make it 10 cm"
