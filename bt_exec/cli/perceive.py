"""`bt-exec perceive`: the learned atoms of a recorded frame."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from bt_exec.cli.options import Json, Weights
from bt_exec.cli.output import complain, print_json, stdout_to_stderr
from bt_exec.experiments.threads import one_thread
from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError

if TYPE_CHECKING:
    from bt_exec.robot.observation import Observation


def command(
    frame: Annotated[
        Path,
        Argument(metavar="FRAME", help="A PCD or PLY file, or a folder of depth.png, colour.png, camera.json."),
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
) -> None:
    """Print the probability of each learned atom in a recorded depth frame. Objects are named by mask id."""
    ids = background.replace(",", " ").split()
    if not all(re.fullmatch(r"-?[0-9]{1,18}", word) for word in ids):
        raise TaskError(f"--background takes mask ids with commas between them, such as 0,1, not {background!r}")
    if weights is not None and not weights.is_dir():
        raise TaskError("--weights names no folder", weights)
    _check_outputs(frame, {"--picture": picture, "--masks-out": masks_out})

    with stdout_to_stderr(), one_thread():
        from bt_exec.vision.files.frames import read_recording

        recording = read_recording(frame, [int(word) for word in ids], masks)
        observation, unit = recording.observation, recording.unit
        for warning in recording.warnings:
            complain(warning, kind="warning")
        if not observation.ids:
            why = "were found on the table" if recording.found else "are left, since every mask id is in --background"
            complain(f"{frame}: no objects {why}", kind="warning")

        from bt_exec.experiments.frame import frame_atoms

        atoms = frame_atoms(observation, weights) if observation.ids else {}

    if picture is not None:
        from bt_exec.viewer.frame_picture import draw_frame

        png = io.BytesIO()
        draw_frame(observation, atoms).save(png, "PNG")
        write_atomic(picture, png.getvalue())
    if masks_out is not None:
        write_atomic(masks_out, _masks_png(observation, masks_out))
    if json:
        answers = {str(atom): None if p is None else float(p) for atom, p in atoms.items()}
        reading = {"depth_scale": unit.metres, "depth_unit": str(unit), "warnings": recording.warnings}
        print_json(
            {"atoms": answers, **(reading if answers else {}), **({"masks": "found"} if recording.found else {})}
        )
        return
    if recording.found and (count := len(observation.ids)):
        complain(f"found {count} object{'s' * (count > 1)}, numbered from left to right", kind="note")
    complain(f"depth is read in {unit}", kind="note")
    width = max((len(str(atom)) for atom in atoms), default=0)
    for atom, p in sorted(atoms.items(), key=lambda item: 1 if item[1] is None else 0 if item[1] >= 0.5 else 2):
        verdict = "cannot see" if p is None else f"{'true' if p >= 0.5 else 'false':5}  {p:.2f}"
        print(f"{atom!s:{width}}  {verdict}")


def _check_outputs(frame: Path, outputs: dict[str, Path | None]) -> None:
    """Found masks may become a frame's mask.png, but never replace one."""
    from bt_exec.vision.files.folder import files_of

    parts = {path.name for path in files_of(frame)}
    for flag, path in outputs.items():
        if path is None:
            continue
        if path.suffix.lower() != ".png":
            raise TaskError(f"{flag} writes a .png file", path)
        inside = path.name.lower() in parts and path.resolve().parent == frame.resolve()
        if inside and (flag, path.name, path.exists()) != ("--masks-out", "mask.png", False):
            raise TaskError(f"{flag} would overwrite a part of the frame", path)
        if [other.resolve() for other in outputs.values() if other].count(path.resolve()) > 1:
            raise TaskError(f"{' and '.join(outputs)} name the same file", path)
        check_writable(path)


def _masks_png(observation: Observation, path: Path) -> bytes:
    import numpy as np
    from PIL import Image

    masks, png = observation.masks * np.isin(observation.masks, [1, *observation.ids.values()]), io.BytesIO()
    if masks.max() > 65535:
        raise TaskError(f"the mask id {masks.max()} is too large for a PNG, which holds up to 65535", path)
    Image.fromarray(masks.astype(np.uint8 if masks.max() < 256 else np.uint16)).save(png, "PNG")
    return png.getvalue()
