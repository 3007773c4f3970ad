"""The entry point: picks a subcommand, and turns whatever ends it into a message and an exit status."""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from typing import Annotated, NoReturn

import typer

from bt_exec.cli.output import BAD_INPUT, BROKEN_PIPE, FAILED, INTERRUPTED, complain, news_on_stderr
from bt_exec.interrupts import HANG_UPS, plain_interrupts

# Only the chosen command is imported, so that `plan` never waits for torch.
COMMANDS = {
    "run": "Run one episode of a task.",
    "eval": "Run many episodes, and report how many succeed.",
    "plan": "Print the plan for a task.",
    "tree": "Print the behaviour tree that a task compiles to.",
    "check": "Validate a task without running it.",
    "export": "Write a task as a PDDL domain and problem.",
    "view": "Replay a recorded run.",
    "perceive": "Print the learned atoms of a recorded depth frame.",
    "doctor": "Check a real arm and camera, and calibrate them.",
    "collect": "Make training data in simulation.",
    "train": "Fit the networks to collected data.",
    "improve": "Fine-tune the choice of grasp from a robot's own runs.",
    "imitate": "Learn what to do next from demonstrations.",
    "list": "Show the built-in tasks.",
}


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run `bt-exec`, and exit with its status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    _prepare_streams()
    # Being killed, or losing the terminal, must stop the skill as Ctrl-C does. A signal that nohup ignores stays so.
    caught = [each for each in (signal.SIGTERM, *HANG_UPS) if signal.getsignal(each) is signal.SIG_DFL]
    for each in caught:
        signal.signal(each, signal.default_int_handler)
    try:
        with _exit_statuses(), news_on_stderr():
            build(arguments[:1])(arguments, prog_name="bt-exec")
    finally:
        for each in caught:
            signal.signal(each, signal.SIG_DFL)
    sys.exit(0)


def build(wanted: Sequence[str] = tuple(COMMANDS)) -> typer.Typer:
    """The application. Commands that are not `wanted` are there in name only, for the help page."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
        epilog="Start with: bt-exec run stack",
    )
    app.callback()(_root)
    for name, summary in COMMANDS.items():
        command = importlib.import_module(f"bt_exec.cli.{name}").command if name in wanted else _misplaced
        app.command(name, short_help=summary)(_exit_statuses()(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bt-exec {version('bt-exec')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan a robot's task, compile the plan into a behaviour tree, and tick it until the goal holds.

    Exit status: 0 success, 1 goal not reached or no plan, 2 bad input, 130 interrupted.
    """


def _misplaced() -> None:
    raise typer.BadParameter("the command must come first, as in: bt-exec run stack")


@contextlib.contextmanager
def _exit_statuses() -> Iterator[None]:
    """Wraps each command too, since typer would turn a broken pipe into status 1, which here means "no plan"."""
    try:
        from bt_exec.planning import TaskError
        from bt_exec.runtime.result import RunFailed
        from bt_exec.runtime.skill import StillRunning

        try:
            with plain_interrupts():
                yield
        except TaskError as error:
            complain(str(error))
            sys.exit(BAD_INPUT)
        except (StillRunning, RunFailed) as error:
            complain(str(error))
            sys.exit(FAILED)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        complain("interrupted", kind="bt-exec")
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        _drop_unwritten_output()
        sys.exit(BROKEN_PIPE)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
        _drop_unwritten_output()
        sys.exit(BAD_INPUT)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # The shell has closed it.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _drop_unwritten_output() -> None:
    """Python flushes stdout once more as it exits, and would report the same failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
