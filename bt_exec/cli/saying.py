"""`--say`, which `run` and `plan` share: a goal in plain words."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

from typer import Option

from bt_exec.cli.output import agreed, printable
from bt_exec.planning import State, Task, TaskError

Say = Annotated[str | None, Option("--say", metavar="TEXT", help="A command in words, which replaces the task's goal.")]
Llm = Annotated[
    str | None,
    Option("--llm", metavar="URL", help="For --say: the base of an OpenAI-compatible API. The key is BT_EXEC_LLM_KEY."),
]
LlmModel = Annotated[str | None, Option("--llm-model", metavar="NAME", help="For --say: the model to ask.")]
LlmTimeout = Annotated[
    float | None, Option("--llm-timeout", metavar="SECONDS", help="For --say: the wait for a reply.", show_default="60")
]
Yes = Annotated[bool, Option("--yes", help="On a real robot, pursue the goal of --say without asking.")]

Ask = Callable[[Task, State], list[str]]


def asker(say: str | None, url: str | None, model: str | None, timeout: float | None) -> Ask | None:
    """What turns the command into a goal, if there is one. Bad flags are refused now, before any robot connects."""
    flags = {"--llm": url, "--llm-model": model, "--llm-timeout": timeout}
    if say is None:
        if given := [flag for flag, value in flags.items() if value is not None]:
            raise TaskError(f"{given[0]} is for --say, and does nothing alone")
        return None
    if not url or not model:
        raise TaskError("--say needs --llm URL and --llm-model NAME, which have no defaults")
    from bt_exec.language import goal_from_words
    from bt_exec.language.chat import TIMEOUT, Chat

    Chat(url, model, timeout=(seconds := TIMEOUT if timeout is None else timeout))
    return lambda task, state: goal_from_words(task, say, url=url, model=model, believed=state, timeout=seconds)


def announced(ask: Ask, confirm: bool) -> Ask:
    """The same, but the goal is printed and, if need be, confirmed."""

    def aim(task: Task, believed: State) -> list[str]:
        goal = ask(task, believed)
        print(printable("\n  ".join(["The model's goal:", *goal])), flush=True)
        if confirm and not agreed("Move the robot to reach it?"):
            raise TaskError("the goal was not confirmed, so nothing has moved; answer yes, or pass --yes")
        return goal

    return aim
