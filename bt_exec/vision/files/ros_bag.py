"""One frame of a ROS 1 bag, or of a ROS 2 bag in sqlite or MCAP, through rosbags."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bt_exec.vision.files.bags import BagChoice, BagFrame, Stamped, choose_frame, storage_of
from bt_exec.vision.files.depth_unit import DepthUnit
from bt_exec.vision.files.ros_compressed import unpacked
from bt_exec.vision.files.ros_images import DEPTHS, camera_of, colour_of, depth_of, numbers_of, shape_of
from bt_exec.vision.files.ros_topics import Topic, Topics, frame_of

_INSTALL = "rosbags is needed for a ROS bag; install the extra with `pip install '.[bags]'`"
_IMAGES, _INFO = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"), "sensor_msgs/msg/CameraInfo"
_MENDING = {
    ".bag": "; `rosbag reindex` mends a recording that was cut short",
    ".mcap": "; `mcap recover` mends a recording that was cut short",
}
_T = TypeVar("_T")


def read_ros(path: Path, choice: BagChoice) -> BagFrame:
    """Raises a `ValueError` with the cause, or an `ImportError` that says what to install."""
    with closing(_Bag(path)) as bag:
        topics = bag.topics()
        depth, colour, info_topic, doubts = topics.choose(choice)
        with closing(bag.messages({depth.name, (colour or depth).name})) as messages:
            images = (Stamped(topic == depth.name, stamp, message) for topic, stamp, message in messages)
            index, image, tint, apart = choose_frame(images, choice.frame, colour is not None)
    image, info = _on(depth.name, unpacked, image), topics.infos[info_topic]
    metres = _on(depth.name, depth_of, image)
    camera = _on(info_topic, lambda message: camera_of(message, depth.rectified), info)
    if all(shape := shape_of(info)) and shape != metres.shape:
        sizes = f"{shape[1]}x{shape[0]} images, but {depth.name} is {metres.shape[1]}x{metres.shape[0]}"
        raise ValueError(f"{info_topic} is for {sizes}; choose the depth's own with --info-topic")
    pixels = _on(colour.name, lambda message: colour_of(unpacked(message)), tint) if colour and tint else None
    if colour and pixels is not None and pixels.shape[:2] != metres.shape:
        raise ValueError(f"{colour.name} and {depth.name} differ in size at frame {index}")

    custom = DEPTHS[image.encoding.lower()][1]
    unit = DepthUnit(choice.depth_scale, "as given") if choice.depth_scale else DepthUnit(custom, image.encoding)
    raw = metres if custom == 1 else np.round(metres / np.float32(custom))
    lens = {} if depth.rectified else {"d": numbers_of(info, "d").tolist(), "distortion_model": info.distortion_model}
    read = BagChoice(index, depth.name, colour.name if colour and tint else None, info_topic)
    return BagFrame(raw, unit, pixels, camera, read, doubts + apart, lens)


def _on(topic: str, read: Callable[[Any], _T], message: Any) -> _T:
    try:
        return read(message)
    except ValueError as error:
        raise ValueError(f"{topic}: {error}") from None


class _Bag:
    """Our three messages are the same in every release of ROS, so a bag's own definitions are never needed."""

    def __init__(self, path: Path) -> None:
        try:
            from rosbags import rosbag1, rosbag2
        except ImportError as error:
            raise ImportError(f"{_INSTALL} ({error})") from None
        self._storage = "dir" if path.is_dir() else storage_of(path) or ""
        with self._reading():
            kind: Any = rosbag1.Reader if self._storage == ".bag" else rosbag2.Reader.STORAGE_PLUGINS[self._storage]
            self._reader = kind(path)
            self._reader.open()
        kinds = {each.topic: each.msgtype for each in self._reader.connections if each.msgtype in (*_IMAGES, _INFO)}
        self._connections = [each for each in self._reader.connections if each.msgtype == kinds.get(each.topic)]

    def close(self) -> None:
        with suppress(Exception):
            self._reader.close()

    def topics(self) -> Topics:
        images, infos = {}, {}
        for name, kind in sorted({each.topic: each.msgtype for each in self._connections}.items()):
            with closing(self.messages({name})) as messages:
                _, _, message = next(messages, (None, None, None))
            if message is not None and kind == _INFO:
                infos[name] = message
            elif message is not None:
                try:
                    image = unpacked(message)
                    images[name] = Topic(name, frame_of(message), image.encoding.lower(), (image.height, image.width))
                except ValueError as error:
                    images[name] = Topic(name, frame_of(message), fault=str(error))
        return Topics(images, infos)

    def messages(self, topics: Collection[str]) -> Generator[tuple[str, float, Any], None, None]:
        """With each one's stamp in seconds, or the time of its recording if it has none."""
        store = _types(ros1=self._storage == ".bag")
        decode = store.deserialize_ros1 if self._storage == ".bag" else store.deserialize_cdr
        with self._reading():
            for each, recorded, data in self._reader.messages([c for c in self._connections if c.topic in topics]):
                message = decode(data, each.msgtype)
                stamp = message.header.stamp
                yield each.topic, stamp.sec + stamp.nanosec / 1e9 or recorded / 1e9, message

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except PermissionError:
            raise
        except Exception as error:  # rosbags lets the errors of struct, sqlite and each decompressor through.
            cause = (str(error) or type(error).__name__).partition("\n")[0].rstrip(".")
            mending = _MENDING.get(self._storage, "")
            raise ValueError(f"the bag is truncated or damaged, or is of another kind: {cause:.200}{mending}") from None


@functools.cache
def _types(ros1: bool) -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
