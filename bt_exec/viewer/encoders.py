"""Pictures to GIF and MP4. Each picture comes with the number of times that it is shown."""

from __future__ import annotations

import contextlib
import io
import itertools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from PIL import Image, ImageColor

_PALETTE_SAMPLES = 12


def encode_gif(pictures: Sequence[tuple[Image.Image, int]], rate: int, inks: Sequence[str]) -> bytes:
    """One palette and no dithering, so that whatever stands still costs nothing after the first picture."""
    palette = _palette([picture for picture, _ in pictures], inks)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture, _ in pictures)
    gif = io.BytesIO()
    durations = [shown * 1000 // rate for _, shown in pictures]
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=durations if rest else durations[0], loop=0)
    return gif.getvalue()


def encode_mp4(pictures: Iterator[tuple[Image.Image, int]], rate: int) -> bytes:
    import imageio_ffmpeg

    first = next(pictures)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "video.mp4"
        options = ["-crf", "20", "-preset", "veryfast", "-movflags", "+faststart"]
        ffmpeg = imageio_ffmpeg.write_frames(str(path), first[0].size, fps=rate, quality=None, output_params=options)
        with contextlib.closing(ffmpeg):
            ffmpeg.send(None)
            for picture, shown in itertools.chain([first], pictures):
                for _ in range(shown):
                    ffmpeg.send(picture.tobytes())
        return path.read_bytes()


def _palette(pictures: Sequence[Image.Image], inks: Sequence[str]) -> Image.Image:
    """255 colours, which leaves one to mark the pixels that have not changed."""
    samples = pictures[:: max(1, len(pictures) // _PALETTE_SAMPLES)]
    width, height = samples[0].size
    sheet = Image.new("RGB", (width, height * len(samples)))
    for place, picture in enumerate(samples):
        sheet.paste(picture, (0, place * height))
    kept = [ImageColor.getrgb(ink) for ink in dict.fromkeys(inks)]
    # Coverage, unlike the usual median cut, gives a small block its shades beside a large table.
    found = sheet.quantize(255 - len(kept), Image.Quantize.MAXCOVERAGE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette([*itertools.chain(*kept), *found[: 3 * (255 - len(kept))]])
    return palette
