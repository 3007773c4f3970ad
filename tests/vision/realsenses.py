"""librealsense's own software device, to stream from and to record. Its two cameras differ, and stand apart."""

import time
from contextlib import contextmanager

import numpy as np
import pyrealsense2 as rs

SCALE = 0.00025
DEPTH_LENS, COLOUR_LENS = (70.0, 70.0, 47.0, 36.5), (100.0, 102.0, 61.0, 43.5)
DEPTH_SIZE, COLOUR_SIZE = (96, 72), (120, 90)
TURN, SHIFT = 0.04, np.array([-0.05, 0.004, 0.01])
ROTATION = np.array([[np.cos(TURN), 0, np.sin(TURN)], [0, 1, 0], [-np.sin(TURN), 0, np.cos(TURN)]])  # depth to colour
RED, BLUE = (200, 40, 30), (30, 60, 190)
_BYTES = {"z16": 2, "rgb8": 3, "bgr8": 3, "bgra8": 4, "yuyv": 2, "uyvy": 2, "y8": 1, "raw16": 2}


def view(lens, size, of_colour, wall=1.0, bend=0.0):
    """The depth and colour of a red card before a blue wall, both of which face the depth camera."""
    rows, columns = np.indices(size[::-1])
    seen = rays = np.dstack([(columns - lens[2]) / lens[0], (rows - lens[3]) / lens[1]])
    for _ in range(12 if bend else 0):
        rays = seen / (1 + bend * np.square(rays).sum(axis=2, keepdims=True))
    rays = np.dstack([rays, np.ones(rows.shape)])
    rays, eye = (rays @ ROTATION, -SHIFT @ ROTATION) if of_colour else (rays, np.zeros(3))
    near, far = ((z - eye[2]) / rays[..., 2] for z in (0.5, wall))
    x, y, _ = np.moveaxis(eye + rays * near[..., None], 2, 0)
    card = (np.abs(x - 0.12) < 0.12) & (np.abs(y) < 0.12)
    return np.where(card, near, far), np.where(card[..., None], RED, BLUE).astype(np.uint8)


def encoded(rgb, kind):
    if kind in ("yuyv", "uyvy"):
        to_yuv = [[0.257, -0.148, 0.439], [0.504, -0.291, -0.368], [0.098, 0.439, -0.071]]
        y, u, v = np.moveaxis(rgb @ to_yuv + (16, 128, 128), 2, 0)
        parts = y, np.where(np.arange(y.shape[1]) % 2, v, u)
        return np.dstack(parts if kind == "yuyv" else parts[::-1]).round().astype(np.uint8)
    return rgb[..., {"rgb8": [0, 1, 2], "bgr8": [2, 1, 0], "bgra8": [2, 1, 0, 0], "y8": [0], "raw16": [0, 0]}[kind]]


class Device:
    def __init__(self, serial="007", kind="bgr8", bend=0.0, usb="3.2", modes=None, one_sensor=False):
        """`modes` are the (size, rate) that both streams offer."""
        self.device, self.kind, self.bend, self.number = rs.software_device(), kind, bend, 0
        self.device.register_info(rs.camera_info.serial_number, serial)
        self.device.register_info(rs.camera_info.usb_type_descriptor, usb)
        self.sensors, self.profiles = {"depth": self.device.add_sensor("Stereo Module")}, {}
        self.sensors["depth"].add_read_only_option(rs.option.depth_units, SCALE)
        offered = [self._offer("depth", "z16", DEPTH_LENS, *mode) for mode in modes or [(DEPTH_SIZE, 30)]]
        if kind:
            self.sensors["color"] = self.sensors["depth"] if one_sensor else self.device.add_sensor("RGB Camera")
            offered += [self._offer("color", kind, COLOUR_LENS, *mode) for mode in modes or [(COLOUR_SIZE, 30)]]
        for profile in offered[1:]:
            moved, extrinsics = profile.stream_type() == rs.stream.color, rs.extrinsics()
            extrinsics.rotation = (ROTATION if moved else np.eye(3)).T.ravel().tolist()
            extrinsics.translation = (SHIFT * moved).tolist()
            offered[0].register_extrinsics_to(profile, extrinsics)

    def _offer(self, name, kind, lens, size, rate):
        given, stream = rs.intrinsics(), rs.video_stream()
        given.width, given.height, given.fx, given.fy, given.ppx, given.ppy = *size, *lens
        given.model, given.coeffs = rs.distortion.inverse_brown_conrady, [self.bend * (name == "color"), 0, 0, 0, 0]
        stream.type, stream.fmt, stream.bpp = getattr(rs.stream, name), getattr(rs.format, kind), _BYTES[kind]
        stream.width, stream.height, stream.fps, stream.intrinsics = *size, rate, given
        Device.streams = stream.uid = getattr(Device, "streams", 1000) + 1
        self.profiles[name] = self.sensors[name].add_video_stream(stream)
        return self.profiles[name]

    def send(self, wall=1.0, only=None, repeat=False, age=None):
        self.number += not repeat
        for name in [only] if only else self.sensors:
            if name == "depth":
                pixels = (view(DEPTH_LENS, DEPTH_SIZE, False, wall)[0] / SCALE).round().astype(np.uint16)
            else:
                pixels = encoded(view(COLOUR_LENS, COLOUR_SIZE, True, wall, self.bend)[1], self.kind)
            if age is not None:
                self.sensors[name].set_metadata(rs.frame_metadata_value.time_of_arrival, int((time.time() - age) * 1e3))
            frame = rs.software_video_frame()
            frame.pixels, frame.stride = np.ascontiguousarray(pixels), pixels[0].nbytes
            frame.bpp, frame.depth_units = pixels[0, 0].nbytes, SCALE
            frame.timestamp, frame.domain = self.number * 1000 / 30, rs.timestamp_domain.hardware_clock
            frame.frame_number, frame.profile = self.number, self.profiles[name].as_video_stream_profile()
            self.sensors[name].on_video_frame(frame)

    @contextmanager
    def recording(self, path):
        recorder = rs.recorder(str(path), self.device)
        for name, sensor in self.sensors.items():
            sensor.open(self.profiles[name])
            sensor.start(queue=rs.frame_queue(1))
        yield
        for sensor in self.sensors.values():
            sensor.stop()
            sensor.close()
        del recorder


def record(path, walls, **settings):
    device = Device(**settings)
    with device.recording(path):
        for wall in walls:
            device.send(wall)
            time.sleep(0.01)
    return path


def assert_aligned(depth, colour, camera, wall=1.0):
    """Against what a pinhole in the colour camera's place would see."""
    true_depth, true_colour = view(COLOUR_LENS, COLOUR_SIZE, True, wall)
    assert (camera.fx, camera.fy, camera.cx, camera.cy) == COLOUR_LENS
    assert (depth.dtype, colour.dtype) == (np.float32, np.uint8)
    assert (depth > 0).mean() > 0.8 and (np.abs(depth - true_depth) < 0.001)[depth > 0].mean() > 0.985
    assert (np.abs(colour.astype(int) - true_colour).max(axis=2) < 4)[depth > 0].mean() > 0.993
