"""`bt-exec perceive`: the learned atoms of a recorded frame."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_exec.cli.options import Json, Weights
from bt_exec.cli.output import complain, print_json, stdout_to_stderr
from bt_exec.experiments.threads import one_thread
from bt_exec.files import check_writable, write_atomic
from bt_exec.planning import TaskError


def command(
    frame: Annotated[
        Path,
        Argument(metavar="FRAME", help="A labelled PCD or PLY file, or a folder of depth.png, mask.png, camera.json."),
    ],
    background: Annotated[str, Option(metavar="IDS", help="The mask ids that are not objects.")] = "0,1",
    weights: Weights = None,
    picture: Annotated[Path | None, Option(metavar="FILE.png", help="Draw the table, objects and atoms.")] = None,
    json: Json = False,
) -> None:
    """Print the probability of each learned atom in a recorded depth frame. Objects are named by mask id."""
    ids = background.replace(",", " ").split()
    if not all(re.fullmatch(r"-?[0-9]{1,18}", word) for word in ids):
        raise TaskError(f"--background takes mask ids with commas between them, such as 0,1, not {background!r}")
    if weights is not None and not weights.is_dir():
        raise TaskError("--weights names no folder", weights)
    if picture is not None:
        if picture.suffix.lower() != ".png":
            raise TaskError("--picture writes a .png file", picture)
        if picture.name.lower() in ("depth.png", "mask.png") and picture.resolve().parent == frame.resolve():
            raise TaskError("--picture would overwrite a part of the frame", picture)
        check_writable(picture)

    with stdout_to_stderr(), one_thread():
        from bt_exec.vision.files.frames import read_recording

        recording = read_recording(frame, [int(word) for word in ids])
        observation, unit = recording.observation, recording.unit
        for warning in recording.warnings:
            complain(warning, kind="warning")
        if not observation.ids:
            complain(f"{frame}: no objects, since every mask id is in --background", kind="warning")

        from bt_exec.experiments.frame import frame_atoms

        atoms = frame_atoms(observation, weights) if observation.ids else {}

    if picture is not None:
        from bt_exec.viewer.frame_picture import draw_frame

        png = io.BytesIO()
        draw_frame(observation, atoms).save(png, "PNG")
        write_atomic(picture, png.getvalue())
    if json:
        answers = {str(atom): None if p is None else float(p) for atom, p in atoms.items()}
        reading = {"depth_scale": unit.metres, "depth_unit": str(unit), "warnings": recording.warnings}
        print_json({"atoms": answers, **(reading if answers else {})})
        return
    complain(f"depth is read in {unit}", kind="note")
    width = max((len(str(atom)) for atom in atoms), default=0)
    for atom, p in sorted(atoms.items(), key=lambda item: 1 if item[1] is None else 0 if item[1] >= 0.5 else 2):
        verdict = "cannot see" if p is None else f"{'true' if p >= 0.5 else 'false':5}  {p:.2f}"
        print(f"{atom!s:{width}}  {verdict}")
