"""The closing summary of a run."""

from __future__ import annotations

from rich.text import Text

from bt_exec.trees.export.labels import printable
from bt_exec.viewer.narrator import counted
from bt_exec.viewer.progress import Progress


def summarise(progress: Progress, judged: bool | None) -> Text:
    """The verdict, the figures and, for a failure, its cause. `judged` is None where there is no truth to judge by."""
    finished = progress.finished
    if finished is None:
        return Text("Stopped before a verdict", "bold red")
    if finished["success"]:
        verdict = ("False success", "bold red") if judged is False else ("Success", "bold green")
    else:
        verdict = ("Success", "bold yellow") if judged else ("Failure", "bold red")
    figures = [
        counted(progress.all_attempts, "attempt"),
        counted(finished["retries"], "retry", "retries"),
        counted(finished["replans"], "replan"),
    ]
    if disturbances := sum(decision["mark"] == "disturbance" for decision in progress.decisions):
        figures.append(counted(disturbances, "disturbance"))
    summary = Text.assemble(verdict, f" after {progress.time:.1f} s: {', '.join(figures)}")
    if finished["success"] and judged is False:
        summary.append("\nThe goal was believed, but does not really hold.")
    elif not finished["success"]:
        summary.append(f"\nReason: {printable(finished['reason'])}")
        cause = progress.decisions[progress.decisions[-1]["cause"]]
        if judged:
            summary.append("\nThe goal really holds, though the tree gave up.")
        elif cause is not progress.decisions[-1]:
            summary.append(f"\nCause, at {cause['t']:.1f} s: {cause['text']}")
    return summary
