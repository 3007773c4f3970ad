"""From any surface of triangles to a `Solid`: convex pieces for physics, and a skin that is cheap to draw."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError

from bt_exec.robot.hull import Hull
from bt_exec.robot.observation import Array
from bt_exec.sims.tidy.solids import Solid

MOST_TRIANGLES, MOST_PIECES, MOST_CORNERS = 20_000, 24, 32
_WELD = 1e-6  # metres between vertices that are the same
_HOLLOW = 0.12  # of a hull's volume that may be air, as with the lid of a can
_DENT, _DENTED = 0.005, 0.01  # metres into which a fingertip would go, and how much of the skin may lie so deep
_SNUG = 0.0002  # metres by which a point may stick out of its piece
_SLIT = 0.1  # of the length: open edges that add up to less show no hole worth mending
_VOXELS, _FINEST = 55_000, 100  # in the bounding box, and along it; V-HACD takes time in proportion


def solid_of(vertices: Array, faces: Array) -> Solid:
    """From (V, 3) vertices in metres about the origin, and (T, 3) indices into them, wound in any way."""
    hull = Hull.around(vertices)
    vertices, faces = _simplified(*_welded(vertices, faces, _WELD), MOST_TRIANGLES)
    pieces = [] if _nearly_convex(vertices[faces], hull) else _decomposed(vertices, faces)
    return Solid.of(pieces or [hull], _skin(vertices, faces))


def _welded(vertices: Array, faces: Array, cell: float) -> tuple[Array, Array]:
    """With one vertex for each cell of a grid, and without the triangles that this collapses."""
    cells = np.round((vertices - vertices.min(axis=0)) / cell).astype(np.int64)
    _, groups, counts = np.unique(cells @ (1, 1 << 20, 1 << 40), return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(groups, column) for column in vertices.T]) / counts[:, None]
    faces = groups[faces]
    return means, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _simplified(vertices: Array, faces: Array, most: int) -> tuple[Array, Array]:
    cell, simpler = np.sqrt(2 * _areas(vertices[faces]).sum() / most) / 2, (vertices, faces)
    while len(simpler[1]) > most:
        simpler = _welded(vertices, faces, cell)
        cell *= np.clip(np.sqrt(len(simpler[1]) / most), 1.1, 2)
    return simpler


def _areas(triangles: Array) -> Array:
    return np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1) / 2


def _heights(points: Array, planes: Array) -> Array:
    """How far each of (N, 3) points is outside a convex solid's (T, 4) planes; less than 0 inside."""
    return (points @ planes[:, :3].T + planes[:, 3]).max(axis=1)


def _nearly_convex(triangles: Array, hull: Hull) -> bool:
    """Judged by how deep the skin lies in the hull, since a scan with holes has no volume to compare."""
    depths, areas = -_heights(triangles.mean(axis=1), hull.planes), _areas(triangles)
    return bool(areas @ depths <= _HOLLOW * hull.volume and areas[depths > _DENT].sum() <= _DENTED * areas.sum())


def _decomposed(vertices: Array, faces: Array) -> list[Hull]:
    from vhacdx import compute_vhacd

    size = np.ptp(vertices, axis=0)
    along = min(np.cbrt(_VOXELS / np.prod(size / size.max())), _FINEST)
    found = compute_vhacd(
        vertices,
        np.column_stack([np.full(len(faces), 3), faces]).astype(np.uint32).ravel(),
        maxConvexHulls=MOST_PIECES,
        resolution=int((along / 1.5) ** (1 / 0.33)),  # the inverse of its own rule for the voxels along the box
        maxRecursionDepth=6,
        maxNumVerticesPerCH=MOST_CORNERS,
        asyncACD=False,  # threads would make the order of the pieces vary
    )
    pieces = []
    for corners, _ in found:
        with suppress(QhullError, ValueError):  # a flat sliver
            pieces.append(Hull.around(np.array(corners)))
    return _grown(pieces, vertices) if pieces else []


def _grown(pieces: list[Hull], vertices: Array) -> list[Hull]:
    """V-HACD's pieces fall a millimetre or two short of the skin, so each takes in the vertices nearest to it."""
    owners = np.argmin([_heights(vertices, piece.planes) for piece in pieces], axis=0)
    return [_coarse_hull(np.vstack([piece.corners, vertices[owners == i]])) for i, piece in enumerate(pieces)]


def _coarse_hull(points: Array) -> Hull:
    """Of the few that stick out most, among (N, 3) points."""
    points = points[ConvexHull(points).vertices]
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    rest = points - points[chosen[0]]
    for _ in range(3):  # the farthest from a point, then from a line, then from a plane
        chosen.append(int(np.linalg.norm(rest, axis=1).argmax()))
        way = rest[chosen[-1]]
        rest = rest - np.outer(rest @ way, way) / (way @ way)
    while len(chosen) < MOST_CORNERS:
        if (heights := _heights(points, ConvexHull(points[chosen]).equations)).max() < _SNUG:
            break
        chosen.append(int(heights.argmax()))
    return Hull.around(points[chosen])


def _skin(vertices: Array, faces: Array) -> Array:
    """(T, 3, 3), facing out. A surface that has holes or is wound both ways has no outside, so it gets both sides."""
    starts, ends, count = faces.ravel(), np.roll(faces, 1, axis=1).ravel(), len(vertices)
    edges = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count)).tocsr()
    unpaired = (edges - edges.T).nonzero()
    slit = np.linalg.norm(vertices[unpaired[0]] - vertices[unpaired[1]], axis=1).sum() / 2
    if slit > _SLIT * np.ptp(vertices, axis=0).max():
        vertices, faces = _simplified(vertices, faces, MOST_TRIANGLES // 2)
        return vertices[np.vstack([faces, faces[:, ::-1]])]
    shells = connected_components(edges, directed=False)[1][faces[:, 0]]
    inside_out = np.bincount(shells, np.linalg.det(vertices[faces]))[shells] < 0
    return vertices[np.where(inside_out[:, None], faces[:, ::-1], faces)]
