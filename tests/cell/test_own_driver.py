"""A driver of the user's own, named in a cell file."""

import sys
import time
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bt_exec.cell.cell_file import read_cell
from bt_exec.cell.own_driver import OwnArm, OwnCamera, connected
from bt_exec.cell.station import Station
from bt_exec.drivers import DeviceError, Frame
from bt_exec.robot.observation import Camera

FRAME = Frame(np.array([[1.0, np.nan, np.inf]]), np.zeros((1, 3, 3), np.uint8), Camera(2, 2, 1, 0, np.eye(4)), 0.0)
SOURCE = """from contextlib import nullcontext
GIVEN = {}
def arm(**keys):
    return nullcontext(GIVEN.update(keys))
def camera():
    return 1 / 0
"""


def test_it_gets_its_keys_and_its_errors_say_where(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "own_devices.py").write_text(SOURCE)
    (path := tmp_path / "cell.yaml").write_text(
        "arm: {driver: 'own_devices.py:arm', body: xarm6, port: 502, serial: 007, gains: [0.5, true], host: a}\n"
        "camera: {driver: 'own_devices:camera'}"
    )
    cell = read_cell(path)
    with (
        cell.connect_arm() as arm,
        pytest.raises(DeviceError, match=r"own_devices.py:arm raised AttributeError.*width"),
    ):
        assert sys.modules["own_devices"].GIVEN == {"port": 502, "serial": "007", "gains": [0.5, True], "host": "a"}
        print(arm.width)
    with pytest.raises(DeviceError, match=r"ZeroDivisionError.*own_devices.py:6"), cell.connect_camera():
        pass


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (None, "a NoneType, where"),
        (replace(FRAME, camera=np.eye(3)), "must be a Camera"),
        (replace(FRAME, colour=np.zeros((1, 3, 3))), "float64.*uint8"),
        (replace(FRAME, colour=np.zeros((2, 6, 3), np.uint8)), "align them"),
        (replace(FRAME, depth=np.ones((1, 3, 1))), r"must be \(H, W\)"),
    ],
)
def test_what_is_no_frame_is_named(frame, words):
    with pytest.raises(DeviceError, match=f"the driver mine gave .*{words}"):
        OwnCamera("mine", SimpleNamespace(newest=lambda: frame)).newest()


def test_missing_depth_is_zero_and_a_late_frame_is_never_acted_on():
    camera = OwnCamera("mine", SimpleNamespace(newest=lambda: replace(FRAME, time=time.monotonic() - 2)))
    assert camera.newest().depth.tolist() == [[1, 0, 0]]
    with pytest.raises(DeviceError, match=r"frame is 2\.\d s old"):
        Station(None, camera, np.eye(4)).observe()


def test_a_halt_that_fails_hides_no_earlier_error_and_ends_the_next_tick(caplog):
    device = SimpleNamespace(joints=[0.0], halt=lambda: 1 / 0)
    with connected("mine", lambda: nullcontext(device), OwnArm) as arm:
        arm.halt()
        assert "may be moving" in caplog.text
        with pytest.raises(DeviceError, match="could not halt"):
            print(arm.joints)
    with pytest.raises(DeviceError, match="must return a context manager"), connected("mine", lambda: device, OwnArm):
        pass
