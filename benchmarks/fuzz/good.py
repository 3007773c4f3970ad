"""Good files of each kind, to be damaged."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr
from functools import cache
from pathlib import Path

from bt_exec.planning import load_task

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


def files_in(folder: Path, *patterns: str) -> Files:
    found = (path for pattern in patterns or ["**/*"] for path in sorted(folder.glob(pattern)) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


@cache
def _meshes() -> dict[str, bytes]:
    import trimesh

    written = {kind: trimesh.creation.cylinder(0.03, 0.06, 8).export(file_type=kind) for kind in ("stl", "obj", "ply")}
    return {kind: data.encode() if isinstance(data, str) else data for kind, data in written.items()}


@cache
def arms() -> list[Files]:
    files, ball = files_in(SAMPLES / "arm-v1"), b'<sphere radius="0.035"/>'
    meshed = {kind: files["arm.urdf"].replace(ball, f'<mesh filename="wrist.{kind}"/>'.encode()) for kind in _meshes()}
    return [files, *({**files, "arm.urdf": meshed[kind], f"wrist.{kind}": data} for kind, data in _meshes().items())]


@cache
def scenes() -> list[Files]:
    return [
        {"task.yaml": SCENE.replace("KIND", kind).encode(), f"jar.{kind}": data} for kind, data in _meshes().items()
    ]


@cache
def bags() -> list[Files]:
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
                samples.append(files_in(Path(folder)))
    return samples


@cache
def frames() -> list[Files]:
    import numpy as np
    from PIL import Image

    from tests.vision.scenes import render, write_folder

    with tempfile.TemporaryDirectory() as folder:
        points, labels, camera = render()
        frame = write_folder(Path(folder, "frame"), points, labels, camera, pose=camera.pose.tolist(), depth_scale=1e-3)
        Image.fromarray((labels[..., None] * np.array([5, 3, 1])).astype(np.uint8)).save(frame / "colour.jpg")
        return [files_in(Path(folder)), files_in(Path(folder), "*/depth.png", "*/c*")]


@cache
def demonstrations() -> list[Files]:
    from bt_exec.experiments.episode import Settings, run_episode
    from bt_exec.viewer import watch

    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        trace = Path(folder, "run.jsonl")
        run_episode(
            load_task(TABLE / "task.yaml"), 0, Settings(), lambda run, world: watch(run, trace=trace, terminal=False)
        )
        return [files_in(Path(folder)), files_in(TABLE / "shown", "1.plan")]
