import os
import time

import pytest

from bt_exec.planning import TaskError
from bt_exec.vision.files import realsense_player
from bt_exec.vision.files.bags import BagChoice, is_realsense
from bt_exec.vision.files.frames import read_frame
from bt_exec.vision.files.realsense_bag import read_realsense

pytest.importorskip("pyrealsense2")

from tests.vision.realsenses import SCALE, assert_aligned, record

# As on a busy machine, `resume` does not return until images are taken.
HELD_UP = """\
import pathlib, threading, pyrealsense2 as rs
resume, take, taken = rs.playback.resume, rs.frame_queue.try_wait_for_frame, threading.Event()
rs.playback.resume = lambda device: (resume(device), taken.wait(), pathlib.Path(__file__ + ".ran").touch())
rs.frame_queue.try_wait_for_frame = lambda *given: taken.set() or take(*given)
"""


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return record(tmp_path_factory.mktemp("realsense") / "card.db3", [1] * 6 + [1.5, 2], bend=0.25)


def test_the_chosen_frame_is_aligned_and_in_the_devices_unit(recording):
    frame = read_realsense(recording, BagChoice(6))
    assert is_realsense(recording) and (frame.unit.metres, frame.doubts) == (SCALE, [])
    assert_aligned(frame.depth * SCALE, frame.colour, frame.camera, wall=1.5)
    with pytest.raises(TaskError, match="no topics to choose"):
        read_frame(recording, depth_topic="/depth")


def test_a_slow_reader_misses_no_image(recording):
    with realsense_player.Player(recording, real_time=False) as player:
        time.sleep(0.1)  # The pipe and librealsense's queue fill up.
        shots = list(player.shots())
    for kind in "depth", "colour":
        assert [shot.number for shot in shots if shot.kind == kind] == list(range(1, 9))


def test_images_are_taken_while_librealsense_is_still_resuming(recording, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(HELD_UP)
    monkeypatch.syspath_prepend(tmp_path)
    with realsense_player.Player(recording, real_time=False) as player:
        assert len(list(player.shots())) == 16 and (tmp_path / "sitecustomize.py.ran").exists()


def test_a_truncated_recording_is_an_error_that_names_it(recording, tmp_path):
    (tmp_path / "cut.db3").write_bytes(recording.read_bytes()[:-5000])
    with pytest.raises(TaskError, match=r"cut\.db3: the file is truncated or damaged"):
        read_frame(tmp_path / "cut.db3")


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
@pytest.mark.parametrize(
    ("library", "fate"), [("import os; os.kill(os.getpid(), 9)", "crashed"), ("import time; time.sleep(60)", "hung")]
)
def test_a_library_that_crashes_or_hangs_takes_nothing_with_it(recording, tmp_path, monkeypatch, library, fate):
    (tmp_path / "pyrealsense2.py").write_text(library)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(realsense_player, "PATIENCE", 0.01 if fate == "hung" else 60)
    with pytest.raises(TaskError, match=rf"card\.db3: the recording is damaged: librealsense {fate}"):
        read_frame(recording)
