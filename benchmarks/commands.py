"""How well a language model turns the 30 commands of commands.yaml into goals.

python -m benchmarks.commands --llm http://localhost:8080/v1 --llm-model NAME

A goal is right if the plan for it meets the labelled goal, and the plan for the labelled goal meets it.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from bt_exec import load_task
from bt_exec.cli.output import printable
from bt_exec.language import Question, goal_from_words
from bt_exec.language.chat import TIMEOUT
from bt_exec.language.goals import EmptyGoal, InvalidGoal
from bt_exec.planning import Task, TaskError, solve, validate
from bt_exec.sims import start_state

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Command:
    """The task's `init` is what the model is told is believed."""

    task: Task
    text: str
    goal: list[str] | None  # None if it cannot be carried out

    def is_met_by(self, goal: list[str]) -> bool:
        return self.goal is not None and self._leads_to(goal, self.goal) and self._leads_to(self.goal, goal)

    def _leads_to(self, goal: list[str], other: list[str]) -> bool:
        if (steps := solve(self.task.with_goal(goal), time_limit=10).steps) is None:
            return False
        try:
            validate(self.task.with_goal(other), steps)
        except TaskError:
            return False
        return True

    def put_to(self, url: str, model: str, timeout: float) -> tuple[str, str]:
        """The verdict, and what the model gave. A fault of the server's is raised."""
        try:
            goal = goal_from_words(self.task, self.text, url=url, model=model, timeout=timeout)
        except (Question, EmptyGoal) as error:
            return "declined" if self.goal else "right", str(error)
        except InvalidGoal as error:
            return "invalid", str(error)
        return "right" if self.is_met_by(goal) else "wrong", ", ".join(goal)


def commands() -> Iterator[Command]:
    for group in yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8")):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "task.yaml")).write_text(yaml.safe_dump(group["task"], sort_keys=False))
            task = load_task(ROOT / group["task"] if isinstance(group["task"], str) else path)
        task = task.with_init(task.state(start_state(task, 0)))
        yield from (Command(task, text, goal) for text, goal in group["commands"].items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--llm", required=True, metavar="URL")
    parser.add_argument("--llm-model", required=True, metavar="NAME")
    parser.add_argument("--llm-timeout", type=float, default=TIMEOUT, metavar="SECONDS")
    options, verdicts = parser.parse_args(), Counter(right=0, wrong=0, declined=0, invalid=0)
    for command in commands():
        try:
            verdict, given = command.put_to(options.llm, options.llm_model, options.llm_timeout)
        except TaskError as error:
            parser.exit(2, printable(f"error: {error}\n"))
        verdicts[verdict] += 1
        print(printable(f"{verdict:8}  {command.text}\n{'':10}{given}"), flush=True)
    print(f"\nOf {verdicts.total()}: {', '.join(f'{count} {verdict}' for verdict, count in verdicts.items())}")


if __name__ == "__main__":
    main()
