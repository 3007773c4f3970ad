"""A live camera is librealsense's software device, which only the listing of devices is told about."""

import os
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from bt_exec.drivers import DeviceError, realsense
from bt_exec.drivers.realsense import RealSense
from bt_exec.planning import TaskError
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.vision.files.realsense_streams import Streams

rs = pytest.importorskip("pyrealsense2")

from tests.vision.realsenses import DEPTH_LENS, Device, assert_aligned, record  # noqa: E402


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert "realsense" not in [thread.name for thread in threading.enumerate()]


@pytest.fixture
def plug(monkeypatch):
    devices = []
    monkeypatch.setattr(rs, "context", lambda: SimpleNamespace(query_devices=lambda: [each.device for each in devices]))
    monkeypatch.setattr(realsense, "SETTLING", 0)
    monkeypatch.setattr(realsense, "STALE", 60)

    def plug(**settings):
        devices.append(Device(**settings))
        return devices[-1]

    return plug


def wall_of(frame):
    return round(float(frame.depth[5, 55]), 1)


def until(done):
    deadline = time.monotonic() + 20
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def complaint(camera):
    try:
        camera.newest()
    except DeviceError as error:
        return str(error)
    return ""


def stream(device, **settings):
    """Two frames, since on a busy machine the halves of one may come too far apart to be paired."""
    for _ in range(2):
        device.send(**settings)


@pytest.mark.parametrize(
    "settings",
    [{"kind": "rgb8", "one_sensor": True}, {"kind": "bgra8"}, {"kind": "yuyv"}, {"kind": "uyvy"}, {"bend": 0.25}],
    ids=str,
)
def test_depth_is_in_metres_and_aligned_with_straight_rgb(plug, settings):
    device = plug(**settings)
    with RealSense() as camera:
        before = time.monotonic()
        stream(device)
        frame = camera.newest()
    assert before <= frame.time <= time.monotonic() and np.array_equal(frame.camera.pose, np.eye(4))
    inside = frame.colour.any(axis=2)
    assert not frame.depth[~inside].any()
    assert_aligned(frame.depth, frame.colour, frame.camera)


@pytest.mark.parametrize("kind", [None, "raw16"])
def test_without_colour_the_depth_keeps_its_own_lens(plug, caplog, kind):
    device = plug(kind=kind)
    with RealSense() as camera:
        device.send(only="depth")
        frame = camera.newest()
    assert frame.colour is None and frame.camera.fx == DEPTH_LENS[0] and wall_of(frame) == 1
    assert ("record it as rgb8" in caplog.text) == bool(kind)


def test_only_the_newest_frame_is_aligned_and_none_changes_later(plug, monkeypatch):
    device, aligned, align = plug(kind=None), [], realsense.Aligner.align
    monkeypatch.setattr(realsense.Aligner, "align", lambda *shots: aligned.append(1) or align(*shots))
    with RealSense() as camera:
        device.send()
        first = camera.newest()
        assert camera.newest() is first
        for wall in np.linspace(1.1, 2, 20):
            device.send(wall)
        assert len(aligned) == 1
        until(lambda: wall_of(camera.newest()) == 2)
    assert wall_of(first) == 1
    with pytest.raises(DeviceError, match="is not open"):
        camera.newest()


@pytest.mark.parametrize(
    ("fault", "silent"),
    [(None, "depth or colour"), ({"repeat": True}, "depth or colour"), ({"only": "depth"}, "colour")],
    ids=["unplugged", "repeating", "half"],
)
def test_a_stream_that_stops_is_an_error_until_it_is_back(plug, monkeypatch, fault, silent):
    device = plug()
    with RealSense() as camera:
        stream(device)
        camera.newest()
        monkeypatch.setattr(realsense, "STALE", 0.1)

        def refused():
            if fault:
                device.send(2, **fault)
            return f"the RealSense 007: no new {silent} frame" in complaint(camera)

        until(refused)
        monkeypatch.setattr(realsense, "STALE", 60)
        until(lambda: device.send(3) or wall_of(camera.newest()) == 3)


def test_a_frame_is_as_old_as_its_arrival_however_late_it_is_read(plug):
    device = plug()
    with RealSense() as camera, pytest.raises(DeviceError, match=r"no new depth or colour frame has come for 1\d\d"):
        stream(device, age=100)
        camera.newest()


