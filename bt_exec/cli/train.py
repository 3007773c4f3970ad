"""`bt-exec train`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from bt_exec.cli.collect import Model
from bt_exec.cli.options import Json
from bt_exec.cli.output import print_json, printable, progress, stdout_to_stderr


def command(
    model: Model = "blocks",
    data: Annotated[Path | None, Option(metavar="DIR", help="What `collect` made.", show_default="data/MODEL")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where MODEL.safetensors goes.")] = Path("runs/weights"),
    steps: Annotated[int | None, Option(min=1, metavar="N", help="Batches to train on.")] = None,
    start: Annotated[Path | None, Option("--from", metavar="DIR", help="Begin with these weights.")] = None,
    device: Annotated[str, Option(metavar="NAME", help="cpu, cuda, or auto for a GPU if there is one.")] = "auto",
    json: Json = False,
) -> None:
    """Fit a model, and report its errors on held-out trials. Run it again to carry on after it was killed."""
    from bt_exec.experiments.curricula import find_curriculum
    from bt_exec.experiments.train import train

    with stdout_to_stderr():
        curriculum = find_curriculum(model)
        data, steps = data or Path("data", curriculum.name), steps or curriculum.steps
        with progress(f"train {curriculum.name}", steps) as update:
            errors = train(curriculum, data, out, steps, start, device, lambda n, loss: update(n, f"loss {loss:.3f}"))
    weights = out / f"{curriculum.name}.safetensors"
    if json:
        print_json({"model": curriculum.name, "weights": str(weights), "steps": steps, "held_out": errors})
        return
    print(printable(f"Wrote {weights}. On held-out trials:"))
    for head, found in errors.items():
        if "wrong" in found:
            figure = f"{found['wrong']:.2%} wrong"
        else:
            figure = f"{found['median_mm']:.1f} mm off at the median, {found['p95_mm']:.1f} at the 95th percentile"
        print(printable(f"  {head:{max(map(len, errors))}}  {figure}, of {found['questions']:.0f}"))
