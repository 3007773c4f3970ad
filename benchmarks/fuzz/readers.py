"""What is done with each reader's files, once they are damaged."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random

from benchmarks.fuzz import good
from benchmarks.fuzz.damage import damage
from bt_exec.planning import TaskError, load_task, read_plan, solve, validate
from bt_exec.planning.pddl.export import to_pddl


@dataclass(frozen=True)
class Reader:
    samples: Callable[[], list[good.Files]]
    use: Callable[[Path], str | None]  # of the folder; it may say how it went


def attempt(kind: str, seed: int, folder: Path) -> str:
    """Damage one of a reader's samples, and use it. Anything but a `TaskError` escapes."""
    random, reader = Random(seed), READERS[kind]
    files = dict(random.choice(reader.samples()))
    for _ in range(random.choice([1, 1, 1, 2, 3, 8])):
        name = random.choice(list(files))
        files[name] = damage(Path(name).suffix, files[name], random)
    with tempfile.TemporaryDirectory(dir=folder) as inner:
        for name, data in files.items():
            Path(inner, name).parent.mkdir(exist_ok=True)
            Path(inner, name).write_bytes(data)
        try:
            return reader.use(Path(inner)) or "read"
        except TaskError as error:
            assert str(error).isprintable(), "an error must be one printable line"
            return "refused"


def _task(folder: Path) -> str:
    task = load_task(next(path for path in folder.iterdir() if path.stem != "domain"))
    if (folder / "task.yaml").exists():
        to_pddl(task)
    if (steps := solve(task, time_limit=0.2).steps) is None:
        return "no plan"
    validate(task, [step.pddl for step in steps])
    return "planned"


def _plan(folder: Path) -> None:
    read_plan(folder / "log.plan", load_task(good.PDDL / "rover/problem.pddl"))


def _trace(folder: Path) -> None:
    from bt_exec.trees.trace import read_trace
    from bt_exec.viewer import replay_page

    replay_page(read_trace(folder / "trace.jsonl"))


def _arm(folder: Path) -> None:
    from bt_exec.robot import load_body
    from bt_exec.robot.collision import Surroundings

    body = load_body(folder / "arm.yaml")
    Surroundings.of(body, 0.0, ()).clearances(body.home[None])


def _scene(folder: Path) -> None:
    from bt_exec.sims import start_state

    start_state(load_task(folder / "task.yaml"), 0)


def _cell(folder: Path) -> None:
    """Nothing is connected to."""
    from bt_exec.cell.cell_file import read_cell
    from bt_exec.cell.pose_file import read_pose

    read_pose(folder / "camera-pose.json")
    read_cell(folder / "cell.yaml")


def _frame(folder: Path) -> None:
    from bt_exec.vision.files.frames import read_frame

    with warnings.catch_warnings(action="ignore"):
        read_frame(next(folder.iterdir()))


def _experience(folder: Path) -> None:
    from bt_exec.domains.tidy.lessons import Lesson
    from bt_exec.experience import read_experience

    for attempt in read_experience(folder):
        Lesson.of(attempt)


def _policy(folder: Path) -> None:
    from bt_exec.imitation import load_policy

    task = load_task(good.SAMPLES / "v1/task.yaml")
    load_policy(folder)(task, task.state(None))


def _demonstration(folder: Path) -> None:
    from bt_exec.imitation.demonstrations import read_demonstrations

    task = load_task(good.TABLE / "task.yaml")
    read_demonstrations(task, folder, task.state(None))


def _reply(folder: Path) -> None:
    from bt_exec.language.chat import Reply
    from bt_exec.language.replies import read_reply

    load_task("stack").with_goal(read_reply(Reply((folder / "reply.txt").read_text(errors="replace")))[0])


READERS = {
    "yaml": Reader(
        lambda: [good.files_in(good.SAMPLES / "v1", "*.yaml"), good.files_in(good.ROOT / "examples/cell")], _task
    ),
    "pddl": Reader(lambda: [good.files_in(folder) for folder in sorted(good.PDDL.iterdir())], _task),
    "plan": Reader(lambda: [{"log.plan": good.LOG}], _plan),
    "trace": Reader(
        lambda: [good.files_in(folder, "trace.jsonl") for folder in sorted(good.SAMPLES.glob("v*"))], _trace
    ),
    "arm": Reader(good.arms, _arm),
    "scene": Reader(good.scenes, _scene),
    "cell": Reader(lambda: [good.files_in(good.SAMPLES / "cell-v1")], _cell),
    "frame": Reader(good.frames, _frame),
    "bag": Reader(good.bags, _frame),
    "experience": Reader(lambda: [good.files_in(good.SAMPLES / "experience-v1")], _experience),
    "policy": Reader(lambda: [good.files_in(good.SAMPLES / "policy-v1")], _policy),
    "demonstration": Reader(good.demonstrations, _demonstration),
    "reply": Reader(lambda: [{"reply.txt": good.REPLY}], _reply),
}
