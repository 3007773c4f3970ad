"""From a command in words to a goal that has been checked, by way of a short exchange with a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from bt_exec.language.chat import TIMEOUT, Chat
from bt_exec.language.prompt import SCHEMA, correction, opening
from bt_exec.language.replies import read_reply
from bt_exec.planning import Atom, Task, TaskError

CORRECTIONS = 2  # errors that go back to the model


class Question(TaskError):
    """The model needs to know more before it can give a goal."""

    def __init__(self, question: str) -> None:
        super().__init__(f"the model asks: {question}")
        self.question, self.args = question, (question,)


class EmptyGoal(TaskError):
    """The model found nothing to do."""


class InvalidGoal(TaskError):
    """Every reply was wrong, though the server worked."""


def goal_from_words(
    task: Task,
    text: str,
    *,
    url: str,
    model: str,
    believed: Iterable[Atom | str] | None = None,
    key: str | None = None,
    timeout: float = TIMEOUT,
) -> list[str]:
    """The goal that a command asks for, ready for `Task.with_goal` or `Executor.set_goal`.

    `url` is the base of an OpenAI-compatible API. `believed` is what holds now, such as `Executor.survey()`; by
    default, the task's `init`. `key` is by default that of BT_EXEC_LLM_KEY. `timeout` is seconds for each reply.

    It raises `Question` if the model asks one, and `TaskError` if there is no valid goal for any other reason.
    """
    if not isinstance(text, str) or not text.strip():
        raise TaskError("the command is empty; say what the robot should do")
    chat, messages = Chat(url, model, key, timeout), opening(task, task.state(believed), text)
    for _ in range(1 + CORRECTIONS):
        reply = chat.ask(messages, SCHEMA)
        try:
            phrases, question = read_reply(reply)
            goal = [] if question else _checked(task, phrases, chat.hide)
        except TaskError as error:
            fault = str(error)
            messages += correction(reply, fault)
            continue
        if question:
            raise Question(chat.hide(question))
        if not goal:
            raise EmptyGoal("the model gave an empty goal: it found nothing in the command that this robot can do")
        return goal
    raise InvalidGoal(f"the model gave no valid goal in {1 + CORRECTIONS} tries; in the last, {fault}")


def _checked(task: Task, phrases: Sequence[str], hide: Callable[[str], str]) -> list[str]:
    """In the domain's own spelling, so that none of the model's text goes further."""
    goal, faults = dict[str, None](), list[str]()
    for phrase in phrases:
        if _fault(task, phrase):
            # Hidden first, since a message may quote just a part.
            faults.append(_fault(task, hide(phrase)) or "a condition cannot be read")
        else:
            goal[str(task.with_goal([phrase]).goals[0])] = None
    faults += [f"it has both {each} and not {each}" for each in goal if f"not {each}" in goal]
    if faults:
        raise TaskError(f"the goal is not valid: {'; '.join(list(dict.fromkeys(faults))[:5])}")
    return list(goal)


def _fault(task: Task, phrase: str) -> str | None:
    try:
        task.with_goal([phrase]).check_size()
    except TaskError as error:
        return error.cause
    return None
