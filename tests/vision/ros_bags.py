"""ROS messages, and bags of them from rosbags' own writers."""

import io
import sqlite3
import struct
from contextlib import closing
from functools import cache

import numpy as np
from PIL import Image
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

KINDS = ("ros1", "sqlite", "mcap")


@cache
def _store(ros1):
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)


def image(pixels, encoding, frame="optical"):
    height, width = pixels.shape[:2]
    sizes = {"height": height, "width": width, "step": pixels[0].nbytes, "is_bigendian": 0}
    return "Image", frame, sizes | {"encoding": encoding, "data": np.frombuffer(pixels.tobytes(), np.uint8)}


def compressed(pixels, words, frame="optical"):
    header, file = struct.pack("<iff", 0, 10100, -1009) * ("compressedDepth" in words), io.BytesIO()
    if pixels.dtype == np.float32:
        pixels = np.where(pixels > 0, 10100 / pixels.clip(0.2) - 1009, 0).round().astype(np.uint16)
    Image.fromarray(pixels).save(file, "JPEG" if "jpeg" in words else "PNG")
    return "CompressedImage", frame, {"format": words, "data": np.frombuffer(header + file.getvalue(), np.uint8)}


def info(lens, shape, frame="optical", bend=0.0):
    fx, fy, cx, cy = lens
    k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])
    numbers = {"d": np.array([bend, 0, 0, 0, 0.0]), "k": k.ravel(), "r": np.eye(3).ravel()}
    sizes = {"height": shape[0], "width": shape[1], "binning_x": 0, "binning_y": 0, "distortion_model": "plumb_bob"}
    return "CameraInfo", frame, numbers | sizes | {"p": (k @ np.eye(3, 4)).ravel()}


def write_bag(folder, messages, kind="ros1"):
    """`messages` are (topic, message) or (topic, message, seconds)."""
    ros1, path = kind == "ros1", folder / ("run.bag" if kind == "ros1" else "run")
    store, connections = _store(ros1), {}
    plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer:
        for topic, (name, frame, fields), *seconds in messages:
            name, stamp, types = f"sensor_msgs/msg/{name}", round((100 + sum(seconds)) * 1e9), store.types
            when = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            fields = {key.upper() if ros1 and len(key) == 1 else key: value for key, value in fields.items()}
            if "binning_x" in fields:
                fields["roi"] = types["sensor_msgs/msg/RegionOfInterest"](0, 0, 0, 0, False)
            message = types[name](header=types["std_msgs/msg/Header"](*[0] * ros1, when, frame), **fields)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            serialise = store.serialize_ros1 if ros1 else store.serialize_cdr
            writer.write(connections[topic], stamp, serialise(message, name))
    return path


def without_definitions(path):
    """As ROS 2 wrote sqlite bags up to Humble."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "DROP TABLE message_definitions; ALTER TABLE topics DROP COLUMN type_description_hash;"
            "UPDATE schema SET schema_version = 3"
        )
    return path
