"""The depth and colour streams of a librealsense device, live or played, as plain values.

The sensors are read directly, since librealsense's pipeline makes up for a stream that has stopped with its last image.
The process that plays a recording imports this, and so it imports nothing slow.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

INSTALL = "pyrealsense2 is needed for a RealSense; install the extra with `pip install '.[realsense]'`"
DEPTH, COLOUR = "depth", "colour"
FORMATS = {"rgb8": 3, "bgr8": 3, "rgba8": 4, "bgra8": 4, "yuyv": 2, "uyvy": 2, "y8": 1, "y16": 2}  # bytes; best first
GRID = 41  # points along each side of an image, at which its distortion is sampled

_PIXELS, _RATE = 640 * 480, 30
_USB2_RATE = 15  # both streams at 30 Hz are 37 MB/s, which is about all that USB 2 can carry
_LATENCY = 0.25  # seconds; an exposure that seems longer ago than this on arrival has a clock that has drifted
_LARGEST = 8192  # pixels along a side


@dataclass(frozen=True, eq=False)
class Stream:
    shape: tuple[int, int]  # H, W
    lens: tuple[float, float, float, float]  # fx, fy, cx, cy, in pixels
    bent: NDArray[Any] | None  # (GRID, GRID, 2): the column and row where the lens puts a pinhole's pixel, if elsewhere
    format: str
    rate: int  # Hz


@dataclass(frozen=True, eq=False)
class Rig:
    """What stays the same while a device streams."""

    depth: Stream
    colour: Stream | None
    to_colour: NDArray[Any]  # (4, 4), metres, from the depth camera's frame to the colour camera's
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Shot:
    """One image of one stream."""

    kind: str  # DEPTH or COLOUR
    number: int
    time: float  # when it was taken or played, on the clock of `time.monotonic`
    stamp: float  # seconds, on the best clock that the device's streams share
    data: NDArray[Any]  # (H, W, bytes to a pixel) uint8, in the stream's format
    metres: float  # to a unit of depth


class Streams:
    """Raises librealsense's `RuntimeError`, or a `ValueError` for a device or an image that makes no sense."""

    def __init__(self, rs: Any, device: Any, live: bool) -> None:
        self._rs, self._live, self._queue = rs, live, rs.frame_queue(4)
        self._sensors = list(device.query_sensors())
        offers = [(each, profile) for each in self._sensors for profile in each.get_stream_profiles()]
        depths = [offer for offer in offers if (offer[1].stream_type(), _format(offer[1])) == (rs.stream.depth, "z16")]
        colours = [offer for offer in offers if offer[1].stream_type() == rs.stream.color]
        if not depths:
            raise ValueError("it has no depth stream")
        doubts = []
        if colours and not any(_format(profile) in FORMATS for _, profile in colours):
            doubts.append(f"its colour is not used, since it is {_format(colours[0][1])}; record it as rgb8")
        colours = [offer for offer in colours if _format(offer[1]) in FORMATS]
        slow = live and device_info(rs, device, "usb_type_descriptor").startswith("2")
        if slow:
            doubts.append("it is on a USB 2 link, which is slow and drops frames; use a USB 3 port and cable")
        shared = {profile.fps() for _, profile in depths} & {profile.fps() for _, profile in colours or depths}
        self._chosen = [
            min(some, key=lambda offer: _misfit(offer[1], shared, _USB2_RATE if slow else _RATE))
            for some in (depths, colours)
            if some
        ]
        depth, colour = self._chosen[0][1], self._chosen[1][1] if colours else None
        to_colour = np.eye(4) if colour is None else _transform(depth.get_extrinsics_to(colour))
        self.rig = Rig(_stream(rs, depth), None if colour is None else _stream(rs, colour), to_colour, tuple(doubts))

    @contextmanager
    def started(self) -> Iterator[None]:
        with ExitStack() as stack:
            used = []
            for sensor in self._sensors:  # A D405 has both streams on one sensor.
                if profiles := [profile for owner, profile in self._chosen if owner is sensor]:
                    sensor.open(profiles)
                    stack.callback(_if_possible, sensor.close)
                    used.append(sensor)
            for sensor in used:
                # Unnamed, the queue is taken for a Python callback, which deadlocks the interpreter once it is full.
                sensor.start(queue=self._queue)
                stack.callback(_if_possible, sensor.stop)
            yield

    def wait(self, seconds: float) -> Shot | None:
        """The next image, if one comes so soon."""
        came, frame = self._queue.try_wait_for_frame(round(seconds * 1000))
        if not came:
            return None
        rs, is_depth = self._rs, frame.get_profile().stream_type() == self._rs.stream.depth
        kind, stream = (DEPTH, self.rig.depth) if is_depth else (COLOUR, self.rig.colour)
        assert stream is not None
        image, (height, width), size = frame.as_video_frame(), stream.shape, FORMATS.get(stream.format, 2)
        # librealsense believes a recording's header, and would read past the end of a short image.
        short = not self._live and frame.get_data_size() < height * max(image.get_stride_in_bytes(), width * size)
        if short or (image.get_height(), image.get_width()) != stream.shape:
            raise ValueError(f"a {kind} image is not the {width}x{height} of its stream")
        data = np.array(frame.get_data(), order="C").view(np.uint8).reshape(height, width, size)
        metres = self._metres(frame) if is_depth else 0.0

        now, key, stamp = time.time(), rs.frame_metadata_value.time_of_arrival, frame.get_timestamp() / 1000
        arrival = frame.get_frame_metadata(key) / 1000 if frame.supports_frame_metadata(key) else None
        if frame.get_frame_timestamp_domain() == rs.timestamp_domain.hardware_clock and arrival:
            stamp = arrival  # Each sensor may have a clock of its own.
        arrival = arrival or now
        age = max(now - (stamp if 0 <= arrival - stamp < _LATENCY else arrival), 0) if self._live else 0
        return Shot(kind, frame.get_frame_number(), time.monotonic() - age, stamp, data, metres)

    def _metres(self, frame: Any) -> float:
        metres = frame.as_depth_frame().get_units() or self._chosen[0][0].get_option(self._rs.option.depth_units)
        if not 1e-7 < metres < 1:
            raise ValueError(f"its depth scale is {metres:g} m")
        return float(f"{metres:.6g}")


