"""`bt-exec perceive`: the learned atoms of a recorded frame."""

from __future__ import annotations

import io
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from bt_exec.cli.options import Json, Weights
from bt_exec.cli.output import complain, print_json, stdout_to_stderr
from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError
from bt_exec.threads import one_thread

if TYPE_CHECKING:
    from PIL.Image import Image

    from bt_exec.robot.observation import Observation


def command(
    frame: Annotated[
        Path,
        Argument(
            metavar="FRAME",
            help="A PCD or PLY file, a RealSense or ROS bag, or a folder of depth.png, colour.png, camera.json.",
        ),
    ],
    background: Annotated[str, Option(metavar="IDS", help="The mask ids that are not objects.")] = "0,1",
    weights: Weights = None,
    picture: Annotated[Path | None, Option(metavar="FILE.png", help="Draw the table, objects and atoms.")] = None,
    json: Json = False,
    masks: Annotated[
        Literal["true", "found"] | None,
        Option(help="The frame's own, or those found from colour and depth.", show_default="its own, if it has any"),
    ] = None,
    masks_out: Annotated[
        Path | None, Option(metavar="FILE.png", help="Write the masks: 0 nothing, 1 table, and each object's id.")
    ] = None,
    index: Annotated[
        int | None,
        Option("--frame", metavar="N", min=0, help="Which of a bag's, from 0.", show_default="the first with colour"),
    ] = None,
    depth_topic: Annotated[str | None, Option(metavar="TOPIC", help="A ROS bag's depth images.")] = None,
    colour_topic: Annotated[
        str | None, Option(metavar="TOPIC", help="The colour images that are aligned with them, or none.")
    ] = None,
    info_topic: Annotated[str | None, Option(metavar="TOPIC", help="The depth images' CameraInfo.")] = None,
    depth_scale: Annotated[
        float | None, Option(metavar="METRES", help="One unit of a bag's depth.", show_default="the bag's own")
    ] = None,
) -> None:
    """Print the probability of each learned atom in a recorded depth frame. Objects are named by mask id."""
    ids = background.replace(",", " ").split()
    if not all(re.fullmatch(r"-?[0-9]{1,18}", word) for word in ids):
        raise TaskError(f"--background takes mask ids with commas between them, such as 0,1, not {background!r}")
    if weights is not None and not weights.is_dir():
        raise TaskError("--weights names no folder", weights)
    _check_outputs(frame, {"--picture": picture, "--masks-out": masks_out})

    with stdout_to_stderr(), one_thread():
        from bt_exec.vision.files.frames import BagChoice, read_recording

        choice = BagChoice(index, depth_topic, colour_topic, info_topic, depth_scale)
        recording = read_recording(frame, [int(word) for word in ids], masks, choice)
        observation, unit = recording.observation, recording.unit
        for warning in recording.warnings:
            complain(warning, kind="warning")
        if not observation.ids and recording.table:
            why = "were found on the table" if recording.found else "are left, since every mask id is in --background"
            complain(f"{frame}: no objects {why}", kind="warning")

        from bt_exec.experiments.frame import frame_atoms

        atoms = frame_atoms(observation, weights) if observation.ids else {}

    if picture is not None:
        from bt_exec.viewer.frame_picture import draw_frame

        png = io.BytesIO()
        (draw_frame(observation, atoms) if recording.table else _as_seen(observation)).save(png, "PNG")
        write_atomic(picture, png.getvalue())
    if masks_out is not None:
        write_atomic(masks_out, _masks_png(observation, masks_out))
    source = {key: value for key, value in asdict(recording.bag).items() if value is not None} if recording.bag else {}
    if json:
        answers = {str(atom): None if p is None else float(p) for atom, p in atoms.items()}
        reading = {"depth_scale": unit.metres, "depth_unit": str(unit), "warnings": recording.warnings}
        origin = {"masks": "found"} if recording.found else {}
        bag = {"bag": source, "table": recording.table} if source else {}
        print_json({"atoms": answers, **(reading if answers or source else {}), **origin, **bag})
        return
    if source:
        complain("read " + ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in source.items()), kind="note")
    if recording.found and (count := len(observation.ids)):
        complain(f"found {count} object{'s' * (count > 1)}, numbered from left to right", kind="note")
    complain(f"depth is read in {unit}", kind="note")
    width = max((len(str(atom)) for atom in atoms), default=0)
    for atom, p in sorted(atoms.items(), key=lambda item: 1 if item[1] is None else 0 if item[1] >= 0.5 else 2):
        verdict = "cannot see" if p is None else f"{'true' if p >= 0.5 else 'false':5}  {p:.2f}"
        print(f"{atom!s:{width}}  {verdict}")


def _check_outputs(frame: Path, outputs: dict[str, Path | None]) -> None:
    """Found masks may become a frame's mask.png, but never replace one."""
    from bt_exec.vision.files.bags import MAGIC
    from bt_exec.vision.files.folder import files_of

    parts = {path.name for path in files_of(frame)}
    recorded = [frame, *(part for suffix in (*MAGIC, ".zstd", ".yaml") for part in frame.glob(f"*{suffix}"))]
    for flag, path in outputs.items():
        if path is None:
            continue
        if path.suffix.lower() != ".png":
            raise TaskError(f"{flag} writes a .png file", path)
        inside = path.name.lower() in parts and path.resolve().parent == frame.resolve()
        if path.exists() and any(part.exists() and path.samefile(part) for part in recorded):
            raise TaskError(f"{flag} would overwrite the recording", path)
        if inside and (flag, path.name, path.exists()) != ("--masks-out", "mask.png", False):
            raise TaskError(f"{flag} would overwrite a part of the frame", path)
        if [other.resolve() for other in outputs.values() if other].count(path.resolve()) > 1:
            raise TaskError(f"{' and '.join(outputs)} name the same file", path)
        check_writable(path)


def _as_seen(observation: Observation) -> Image:
    """With no table there is nothing to mark, so: the colour, beside the depth with the nearest the brightest."""
    import numpy as np
    from PIL import Image

    depth = observation.depth
    grey = np.where(depth > 0, np.interp(depth, np.percentile(depth[depth > 0], (2, 98)), (255, 60)), 0)
    panels = [observation.colour, np.dstack([grey.astype(np.uint8)] * 3)]
    return Image.fromarray(np.hstack([panel for panel in panels if panel is not None]))


def _masks_png(observation: Observation, path: Path) -> bytes:
    import numpy as np
    from PIL import Image

    masks, png = observation.masks * np.isin(observation.masks, [1, *observation.ids.values()]), io.BytesIO()
    if masks.max() > 65535:
        raise TaskError(f"the mask id {masks.max()} is too large for a PNG, which holds up to 65535", path)
    Image.fromarray(masks.astype(np.uint8 if masks.max() < 256 else np.uint16)).save(png, "PNG")
    return png.getvalue()
