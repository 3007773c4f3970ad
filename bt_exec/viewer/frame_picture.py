"""A picture of a recorded frame, with the table, the objects and the atoms that were found in it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from bt_exec.planning import Atom
from bt_exec.robot.observation import Array, Observation
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.files.frames import unproject
from bt_exec.vision.table import table_height

HEIGHT, PANEL, LINE = 600, 270, 22
PAPER, INK, FAINT, TABLE = (24, 26, 31), (240, 240, 240), (150, 155, 165), (176, 190, 205)
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ((230, 159, 0), (86, 180, 233), (0, 158, 115), (240, 228, 66), (213, 94, 0), (204, 121, 167), (0, 114, 178))


def draw_frame(observation: Observation, atoms: Mapping[Atom, float | None]) -> Image.Image:
    """The shaded scene with an arrow for each true relation, beside a list of the atoms that are true or unseen."""
    scene, table = draw_scene(observation), table_height(Cloud.of(observation)) or 0.0
    zoom = scene.width / observation.depth.shape[1]
    true = {atom: p for atom, p in atoms.items() if p is not None and p >= 0.5}
    unseen = [atom for atom, p in atoms.items() if p is None]
    lines = [(str(atom), f"{p:.2f}", INK) for atom, p in true.items()]
    lines += [(str(atom), "cannot see", FAINT) for atom in unseen]
    lines += [("false atoms", str(len(atoms) - len(lines)), FAINT)]

    picture = Image.new("RGB", (scene.width + PANEL, max(HEIGHT, LINE * (len(lines) + 4))), PAPER)
    picture.paste(scene)
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(16)
    for index, (text, value, colour) in enumerate(lines):
        pen.text((scene.width + 16, LINE * (index + 1)), text, colour, font)
        pen.text((picture.width - 16, LINE * (index + 1)), value, colour, font, anchor="ra")
    bottom = picture.height - 2 * LINE
    pen.rectangle((scene.width + 16, bottom + 2, scene.width + 30, bottom + 16), TABLE)
    below = observation.camera.pose[2, 3] - table
    pen.text((scene.width + 38, bottom), f"table, {below:.2f} m below camera", FAINT, font)

    centres = _centres(observation, zoom)
    for atom in true:
        if len(atom.args) == 2 and set(atom.args) <= centres.keys():
            _arrow(pen, font, centres[atom.args[0]], centres[atom.args[1]], atom.predicate)
    draw_names(pen, observation, zoom)
    return picture


def draw_scene(observation: Observation) -> Image.Image:
    """The frame at a size to look at, with the table and each object tinted."""
    rows, columns = observation.depth.shape
    zoom, table = min(HEIGHT / rows, 2 * HEIGHT / columns), table_height(Cloud.of(observation)) or 0.0
    size = max(1, round(columns * zoom)), max(1, round(rows * zoom))
    return Image.fromarray(_shade(observation, table)).resize(size)


def draw_names(pen: ImageDraw.ImageDraw, observation: Observation, zoom: float) -> None:
    for name, (x, y) in _centres(observation, zoom).items():
        pen.text((x, y), name, INK, ImageFont.load_default(20), anchor="mm", stroke_width=3, stroke_fill=PAPER)


def _centres(observation: Observation, zoom: float) -> dict[str, Array]:
    masks = {name: observation.masks == label for name, label in observation.ids.items()}
    return {name: _middle(mask) * zoom for name, mask in masks.items() if mask.any()}


def _middle(mask: Array) -> Array:
    """The column and row deepest inside a mask. Its centroid may lie on whatever stands in front of it."""
    inside = ndimage.gaussian_filter(mask.astype(float), np.sqrt(mask.sum()) / 8, mode="constant") * mask
    return np.array(np.unravel_index(inside.argmax(), mask.shape))[::-1]


def _shade(observation: Observation, table: float) -> Array:
    """(H, W, 3) uint8, lit from above so that level faces stand out; over the colour image, if there is one."""
    depth = np.nan_to_num(observation.depth)
    points = unproject(depth, observation.camera)
    down, across = (np.roll(points, -2, axis) - np.roll(points, 2, axis) for axis in (0, 1))
    normals = np.cross(down, across)
    light = 0.55 + 0.45 * np.abs(normals[..., 2]) / np.maximum(np.linalg.norm(normals, axis=-1), 1e-12)
    colours = np.where((np.abs(points[..., 2] - table) < 0.015)[..., None], TABLE, (95, 95, 95))
    for index, label in enumerate(observation.ids.values()):
        colours[observation.masks == label] = COLOURS[index % len(COLOURS)]
    shaded = np.where((depth > 0)[..., None], colours * light[..., None], PAPER)
    if observation.colour is None:
        return shaded.astype(np.uint8)
    labels = np.where(np.isin(observation.masks, list(observation.ids.values())), observation.masks, 0)
    share = np.where(labels > 0, 0.65, 0.3)[..., None]
    outlines = (ndimage.minimum_filter(labels, 3) != ndimage.maximum_filter(labels, 3))[..., None]
    return np.where(outlines, INK, share * shaded + (1 - share) * observation.colour[..., :3]).astype(np.uint8)


def _arrow(
    pen: ImageDraw.ImageDraw, font: ImageFont.FreeTypeFont | ImageFont.ImageFont, start: Array, end: Array, text: str
) -> None:
    along = (end - start) / max(float(np.linalg.norm(end - start)), 1.0)
    side = np.array([-along[1], along[0]])
    tail, tip = start + 14 * along, end - 14 * along
    pen.line([*tail, *(tip - 8 * along)], PAPER, 4)
    pen.polygon([*tip, *(tip - 12 * along + 7 * side), *(tip - 12 * along - 7 * side)], PAPER)
    x, y = (start + end) / 2 - 22 * side
    pen.text((x, y), text, INK, font, anchor="mm", stroke_width=2, stroke_fill=PAPER)
