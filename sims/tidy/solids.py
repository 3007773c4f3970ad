"""An item's shape, as physics and the camera each need it."""

from __future__ import annotations

import contextlib
import math
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bt_exec.robot.hull import Hull
from bt_exec.robot.observation import Array
from bt_exec.sims.bullet import Bullet
from bt_exec.sims.loader import wavefront

_SKIN = 0.0002  # metres that pybullet adds all round a mesh
_ROLLING = 0.0003  # metres: the table gives a little, or a ball would roll for ever
_DAMPING = 0.3  # pybullet resists rolling only along the axes, and a rod that rolls askew even gains speed
_ROWS: list[list[float]] = []  # pybullet never lets go of a vertex that it is handed, so it gets the same ones again
_ROWS_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Solid:
    """A rigid shape. Its origin is its centre of mass."""

    pieces: tuple[Hull, ...]  # what it touches with
    triangles: Array  # (T, 3, 3), metres, anticlockwise from outside: what the camera sees

    @classmethod
    def of(cls, pieces: Sequence[Hull], triangles: Array | None = None) -> Solid:
        """Convex pieces of one density, which look like themselves unless `triangles` are given."""
        volumes = [np.linalg.det(piece.triangles) for piece in pieces]
        moment = sum(volume @ piece.triangles.sum(axis=1) / 4 for piece, volume in zip(pieces, volumes, strict=True))
        shift = np.eye(4)
        shift[:3, 3] = -moment / sum(volume.sum() for volume in volumes)
        skin = np.vstack([piece.triangles for piece in pieces]) if triangles is None else triangles
        return cls(tuple(piece.moved(shift) for piece in pieces), np.ascontiguousarray(skin + shift[:3, 3], float))

    @cached_property
    def corners(self) -> Array:
        """(N, 3), of all the pieces."""
        return np.vstack([piece.triangles.reshape(-1, 3) for piece in self.pieces])

    def inertia(self, mass: float) -> list[float]:
        """About its own axes, as if it filled its box."""
        size = np.ptp(self.corners, axis=0)
        return list(mass / 12 * (size @ size - size**2))

    def add_to(self, sim: Bullet, mass: float, friction: float) -> int:
        """Make it a body at the origin, and return pybullet's id for that."""
        with _collision_shape(sim, self.pieces) as shape:
            body: int = sim.createMultiBody(mass, shape)
        rubbing = {"lateralFriction": friction, "rollingFriction": _ROLLING, "spinningFriction": _ROLLING}
        rubbing["angularDamping"] = _DAMPING
        sim.changeDynamics(body, -1, collisionMargin=_SKIN, localInertiaDiagonal=self.inertia(mass), **rubbing)
        return body


def convex_shape(sim: Bullet, corners: Array) -> int:
    """pybullet's collision shape about (N, 3) points."""
    with _ROWS_LOCK:
        _ROWS.extend([] for _ in range(len(corners) - len(_ROWS)))
        for row, corner in zip(_ROWS, corners.tolist(), strict=False):
            row[:] = corner
        return int(sim.createCollisionShape(sim.GEOM_MESH, vertices=_ROWS[: len(corners)]))


@contextlib.contextmanager
def _collision_shape(sim: Bullet, pieces: Sequence[Hull]) -> Iterator[int]:
    """pybullet takes several convex pieces only from a file, which it reads again for each body made of them."""
    if len(pieces) == 1:
        yield convex_shape(sim, pieces[0].corners)
        return
    sim.setPhysicsEngineParameter(enableFileCaching=0)
    with tempfile.TemporaryDirectory(prefix="bt-exec-") as folder:
        (path := Path(folder, "solid.obj")).write_text(wavefront(*pieces), encoding="utf-8")
        yield sim.createCollisionShape(sim.GEOM_MESH, fileName=str(path))


def box(size: Sequence[float]) -> Hull:
    """With these sides, about the origin."""
    return Hull.box(np.array(size) / 2)


def cylinder(radius: float, height: float) -> Hull:
    """Upright, about the origin."""
    return turned([(radius, -height / 2), (radius, height / 2)], sides=24)


def sphere(radius: float) -> Hull:
    """About the origin."""
    return turned([(radius * math.sin(angle), radius * math.cos(angle)) for angle in np.linspace(0.15, 2.99, 9)])


def turned(profile: Sequence[tuple[float, float]], sides: int = 16) -> Hull:
    """As on a lathe, through each radius and height."""
    angles = np.arange(sides) * math.tau / sides
    return Hull.around(np.array([(r * math.cos(a), r * math.sin(a), z) for r, z in profile for a in angles]))
