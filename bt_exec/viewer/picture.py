"""One picture of a video: the scene, the tree beside it, and the latest decision beneath."""

from __future__ import annotations

import contextlib
import functools

from PIL import Image, ImageDraw, ImageFont

from bt_exec.viewer.branch_rows import Row, branch_rows, trunk_beside
from bt_exec.viewer.narrator import counted
from bt_exec.viewer.progress import Progress

SCENE = (560, 432)
_TREE_WIDTH = 400
_CAPTION_HEIGHT = 48
_ROW = 23
_INDENT = 13
_MARGIN = 16
_SMOOTHING = 4

_PANEL, _CAPTION, _BAND, _WIRE, _TEXT, _MUTED = "#141a24", "#0b0f16", "#1e3050", "#46536a", "#e6ebf3", "#93a0b5"
_TONES = {"running": "#62a3ff", "success": "#43c995", "failure": "#ff737c", "halted": "#f2b04a", "idle": _WIRE}
_MARK_TONES = {
    **dict.fromkeys(("fail", "failure"), _TONES["failure"]),
    **dict.fromkeys(("retry", "back"), _TONES["halted"]),
    **dict.fromkeys(("plan", "replan"), "#b297ff"),
    "disturbance": "#f77fd0",
    "success": _TONES["success"],
}
INKS = (_PANEL, _CAPTION, _BAND, _TEXT, _MUTED, *_TONES.values(), *_MARK_TONES.values())
"""The flat colours, which a GIF's palette must keep."""

_SHAPES = {  # in hundredths of a square
    "running": (15, 5, 95, 50, 15, 95),
    "success": (0, 56, 15, 41, 36, 62, 85, 10, 100, 25, 36, 92),
    "failure": (8, 22, 22, 8, 50, 36, 78, 8, 92, 22, 64, 50, 92, 78, 78, 92, 50, 64, 22, 92, 8, 78, 36, 50),
    "halted": (12, 12, 88, 12, 88, 88, 12, 88),
    "idle": (50, 22, 78, 50, 50, 78, 22, 50),
}


def compose(scene: Image.Image | None, progress: Progress, caption: dict[str, str] | None, clock: str) -> Image.Image:
    """`scene` has the size `SCENE`. Without one, the tree has a wider panel to itself."""
    left = SCENE[0] if scene else 0
    picture = Image.new("RGB", (left + (_TREE_WIDTH if scene else 720), SCENE[1] + _CAPTION_HEIGHT), _PANEL)
    if scene:
        picture.paste(scene)
    pen = ImageDraw.Draw(picture)
    right = picture.width - _MARGIN
    _draw_tree(picture, progress, left + _MARGIN, right, clock)
    pen.rectangle((0, SCENE[1], *picture.size), _CAPTION)
    if caption:
        tone = _MARK_TONES.get(caption["mark"], _TEXT)
        fonts = [_font(size, bold=True) for size in (19, 17, 15, 13)]
        font = next((font for font in fonts if font.getlength(caption["text"]) <= right - _MARGIN), fonts[-1])
        _write(pen, _MARGIN, SCENE[1] + _CAPTION_HEIGHT // 2, caption["text"], right - _MARGIN, font, tone)
    return picture


def _draw_tree(picture: Image.Image, progress: Progress, left: int, right: int, clock: str) -> None:
    pen = ImageDraw.Draw(picture)
    rows = _rows(progress, (SCENE[1] - _MARGIN) // _ROW, clock)
    current = progress.running if progress.branches else {progress.unfolded}
    last_at_depth: dict[int, int] = {}
    for place, (node, depth, text, note) in enumerate(rows):
        x, y = left + depth * _INDENT, 20 + place * _ROW
        if node is None:
            _write(pen, x, y, f"… {text}", right - x, _font(13), _MUTED)
            continue
        status = progress.status(node)
        is_current = node.step is not None and node.step in current
        if is_current:
            pen.rounded_rectangle((x - 4, y - 11, right + 6, y + 10), 5, _BAND)
        if depth:
            pen.line([(x - _INDENT + 5, last_at_depth[depth - 1] + 9), (x - _INDENT + 5, y), (x - 3, y)], _WIRE)
        last_at_depth[depth] = y
        picture.paste(_TONES[status], (x, y - 6), _shape(status))
        tone = _TONES[status] if status == "failure" and node not in progress.trunk else _TEXT
        faint = status == "idle" or node in progress.trunk
        note = _shortened(note, (right - x) / 2, _font(13)) if depth else note
        room = right - x - 26 - _font(13).getlength(note)
        _write(pen, x + 18, y, text, room, _font(14, bold=is_current), _MUTED if faint else tone)
        pen.text((right, y), note, _MUTED, _font(13), anchor="rm")


def _rows(progress: Progress, room: int, clock: str) -> list[Row]:
    """The trunk, the steps near the current one, and as many conditions as fit."""
    trunk = trunk_beside(progress, room)
    rows = [
        Row(node, node.depth, node.name, counted(progress.replans, "replan") if node.limit else "") for node in trunk
    ]
    rows[:1] = [root._replace(note=clock) for root in rows[:1]]
    if progress.branches:
        below = trunk[-1].depth + 1
        return rows + [row._replace(depth=below + row.depth) for row in branch_rows(progress, room - len(rows))]
    shown = progress.window(room - len(rows) - (0 if progress.unfolded is None else 4))
    spare = room - len(rows) - len(shown)
    for index in shown:
        step = progress.steps[index]
        attempts = progress.attempts.get(index, 0)
        rows.append(Row(step, step.depth, f"{index + 1}. {step.name}", f"attempt {attempts}" if attempts > 1 else ""))
        if index == progress.unfolded:
            rows.extend(Row(node, node.depth, node.name, belief) for node, belief in progress.conditions(step, spare))
    return rows


def _write(
    pen: ImageDraw.ImageDraw, x: int, y: int, text: str, room: float, font: ImageFont.FreeTypeFont, tone: str
) -> None:
    pen.text((x, y), _shortened(text, room, font), tone, font, anchor="lm")


def _shortened(text: str, room: float, font: ImageFont.FreeTypeFont) -> str:
    text = text[:200]
    while len(text) > 1 and font.getlength(text) > room:
        text = text[:-2] + "…"
    return text


@functools.cache
def _shape(status: str) -> Image.Image:
    """A status's mark, as a mask. Pillow's polygons have hard edges, so it is drawn large and then reduced."""
    side = 12 * _SMOOTHING
    mask = Image.new("L", (side, side))
    ImageDraw.Draw(mask).polygon([place * side / 100 for place in _SHAPES[status]], 255)
    return mask.reduce(_SMOOTHING)


@functools.cache
def _font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """A system font if there is one, since Pillow's own has few letters beyond ASCII."""
    names = ("DejaVuSans-Bold.ttf", "Arial Bold.ttf", "arialbd.ttf") if bold else ("DejaVuSans.ttf", "Arial.ttf")
    for name in names:
        with contextlib.suppress(OSError):
            return ImageFont.truetype(name, size)
    font = ImageFont.load_default(size)
    assert isinstance(font, ImageFont.FreeTypeFont), "Pillow was built without FreeType"
    return font
