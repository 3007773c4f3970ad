import numpy as np
import pytest
from PIL import Image, ImageSequence

from bt_exec import SkillFailed
from bt_exec.viewer import watch
from tests.viewer import runs


def film(task, path, picture=None, **options):
    executor, world = runs.prepare(task, **options)
    if picture:
        world.picture = lambda width, height: np.full((height, width, 3), picture(world), np.uint8)
    with watch(executor, world, video=path, terminal=False):
        executor.run()
    return path


def test_a_gif_has_the_scene_of_each_moment_beside_the_tree(task, tmp_path):
    path = film(task, tmp_path / "run.gif", lambda world: (0, 200, 0) if world.judge() else (200, 0, 0))
    first, *_, last = (np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(path)))
    assert (first[200, 200].argmax(), last[200, 200].argmax()) == (0, 1)
    assert (first[60:400, 570:] != last[60:400, 570:]).any()


def test_with_no_simulator_the_scene_is_the_camera(task, tmp_path):
    frame = Image.open(film(task, tmp_path / "run.gif", change=runs.with_camera)).convert("RGB")
    assert frame.getpixel((306, 137))[0] > 180


def test_a_message_with_escapes_can_be_drawn(task, tmp_path):
    change = runs.failing_with(SkillFailed(runs.HOSTILE + "\n" * 3))
    assert Image.open(film(task, tmp_path / "run.gif", change=change, max_retries=0, max_replans=0)).n_frames > 1


def test_an_mp4_plays(task, tmp_path):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    header, *frames = ffmpeg.read_frames(str(film(task, tmp_path / "run.mp4", lambda world: (200, 0, 0))))
    assert header["size"] == (960, 480)
    assert len(frames) > 25
