"""A picture of what `bt-exec doctor` saw: the table, the objects, and where the arm should be."""

from __future__ import annotations

import textwrap
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bt_exec.cell.doctor.examination import Examination
from bt_exec.viewer.frame_picture import COLOURS, FAINT, INK, LINE, PAPER, draw_names, draw_scene
from bt_exec.vision.units import Extent

_PANEL, _LETTERS = 520, 50  # pixels across, and letters to a line
_GOOD, _BAD = COLOURS[1], COLOURS[4]
_INKS = {"ok": _GOOD, "warn": COLOURS[3], "fail": _BAD, "skip": FAINT}


def draw_examination(examination: Examination) -> Image.Image:
    """The frame, beside the checks."""
    observation = examination.seen
    assert observation is not None
    if (extent := Extent.of(observation)) and extent.misfit(1.0) > 1:
        observation = replace(observation, depth=observation.depth / extent.distance)
    scene, rows = draw_scene(observation), []
    for line in examination.lines:
        for index, text in enumerate(textwrap.wrap(line.words, _LETTERS)):
            rows.append((line.check * (not index), _INKS[line.status], text))
    if examination.arm is not None:
        rows += [("", INK, ""), ("dots", _GOOD, "the arm is where it should be"), ("dots", _BAD, "it is not")]
    picture = Image.new("RGB", (scene.width + _PANEL, max(scene.height, LINE * (len(rows) + 2))), PAPER)
    pen, zoom = ImageDraw.Draw(scene), scene.width / observation.depth.shape[1]
    if examination.arm is not None:
        likeness = examination.arm.likeness
        some = np.random.default_rng(0).permutation(len(likeness.points))[:1500]
        places = (observation.camera.project(likeness.points[some])[:, :2] + 0.5) * zoom
        for (x, y), found in zip(places, likeness.found[some], strict=True):
            pen.rectangle((x - 1, y - 1, x, y), _GOOD if found else _BAD)
    draw_names(pen, observation, zoom)
    picture.paste(scene)
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    for index, (check, ink, text) in enumerate(rows, 1):
        pen.text((scene.width + 16, LINE * index), check, ink, font)
        pen.text((scene.width + 110, LINE * index), text, INK, font)
    return picture
