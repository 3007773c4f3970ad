import time
from functools import partial

import numpy as np
import pytest
from rclpy.duration import Duration
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from bt_exec.drivers import DeviceError
from bt_exec.drivers.ros import RosCamera, depth_camera, stamps
from bt_exec.drivers.ros.session import spun_node
from tests.drivers.ros.pictures import MILLIMETRES, RGB, Source, image
from tests.drivers.ros.waiting import error_of, until, until_refused

METRES = MILLIMETRES / 1000
HOLES = np.where(np.eye(6, 8), np.nan, np.where(np.eye(6, 8, 1), np.inf, METRES))


@pytest.fixture
def source(far, space, request):
    source = Source(far, space, latched=getattr(request, "param", False))
    yield source
    source.timer.cancel()


@pytest.fixture
def connect(node, far, source):
    def connect(on=node, **settings):
        source.timer.reset()
        far.executor.wake()
        return RosCamera(on, **source.topics | settings)

    return connect


@pytest.mark.parametrize(
    ("depth", "metres", "colour", "rgb"),
    [
        (image(MILLIMETRES, "16UC1"), METRES, image(RGB, "rgb8"), RGB),
        (image(MILLIMETRES.astype(">u2"), "mono16", 6), METRES, image(RGB[..., ::-1], "bgr8", 5), RGB),
        (
            image(HOLES.astype("<f4"), "32FC1"),
            np.nan_to_num(HOLES, posinf=0),
            image(RGB[..., [2, 1, 0, 0]], "bgra8"),
            RGB,
        ),
        (image(METRES.astype(">f4"), "32FC1", 4), METRES, image(RGB[..., 0], "mono8"), RGB[..., [0, 0, 0]]),
    ],
)
def test_each_encoding_comes_out_as_metres_and_rgb(source, connect, depth, metres, colour, rgb):
    source.images = {"depth": depth, "colour": colour}
    with connect() as camera:
        frame = camera.newest()
        assert until(lambda: camera.newest().time > frame.time)
    assert frame.depth.dtype == np.float32 and frame.depth == pytest.approx(metres)
    assert (frame.colour == rgb).all()
    assert (frame.camera.fx, frame.camera.fy, frame.camera.cx, frame.camera.cy) == (10, 11, 3.5, 2.5)
    assert "let go" in error_of(camera.newest)


@pytest.mark.parametrize("source", [True], indirect=True)
def test_a_latched_camera_info_is_enough_and_colour_is_optional(connect):
    with connect(colour=None) as camera:
        assert (camera.newest().camera.fx, camera.newest().colour) == (10, None)


def test_only_what_is_asked_for_is_decoded(connect, monkeypatch):
    decoded, depth_of = [], depth_camera.depth_of
    monkeypatch.setattr(depth_camera, "depth_of", lambda message: decoded.append(1) or depth_of(message))
    with connect() as camera:
        camera.newest()
        time.sleep(0.2)
        assert len(decoded) == 1


def test_depth_waits_for_the_colour_of_its_own_stamp(source, connect, monkeypatch):
    for module in (depth_camera, stamps):
        monkeypatch.setattr(module, "STALE", 60)
    with connect() as camera:
        camera.newest()
        source.timer.cancel()
        time.sleep(0.3)
        before, now = camera.newest(), source.now()
        source.send("depth", image(MILLIMETRES + 1000, "16UC1"), now)
        time.sleep(0.05)
        assert camera.newest() is before
        source.send("colour", image(255 - RGB, "rgb8"), now)
        after = until(lambda: (frame := camera.newest()) is not before and frame)
    assert after.depth == pytest.approx(METRES + 1) and (after.colour == 255 - RGB).all()


def test_stamps_that_differ_a_little_are_paired(source, connect):
    source.behind["colour"] = 0.011
    with connect() as camera:
        assert (camera.newest().colour == RGB).all()


@pytest.mark.parametrize(
    ("name", "message", "words"),
    [
        ("colour", image(RGB[:3, :4], "rgb8"), "colour is not aligned with .*: it is 4x3, and the depth is 8x6"),
        ("colour", image(RGB, "rgb8", frame="rgb"), "not aligned .* frame_id is 'rgb', and the depth's is 'optical'"),
        ("depth", image(MILLIMETRES[:3], "16UC1"), "info does not describe .*depth: it is 8x6"),
        ("depth", image(RGB, "rgb8"), "depth: depth must be encoded as .* 'rgb8'"),
    ],
)
def test_images_that_do_not_fit_are_named(source, connect, name, message, words):
    source.images[name] = message
    with connect() as camera, pytest.raises(DeviceError, match=words):
        camera.newest()


def freeze(source):
    now = source.now()
    source.now = lambda: now


@pytest.mark.parametrize(
    ("fault", "same_clock", "words"),
    [
        (lambda source: source.timer.cancel(), True, "nothing new has come on"),
        (freeze, True, "depth is frozen"),
        (lambda source: source.images.pop("colour"), True, "colour for"),
        (lambda source: source.behind.update(depth=0.8, colour=0.8), False, "depth is late"),
    ],
)
def test_a_stream_that_goes_stale_is_an_error(far, source, connect, fault, same_clock, words):
    with connect(same_clock=same_clock) as camera:
        camera.newest()
        far.executor.create_task(fault, source)
        until(lambda: words in error_of(camera.newest))
        with pytest.raises(DeviceError):
            camera.newest()


@pytest.mark.parametrize(("behind", "same_clock"), [(3600, False), (-3600, False), (-3600, True)])
def test_another_clock_is_allowed_for(source, connect, behind, same_clock):
    source.behind = {"depth": behind, "colour": behind}
    with connect(same_clock=same_clock) as camera:
        assert abs(camera.newest().time - time.monotonic()) < 60


def test_a_clock_that_is_behind_counts_as_delay_unless_it_is_declared(source, connect):
    source.behind = {"depth": 30, "colour": 30}
    with connect(patience=0.1) as camera:
        assert "same_clock" in until(lambda: "is late" in (words := error_of(camera.newest)) and words)


def test_sim_time_is_followed_through_a_reset(far, source, connect):
    clock, now = far.create_publisher(Clock, "/clock", 1), [Time(seconds=100)]

    def simulate():
        now[0] += Duration(seconds=0.01)
        clock.publish(Clock(clock=now[0].to_msg()))
        return now[0]

    source.now = simulate
    with spun_node("simulated", sim_time=True) as node, connect(on=node) as camera:
        until(lambda: node.get_clock().now().nanoseconds)
        camera.newest()
        far.executor.create_task(now.__setitem__, 0, Time(seconds=1))
        reset = time.monotonic()
        until(lambda: not error_of(camera.newest) and camera.newest().time > reset + 0.3)
        assert now[0] < Time(seconds=100)


def test_a_silent_topic_lists_the_others(source, connect, space, unspun):
    with connect() as camera:
        camera.newest()
    for settings, words in [
        ({"depth": "/deep"}, f"nothing publishes /deep; other Image topics are .*{space}/colour, {space}/depth"),
        ({"info": "/what"}, f"nothing publishes /what; other CameraInfo topics are .*{space}/info"),
        ({"on": unspun}, "nobody spins the node 'idle'"),
    ]:
        until_refused(partial(connect, **settings, patience=0.6), words, RosCamera.newest)


def test_an_error_in_a_callback_reaches_newest(connect, monkeypatch):
    with connect() as camera:
        camera.newest()
        monkeypatch.setattr(depth_camera, "stamp_of", lambda message: 1 / 0)
        assert "ZeroDivisionError" in until(lambda: error_of(camera.newest))
