"""Each reader's good files, and what is done with them once they are damaged."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random

from benchmarks.fuzz.damage import damage
from bt_exec.planning import TaskError, load_task, read_plan, solve, validate
from bt_exec.planning.pddl.export import to_pddl

ROOT = Path(__file__).parents[2]
SAMPLES, PDDL, TABLE = ROOT / "tests/samples", ROOT / "tests/planning/files", ROOT / "examples/table"
LOG = b"""Initial heuristic = 3.000
; Plan found with metric 74.002
0.000: (bask base)  [2.000]
2.001: (roll base crater)  [70.000]
72.002: (drill crater)  [2.000]

b (1.000 | 72.001);;;; Solution Found
0:\t(roll base crater)\t[70]
0:\t(bask base)\t[2]
7.1e+01: (DRILL CRATER) [D:1.00; C:1.00]
Search time: 0.01 s
"""
SCENE = """domain: tidy
objects: {item: [jar, soup, ball], place: [crate, upper]}
scene:
  table_height: -0.05
  friction: 0.6
  obstacles: 1
  items:
    jar: {mesh: jar.KIND, scale: 1.0, mass: 0.3, at: [0.5, 0.0]}
    soup: {cylinder: [0.033, 0.10], in: upper}
    ball: {sphere: 0.02, on: jar}
  places:
    crate: {bin: {centre: [0.45, 0.35], size: [0.3, 0.24, 0.1]}}
    upper: {shelf: {centre: [0.5, -0.42], size: [0.4, 0.22, 0.26], height: 0.15}}
