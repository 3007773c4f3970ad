"""An arm as a camera sees it: the URDF's visual shapes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.body import Body
from bt_exec.robot.meshes import read_meshes
from bt_exec.robot.observation import Array
from bt_exec.robot.urdf import LARGEST, Urdf

Colour = tuple[float, float, float]  # red, green and blue, from 0 to 1

_WHITE = (0.97, 0.97, 0.97)


@lru_cache(maxsize=4)
def looks(body: Body, painted: bool = True) -> list[tuple[int, Array, Colour]]:
    """(T, 3, 3) triangles of one colour, and their frame. Collision shapes stand in for what cannot be read."""
    parts = []
    for name, (frame, pose) in body.mounts.items():
        try:
            visuals = body.urdf.links[name].findall("visual")
            shapes = [part for visual in visuals for part in _shapes(body.urdf, visual, painted)]
        except TaskError:
            shapes = []
        if any(np.abs(triangles).max() > LARGEST for triangles, _ in shapes):  # in millimetres
            shapes = []
        for triangles, colour in shapes or [(hull.triangles, _WHITE) for hull in body.urdf.shapes[name]]:
            parts.append((frame, triangles @ pose[:3, :3].T + pose[:3, 3], colour))
    return parts


def _shapes(urdf: Urdf, visual: Element, painted: bool) -> Iterator[tuple[Array, Colour]]:
    pose, names = urdf.origin(visual), {material.get("name") for material in visual.findall("material")}
    shared = [material for material in urdf.xml.findall("material") if material.get("name") in names]
    given = [colour for material in (*visual.findall("material"), *shared) for colour in material.findall("color")]
    plain = urdf.numbers(given[0], "rgba", 4)[:3] if given else np.array(_WHITE)
    for shape in visual.findall("geometry/*"):
        if shape.tag == "mesh":
            path, scale = urdf.mesh(shape)
            meshes = read_meshes(path, urdf.place(shape), painted)
            pieces = [(mesh.apply_scale(scale).triangles, _colours(mesh, plain, painted)) for mesh in meshes]
        else:
            pieces = [(hull.triangles, np.tile(plain, (len(hull.triangles), 1))) for hull in urdf.solids(shape)]
        for triangles, colours in pieces:
            for colour in np.unique(colours, axis=0):
                yield (
                    np.asarray(triangles[(colours == colour).all(axis=1)] @ pose[:3, :3].T + pose[:3, 3]),
                    tuple(colour),
                )


def _colours(mesh: Any, plain: Array, painted: bool) -> Array:
    """(T, 3), from the mesh's own material or texture if it has one."""
    if not painted or mesh.visual.kind != "texture":
        return np.tile(plain, (len(mesh.faces), 1))
    material, uv = mesh.visual.material, mesh.visual.uv
    if uv is None or (texels := material.to_color(uv)) is None or np.ndim(texels) < 2:
        return np.tile(material.main_color[:3] / 255, (len(mesh.faces), 1))
    return np.asarray((texels[mesh.faces[:, 0], :3] / 255).round(1))
