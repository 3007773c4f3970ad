"""The scene for people to look at: the detailed Panda, with shadows and smooth edges."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from bt_exec.robot.body import FOLDER, KNUCKLE, link_poses
from bt_exec.robot.kinematics import REACH
from bt_exec.robot.observation import Array, Camera, Observation
from bt_exec.sims.raster import LIGHT, Colour, Shape, render
from bt_exec.sims.stage import Snapshot
from bt_exec.vision.clouds import Cloud

_EYE, _TARGET = np.array([1.4, 0.8, 0.72]), np.array([0.38, 0.0, 0.26])
_SHADOW_MAP = 700  # pixels a side
_WHITE = (0.97, 0.97, 0.97)


def portrait(snapshot: Snapshot, props: Sequence[Shape], width: int, height: int) -> Array:
    """(height, width, 3) uint8."""
    poses = link_poses(snapshot.joints, snapshot.gripper)
    shapes = [*props, *(Shape(triangles, poses[link], colour) for link, triangles, colour in _panda())]
    camera = Camera.looking(_EYE, _TARGET, 2 * width, 2 * height, fov=40)
    image = render(shapes, camera, 2 * width, 2 * height)
    points = Cloud.of(Observation(image.depth, image.masks, {}, camera)).points[::2, ::2].reshape(-1, 3)
    sun = Camera.looking(_TARGET + 3 * LIGHT, _TARGET, _SHADOW_MAP, _SHADOW_MAP, fov=30)
    columns, rows, distances = sun.project(points).T
    nearest = render(shapes, sun, _SHADOW_MAP, _SHADOW_MAP).depth
    shaded = ndimage.map_coordinates(nearest, (rows, columns), order=0, cval=np.inf) < distances - 0.012
    shade = ndimage.gaussian_filter((shaded & (points[:, 2] > -0.01)).reshape(height, width).astype(float), 1.0)
    colour = sum(image.colour[row::2, column::2] / 4 for row in (0, 1) for column in (0, 1))
    return np.asarray(colour * (1 - 0.2 * shade[..., None]), dtype=np.uint8)


@cache
def _panda() -> list[tuple[int, Array, Colour]]:
    """Each link's triangles, by colour, in the frames of `link_poses`."""
    names = [f"link{index}" for index in range(8)] + ["hand", "finger", "finger"]
    lifts = [0.0] * 8 + [-REACH, KNUCKLE - REACH, KNUCKLE - REACH]
    parts = []
    for link, (name, lift) in enumerate(zip(names, lifts, strict=True)):
        detailed = FOLDER / "meshes" / "visual" / f"{name}.obj"
        for triangles, colour in _mesh(detailed if detailed.exists() else FOLDER / "meshes/collision" / detailed.name):
            parts.append((link, (triangles + np.array([0, 0, lift])) * ((-1, -1, 1) if link == 10 else 1), colour))
    return parts


def _mesh(path: Path) -> list[tuple[Array, Colour]]:
    """Read a Wavefront file, whose colours are in a texture or in its materials."""
    from PIL import Image

    texture = np.asarray(Image.open(FOLDER / "meshes/visual/colors.png").convert("RGB")) / 255
    vertices, texels, faces = [], [], dict[Colour, list[list[int]]]()
    for kind, *words in filter(None, map(str.split, path.read_text(encoding="utf-8").splitlines())):
        if kind == "v":
            vertices.append([float(word) for word in words[:3]])
        elif kind == "vt":
            row, column = (1 - float(words[1])) % 1 * texture.shape[0], float(words[0]) % 1 * texture.shape[1]
            texels.append(tuple(texture[int(row), int(column)].round(1).tolist()))
        elif kind == "f":
            corners, texel = [int(word.split("/")[0]) - 1 for word in words], [*words[0].split("/"), ""][1]
            fan = [[corners[0], corners[i], corners[i + 1]] for i in range(1, len(corners) - 1)]
            faces.setdefault(texels[int(texel) - 1] if texel else _WHITE, []).extend(fan)
    return [(np.array(vertices)[np.array(indices)], colour) for colour, indices in faces.items()]