noise: {fingers_short_mm: 5}
goal: [in(jar, crate)]
"""
REPLY = b'<think>{"goal": []}</think>\n```json\n{"goal": ["on(red, green)", "not on(blue, _)"], "question": null}\n```'

Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Reader:
    samples: Callable[[], list[Files]]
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


def _files(folder: Path, *patterns: str) -> Files:
    found = (path for pattern in patterns or ["**/*"] for path in sorted(folder.glob(pattern)) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def _task(folder: Path) -> str:
    task = load_task(next(path for path in folder.iterdir() if path.stem != "domain"))
    if (folder / "task.yaml").exists():
        to_pddl(task)
    if (steps := solve(task, time_limit=0.2).steps) is None:
        return "no plan"
    validate(task, [step.pddl for step in steps])
    return "planned"


def _plan(folder: Path) -> None:
    read_plan(folder / "log.plan", load_task(PDDL / "rover/problem.pddl"))


def _trace(folder: Path) -> None:
    from bt_exec.trees.trace import read_trace
    from bt_exec.viewer import replay_page

    replay_page(read_trace(folder / "trace.jsonl"))


@cache
def _meshes() -> dict[str, bytes]:
    import trimesh

    written = {kind: trimesh.creation.cylinder(0.03, 0.06, 8).export(file_type=kind) for kind in ("stl", "obj", "ply")}
    return {kind: data.encode() if isinstance(data, str) else data for kind, data in written.items()}


@cache
def _arms() -> list[Files]:
    files, ball = _files(SAMPLES / "arm-v1"), b'<sphere radius="0.035"/>'
    meshed = {kind: files["arm.urdf"].replace(ball, f'<mesh filename="wrist.{kind}"/>'.encode()) for kind in _meshes()}
    return [files, *({**files, "arm.urdf": meshed[kind], f"wrist.{kind}": data} for kind, data in _meshes().items())]


def _arm(folder: Path) -> None:
    from bt_exec.robot import load_body
    from bt_exec.robot.collision import Surroundings

    body = load_body(folder / "arm.yaml")
    Surroundings.of(body, 0.0, ()).clearances(body.home[None])


@cache
def _scenes() -> list[Files]:
    return [
        {"task.yaml": SCENE.replace("KIND", kind).encode(), f"jar.{kind}": data} for kind, data in _meshes().items()
    ]


def _scene(folder: Path) -> None:
    from bt_exec.sims import start_state

    start_state(load_task(folder / "task.yaml"), 0)


def _cell(folder: Path) -> None:
    """Nothing is connected to."""
    from bt_exec.cell.cell_file import read_cell
    from bt_exec.cell.pose_file import read_pose

    read_pose(folder / "camera-pose.json")
    read_cell(folder / "cell.yaml")


@cache
def _bags() -> list[Files]:
    import numpy as np

    from tests.vision.ros_bags import KINDS, compressed, image, info, write_bag
    from tests.vision.scenes import render

    points, labels, camera = render()
    depth = np.nan_to_num(points[::2, ::2, 2] * 1000).round().astype(np.uint16)
    colour = (labels[::2, ::2, None] * np.array([5, 3, 1])).astype(np.uint8)
    lens = info([each / 2 for each in (camera.fx, camera.fy, camera.cx, camera.cy)], depth.shape)
    lenses = [(f"/cam/{stream}/camera_info", lens) for stream in ("depth", "color")]
    plain = [("/cam/depth/image", image(depth, "16UC1")), ("/cam/color/image", image(colour, "rgb8"))]
    packed = [
        ("/cam/depth/image/compressedDepth", compressed(depth, "16UC1; compressedDepth png")),
        ("/cam/color/image/compressed", compressed(colour, "jpeg")),
    ]
    samples = []
    for kind in KINDS:
        for images in (plain, packed):
            with tempfile.TemporaryDirectory() as folder:
                write_bag(Path(folder), images + lenses, kind)
                samples.append(_files(Path(folder)))
    return samples


@cache
def _frames() -> list[Files]:
    import numpy as np
    from PIL import Image

    from tests.vision.scenes import render, write_folder

    with tempfile.TemporaryDirectory() as folder:
        points, labels, camera = render()
        frame = write_folder(Path(folder, "frame"), points, labels, camera, pose=camera.pose.tolist(), depth_scale=1e-3)
        Image.fromarray((labels[..., None] * np.array([5, 3, 1])).astype(np.uint8)).save(frame / "colour.jpg")
        return [_files(Path(folder)), _files(Path(folder), "*/depth.png", "*/c*")]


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

    task = load_task(SAMPLES / "v1/task.yaml")
    load_policy(folder)(task, task.state(None))


@cache
def _demonstrations() -> list[Files]:
    from bt_exec.experiments.episode import Settings, run_episode
    from bt_exec.viewer import watch

    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None), redirect_stderr(None):
        trace = Path(folder, "run.jsonl")
        run_episode(load_task(TABLE / "task.yaml"), 0, Settings(), lambda run, world: watch(run, trace=trace))
        return [_files(Path(folder)), _files(TABLE / "shown", "1.plan")]


def _demonstration(folder: Path) -> None:
    from bt_exec.imitation.demonstrations import read_demonstrations

    task = load_task(TABLE / "task.yaml")
    read_demonstrations(task, folder, task.state(None))


def _reply(folder: Path) -> None:
    from bt_exec.language.chat import Reply
    from bt_exec.language.replies import read_reply

    load_task("stack").with_goal(read_reply(Reply((folder / "reply.txt").read_text(errors="replace")))[0])


READERS = {
    "yaml": Reader(lambda: [_files(SAMPLES / "v1", "*.yaml"), _files(ROOT / "examples/cell")], _task),
    "pddl": Reader(lambda: [_files(folder) for folder in sorted(PDDL.iterdir())], _task),
    "plan": Reader(lambda: [{"log.plan": LOG}], _plan),
    "trace": Reader(lambda: [_files(folder, "trace.jsonl") for folder in sorted(SAMPLES.glob("v*"))], _trace),
    "arm": Reader(_arms, _arm),
    "scene": Reader(_scenes, _scene),
    "cell": Reader(lambda: [_files(SAMPLES / "cell-v1")], _cell),
    "frame": Reader(_frames, _frame),
    "bag": Reader(_bags, _frame),
    "experience": Reader(lambda: [_files(SAMPLES / "experience-v1")], _experience),
    "policy": Reader(lambda: [_files(SAMPLES / "policy-v1")], _policy),
    "demonstration": Reader(_demonstrations, _demonstration),
    "reply": Reader(lambda: [{"reply.txt": REPLY}], _reply),
}
