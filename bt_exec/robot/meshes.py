"""Finding the files that a URDF names, and reading its meshes."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from scipy.spatial import QhullError

from bt_exec.planning.errors import Place
from bt_exec.robot.hull import Hull
from bt_exec.robot.observation import Array

_FORMATS = (".stl", ".obj", ".dae", ".ply", ".glb", ".gltf", ".off")
_MOST_PIECES = 8
_ROOMY = 0.8  # pieces that fill less of their common hull than this are kept apart


def locate(name: str, folder: Path, place: Place, what: str) -> Path:
    """The file that a path, or a `file://` or `package://` address, names from a folder."""
    scheme, _, rest = name.strip().replace("\\", "/").rpartition("://")
    packaged = scheme in ("package", "model")
    if scheme and not packaged and scheme != "file":
        raise place.error(f"the {what} '{name}' is not on this machine; download it, and give its path")
    nearby = (folder, folder.parent) if what == "mesh" else (folder,)  # meshes/ is often beside urdf/
    package, _, inside = rest.partition("/")
    for spelling in dict.fromkeys((inside, unquote(inside)) if packaged else (rest, unquote(rest))):
        for root in _packages(package, folder) if packaged else nearby:
            if os.path.isfile(path := root / os.path.expanduser(spelling)):
                return path
    if packaged:
        advice = f"put the package '{package}' beside this file or a folder above it, or on ROS_PACKAGE_PATH"
        raise place.error(f"the {what} '{name}' is missing; {advice}")
    raise place.error(f"the {what} '{name}' is missing; put it at {folder / rest}, or correct its path")


def _packages(package: str, folder: Path) -> Iterator[Path]:
    """Where a package may be: about the file, where ROS keeps it, among Python's, or under another name."""
    above = (folder.absolute(), *folder.absolute().parents)
    yield from (each / package for each in above)
    for variable, inside in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for entry in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield from (Path(entry, inside, package), Path(entry, inside).parent / package)
    if package.isidentifier() and not package.startswith("_") and (found := importlib.util.find_spec(package)):
        yield from map(Path, found.submodule_search_locations or ())
    yield from above[:3]


def read_meshes(path: Path, place: Place, painted: bool = False) -> list[Any]:
    """A file's trimesh meshes, each where the file puts it, in metres if the file states its unit."""
    import trimesh

    if path.suffix.lower() not in _FORMATS:
        raise place.error(f"the mesh {path} is of no known kind; convert it to one of: {', '.join(_FORMATS)}")
    try:
        scene: Any = trimesh.load_scene(path, skip_materials=not painted)
        unit = trimesh.units.unit_conversion(scene.units, "meters") if scene.units else 1.0
        meshes = [mesh.apply_scale(unit) for mesh in scene.dump() if len(getattr(mesh, "faces", ()))]
    except Exception as error:  # its readers raise a dozen kinds
        raise place.error(f"the mesh {path} cannot be read ({type(error).__name__}); export it again") from None
    if not meshes:
        raise place.error(f"the mesh {path} has no triangles: it may be cut short, or a Git LFS pointer")
    if any(mesh.vertices.shape[1:] != (3,) for mesh in meshes):
        raise place.error(f"the mesh {path} has a vertex that lacks a coordinate; export it again")
    return meshes


def read_hulls(path: Path, scale: Array, place: Place) -> list[Hull]:
    """A mesh as one convex solid, or as several if it is made of pieces that leave room between them."""
    import trimesh

    merged: Any = trimesh.util.concatenate(read_meshes(path, place))
    mesh = trimesh.Trimesh(merged.vertices * scale, merged.faces)
    try:
        whole = Hull.around(np.asarray(mesh.vertices))
    except (QhullError, ValueError):
        raise place.error(f"the mesh {path} is flat, and a collision shape needs a volume") from None
    groups = trimesh.graph.connected_components(mesh.edges)
    try:
        pieces = [Hull.around(mesh.vertices[group]) for group in groups] if 1 < len(groups) <= _MOST_PIECES else []
    except QhullError:
        return [whole]
    return pieces if pieces and sum(piece.volume for piece in pieces) < _ROOMY * whole.volume else [whole]
