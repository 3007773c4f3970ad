"""`bt-exec improve`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bt_exec.cli.options import Json
from bt_exec.cli.output import print_json, printable, stdout_to_stderr
from bt_exec.experiments.improve import improve


def command(
    domain: Annotated[str, Argument(metavar="DOMAIN", help="tidy, whose skills choose a grasp.")],
    experience: Annotated[Path, Option(metavar="DIR", help="What `run` or `eval` kept with --experience.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where better weights go, for --weights.")],
    start: Annotated[
        Path | None, Option("--from", metavar="DIR", help="Begin with these weights, not the shipped ones.")
    ] = None,
    json: Json = False,
) -> None:
    """Fine-tune the choice of grasp from a robot's own attempts. Weights are written only if they are better."""
    with stdout_to_stderr():
        found = improve(domain, experience, out, start)
    if json:
        print_json(asdict(found) | {"domain": domain, "weights": found.weights and str(found.weights)})
        return
    print(f"{found.attempts} grasps, of which {found.failures} failed.")
    if found.before and found.after:
        print(f"  {'Each held out in turn':48}  before   after")
        print(
            f"  {'One that held is scored above one that failed':48}  {found.before.auc:6.1%}  {found.after.auc:6.1%}"
        )
        print(f"  {'Log loss; lower is better':48}  {found.before.log_loss:6.3f}  {found.after.log_loss:6.3f}")
    for finding in found.findings:
        print(finding)
    if found.weights is None:
        print(f"No weights are written, since {found.verdict}. More experience may change that.")
    else:
        print(printable(f"Wrote {found.weights}, since {found.verdict}. Run with: --weights {out}"))