def device_info(rs: Any, device: Any, name: str) -> str:
    key = getattr(rs.camera_info, name)
    return str(device.get_info(key)) if device.supports(key) else ""


def _if_possible(action: Any) -> None:
    """A device that is unplugged, or a recording that has ended, refuses to stop."""
    with suppress(RuntimeError):
        action()


def _format(profile: Any) -> str:
    return str(profile.format().name)


def _misfit(profile: Any, shared: set[int], rate: int) -> tuple[float, ...]:
    video, fps = profile.as_video_stream_profile(), profile.fps()
    size = abs(math.log(max(video.width() * video.height(), 1) / _PIXELS))
    return fps not in shared, fps < _USB2_RATE, size, abs(fps - rate), ["z16", *FORMATS].index(_format(profile))


def _stream(rs: Any, profile: Any) -> Stream:
    given = profile.as_video_stream_profile().get_intrinsics()
    (height, width), lens = (given.height, given.width), (given.fx, given.fy, given.ppx, given.ppy)
    sized = 1 < min(height, width) <= max(height, width) <= _LARGEST
    if not (sized and np.isfinite([*lens, *given.coeffs]).all() and min(lens[:2]) > 0):
        raise ValueError(f"the intrinsics of its {profile.stream_name().lower()} stream are impossible: {given}")
    bent = None
    if any(given.coeffs) and given.model != rs.distortion.none:
        across = (np.linspace(0, width - 1, GRID) - given.ppx) / given.fx
        down = (np.linspace(0, height - 1, GRID) - given.ppy) / given.fy
        bent = np.array([[rs.rs2_project_point_to_pixel(given, [x, y, 1.0]) for x in across] for y in down])
    return Stream((height, width), lens, bent, _format(profile), max(profile.fps(), 1))


def _transform(extrinsics: Any) -> NDArray[Any]:
    """librealsense keeps a rotation by columns."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = np.reshape(extrinsics.rotation, (3, 3)).T, extrinsics.translation
    if not (np.abs(matrix) < 1.01).all() or not np.allclose(matrix[:3, :3] @ matrix[:3, :3].T, np.eye(3), atol=0.01):
        raise ValueError("the transform from its depth camera to its colour camera is impossible")
    return matrix
