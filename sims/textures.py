"""Made-up textures. A thing's is (6, SIDE, SIDE, 3) uint8: a picture for each face of the box about it."""

from __future__ import annotations

import colorsys
import string
from functools import cache
from random import Random

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bt_exec.robot.observation import Array
from bt_exec.sims.raster import Colour

SIDE = 48  # pixels
TILE = 256  # pixels, of the table's


def plain(colour: Colour, random: Random) -> Array:
    """One colour, with a grain."""
    return _grained([_filled(colour)] * 6, random)


def labelled(colour: Colour, random: Random) -> Array:
    """A label on most faces, which covers up to a quarter of each."""
    faces, paper = [_filled(colour) for _ in range(6)], random_colour(random)
    for face in random.sample(faces, 4):
        size = random.randint(SIDE // 4, SIDE // 2), random.randint(SIDE // 4, SIDE // 2)
        corner = (random.randint(4, SIDE - size[0] - 4), random.randint(4, SIDE - size[1] - 4))
        face.paste(_print(paper, random, marks=2).resize(size), corner)
    return _grained(faces, random)


def printed(colour: Colour, random: Random, marks: int | None = None) -> Array:
    """Bands, pictures and writing all over, as on a packet. Unless its `marks` are counted, its faces may differ."""
    marks, motley = (marks, 0.0) if marks else (random.choice((1, 3, 5, 8, 12)), random.choice((0.0, 0.3, 0.6)))
    faces = [_print(random_colour(random) if random.random() < motley else colour, random, marks) for _ in range(6)]
    for _ in range(random.choice((0, 1, 2)) if motley else 0):  # a band or a lid, all the way round
        start, ink = random.choice((0, random.randrange(SIDE), SIDE - 5)), _ink(random_colour(random))
        end = start + random.randint(3, 14)
        for side in (0, 3):
            ImageDraw.Draw(faces[side]).rectangle((start, 0, end, SIDE), ink)
            ImageDraw.Draw(faces[side + 1]).rectangle((0, start, SIDE, end), ink)
    return _grained(faces, random)


def table_top(random: Random) -> Array:
    """(TILE, TILE, 3) uint8, for each metre: wood, stone or a checked cloth."""
    kind = random.choice(("wood", "wood", "stone", "cloth"))
    if kind == "wood":
        base = colorsys.hsv_to_rgb(random.uniform(0.06, 0.11), random.uniform(0.2, 0.5), random.uniform(0.6, 0.9))
        pattern = 0.07 * _mottle(random, TILE, 64, 3) + 0.03 * _mottle(random, TILE, 160, 12)
    else:
        base = colorsys.hsv_to_rgb(random.random(), random.uniform(0, 0.25), random.uniform(0.45, 0.9))
        stripes = np.arange(TILE) // random.choice((8, 16)) % 2
        pattern = 0.06 * _mottle(random, TILE, 90, 90) if kind == "stone" else -0.1 * np.add.outer(stripes, stripes)
    return np.asarray((255 * np.array(base) * (1 + pattern[..., None])).clip(0, 255), np.uint8)


def random_colour(random: Random) -> Colour:
    """Any, with white, grey and black as common as they are on packets."""
    if random.random() < 0.3:
        return colorsys.hsv_to_rgb(
            random.random(), random.uniform(0, 0.12), random.choice((0.95, 0.9, random.random()))
        )
    return colorsys.hsv_to_rgb(random.random(), random.uniform(0.25, 1), random.uniform(0.4, 1))


def _filled(colour: Colour) -> Image.Image:
    return Image.new("RGB", (SIDE, SIDE), _ink(colour))


def _print(colour: Colour, random: Random, marks: int) -> Image.Image:
    pen = ImageDraw.Draw(face := _filled(colour))
    for _ in range(marks):
        ink, kind = _ink(random_colour(random)), random.choice(("band", "patch", "oval", "photo", "text", "text"))
        (x, y), (wide, high) = (random.randint(-4, SIDE - 8) for _ in "xy"), (random.randint(5, 30) for _ in "xy")
        if kind == "band":
            pen.rectangle(random.choice(((0, y, SIDE, y + high // 2), (x, 0, x + wide // 2, SIDE))), ink)
        elif kind == "text":
            pen.text((x, y), "".join(random.choices(string.ascii_letters, k=7)), ink, _font(random.choice((6, 9, 14))))
        elif kind == "photo":
            dots = np.random.default_rng(random.getrandbits(32)).normal(0, 1, (random.randint(3, 12), 8, 3))
            photo = (ink + 25 * dots + 45 * dots[..., :1]).clip(0, 255).astype(np.uint8)
            face.paste(Image.fromarray(photo).resize((wide + 6, high + 6)), (x, y))
        else:
            (pen.rectangle if kind == "patch" else pen.ellipse)((x, y, x + wide, y + high), ink)
    return face


def _grained(faces: list[Image.Image], random: Random) -> Array:
    grain = 1 + random.uniform(0.01, 0.08) * _mottle(random, SIDE, 16, random.choice((3, 16)))
    return np.asarray((np.stack([np.asarray(face) for face in faces]) * grain[..., None]).clip(0, 255), np.uint8)


def _mottle(random: Random, side: int, down: int, across: int) -> Array:
    """(side, side), smooth, about 0, with so many bumps each way."""
    bumps = np.random.default_rng(random.getrandbits(32)).standard_normal((down, across), np.float32)
    return np.asarray(Image.fromarray(bumps).resize((side, side), Image.Resampling.BICUBIC))


def _ink(colour: Colour) -> tuple[int, int, int]:
    return round(colour[0] * 255), round(colour[1] * 255), round(colour[2] * 255)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