def test_the_first_frames_are_dropped_while_the_exposure_settles(plug, monkeypatch):
    monkeypatch.setattr(realsense, "SETTLING", 0.05)
    monkeypatch.setattr(realsense, "FIRST_FRAME", 0)
    device = plug(kind=None)
    with RealSense() as camera, pytest.raises(DeviceError, match="no new"):
        device.send()
        camera.newest()


def test_an_error_in_the_reading_thread_reaches_the_caller(plug, monkeypatch):
    plug()
    monkeypatch.setattr(Streams, "wait", lambda *_: 1 / 0)
    with RealSense() as camera, pytest.raises(DeviceError, match="007: division by zero"):
        camera.newest()


@pytest.mark.parametrize(
    ("usb", "modes", "chosen"),
    [
        ("3.2", [((1280, 720), 30), ((640, 480), 60), ((640, 480), 30), ((640, 480), 15)], (640, 30)),
        ("3.2", [((1280, 720), 30), ((640, 480), 6), ((848, 480), 30)], (848, 30)),
        ("2.1", [((640, 480), 30), ((640, 480), 15)], (640, 15)),
    ],
)
def test_the_mode_is_the_nearest_that_the_device_and_its_link_have(plug, caplog, usb, modes, chosen):
    device = plug(usb=usb, modes=modes)
    with RealSense():
        active = [each.get_active_streams()[0].as_video_stream_profile() for each in device.sensors.values()]
        assert [(each.width(), each.fps()) for each in active] == [chosen] * 2
    assert ("USB 2" in caplog.text) == (usb == "2.1")


def test_a_device_is_chosen_by_its_serial_and_let_go_afterwards(plug):
    with pytest.raises(DeviceError, match="no RealSense is connected"), RealSense():
        pass
    plug(serial="007"), plug(serial="042")
    with pytest.raises(DeviceError, match=r"2 RealSenses .* 007 .*, 042"), RealSense():
        pass
    with pytest.raises(DeviceError, match=r"serial 42; connected: 007 .*, 042"), RealSense("42"):
        pass
    for _ in range(2):
        with RealSense("042"), pytest.raises(DeviceError, match=r"042: .* another program"), RealSense("042"):
            pass


def test_a_bag_plays_once_and_its_end_is_an_error(tmp_path, monkeypatch):
    record(tmp_path / "cell.db3", [1, 1, 2, 2, 2])
    connect = realsense.camera(parse_yaml("bag: cell.db3", str(tmp_path / "cell.yaml")))
    monkeypatch.setattr(realsense, "STALE", 60)
    with connect() as camera:
        until(lambda: wall_of(camera.newest()) == 2)
        frame = camera.newest()
        assert_aligned(frame.depth, frame.colour, frame.camera, wall=2)
        monkeypatch.setattr(realsense, "STALE", 0)
        until(lambda: "the recording has ended" in complaint(camera))
    assert os.listdir(tmp_path) == ["cell.db3"]


def test_a_missing_bag_or_library_is_named(tmp_path, monkeypatch):
    with pytest.raises(DeviceError, match=r"gone\.db3: No such file"), RealSense(bag=tmp_path / "gone.db3"):
        pass
    monkeypatch.setitem(sys.modules, "pyrealsense2", None)
    for camera in RealSense(), RealSense(bag=__file__):
        with pytest.raises(TaskError, match=r"pip install '\.\[realsense\]'"), camera:
            pass


def test_a_cell_files_serial_keeps_its_zeros(plug):
    plug(serial="42"), (device := plug(serial="0042"))
    with realsense.camera(parse_yaml("serial: 0042", "cell.yaml"))():
        assert device.sensors["depth"].get_active_streams()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("seral: 1", "1: unknown key 'seral'; did you mean 'serial'"),
        ("serial: 1\nbag: a.db3", "2: a RealSense has a serial or a bag"),
        ("bag: a.db3", "1: there is no file"),
        ("serial: [1]", "1: expected a name"),
    ],
)
def test_a_cell_file_is_checked_without_the_library(monkeypatch, text, words):
    monkeypatch.setitem(sys.modules, "pyrealsense2", None)
    with pytest.raises(TaskError, match=f"cell.yaml:{words}"):
        realsense.camera(parse_yaml(text, "cell.yaml"))
