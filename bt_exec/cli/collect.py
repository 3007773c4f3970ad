"""`bt-exec collect`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_exec.cli.options import Arm, Jobs, Json, Ray
from bt_exec.cli.output import complain, print_json, printable, progress, stdout_to_stderr

Model = Annotated[
    str, Argument(metavar="MODEL", help="blocks, kitchen, tidy, grasp, slippery, or your own as module:curriculum.")
]


def command(
    model: Model = "blocks",
    out: Annotated[Path | None, Option(metavar="DIR", help="Where the shards go.", show_default="data/MODEL")] = None,
    trials: Annotated[int | None, Option(min=1, metavar="N", help="Made up to a multiple of 10.")] = None,
    round_: Annotated[int, Option("--round", min=0, max=4, metavar="N", help="Each round has its own seeds.")] = 0,
    weights: Annotated[Path | None, Option(metavar="DIR", help="Let these networks drive, for DAgger.")] = None,
    arm: Arm = None,
    jobs: Jobs = None,
    ray: Ray = None,
    json: Json = False,
) -> None:
    """Make training data from trials of single skills. Run it again to carry on."""
    from bt_exec.experiments.collect import collect
    from bt_exec.experiments.curricula import find_curriculum

    with stdout_to_stderr():
        curriculum, began = find_curriculum(model), time.monotonic()
        out, trials = out or Path("data", curriculum.name), trials or curriculum.trials
        with progress(f"collect {curriculum.name}", trials) as update:
            new = collect(model, out, trials, round_, weights, jobs, ray, lambda done: update(done, "trials"), arm)
    if arm is not None and new < trials:
        complain(f"{out} already had shards of round {round_}, kept whichever arm made them", kind="warning")
    seconds = time.monotonic() - began
    if json:
        print_json({"model": curriculum.name, "out": str(out), "trials": trials, "new": new, "wall_seconds": seconds})
    else:
        print(printable(f"{out}: {new} new trials in {seconds:.0f} s, {new / seconds:.1f} a second"))
