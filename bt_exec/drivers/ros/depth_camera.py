"""A depth camera behind Image and CameraInfo topics."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from bt_exec.binding import flag, patience_of
from bt_exec.drivers.devices import STALE, DeviceError, Frame, on_second_thoughts
from bt_exec.drivers.ros.graph import check_alive, check_node, checked_name, ros, silence, subscribe, wait_for
from bt_exec.drivers.ros.stamps import Stamps, stamp_of
from bt_exec.vision.files.ros_images import camera_of, colour_of, depth_of, shape_of

T = TypeVar("T")

_KEPT = 8  # images of each stream, since one may come some frames after the other
_SKEW = 0.05  # seconds between the stamps of a pair
_ALIGN = "use depth that is registered to the colour, such as aligned_depth_to_color, and the colour's CameraInfo"


@dataclass(frozen=True, eq=False)
class _Image:
    message: Any
    stamp: float
    time: float  # on the clock of `time.monotonic`


class _Stream:
    def __init__(self, node: Any, topic: str, same_clock: bool) -> None:
        self._node, self.topic = node, topic
        self._stamps = Stamps(node, topic, same_clock)
        self._images: deque[_Image] = deque(maxlen=_KEPT)

    def hear(self, message: Any) -> None:
        if (taken := self._stamps.taken(stamp := stamp_of(message))) is not None:
            self._images.appendleft(_Image(message, stamp, taken))

    def fresh(self) -> list[_Image]:
        """The newest first. Raises `DeviceError` if there is none."""
        now = time.monotonic()
        if not self._images:
            raise DeviceError(silence(self._node, "sensor_msgs/msg/Image", self.topic))
        if (fault := self._stamps.fault()) is not None:
            unset = "" if self._images[0].stamp else ", since its driver leaves the stamp at zero"
            raise DeviceError(fault + unset)
        return [each for each in self._images if now - each.time <= STALE]


class RosCamera:
    """Reads the Image topics `depth` and `colour`, and the CameraInfo of the depth from `info`. You spin the node.

    The first `newest` waits up to `patience` seconds. Pass `same_clock=False` if the stamps are from a clock that is
    not synchronised with the node's; a delay that never varies then goes unnoticed.
    """

    def __init__(
        self,
        node: Any,
        *,
        depth: str,
        info: str,
        colour: str | None = None,
        same_clock: bool = True,
        patience: float = 5.0,
    ) -> None:
        check_node(node)
        same_clock, self._patience = flag(same_clock, "same_clock"), patience_of(patience)
        self._node, self._messages, resolve = node, ros("sensor_msgs.msg"), node.resolve_topic_name
        self._depth = _Stream(node, resolve(checked_name(depth, "depth")), same_clock)
        self._colour = None if colour is None else _Stream(node, resolve(checked_name(colour, "colour")), same_clock)
        self._info_topic = resolve(checked_name(info, "info"))
        self._lock = threading.Lock()
        self._info: Any = None
        self._error: tuple[str, Exception] | None = None
        self._last: tuple[_Image, Frame] | None = None
        self._waited = self._latched = False
        self._subscriptions: list[Any] = []
        self._subscribe(self._messages.CameraInfo, self._info_topic, self._hear_info)
        for stream in filter(None, (self._depth, self._colour)):
            self._subscribe(self._messages.Image, stream.topic, stream.hear)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def __str__(self) -> str:
        return self._depth.topic

    def newest(self) -> Frame:
        """The same `Frame` again until another has come. Only the first call waits. A stale one is a `DeviceError`."""
        if not self._subscriptions:
            raise DeviceError("the camera has been let go: its `with` block has ended")
        if not self._waited:
            self._waited = True
            wait_for(self._node, self._gather, self._patience)
        depth, colour, info = on_second_thoughts(self._gather)
        if self._last is None or (depth is not self._last[0] and not self._precedes_last(depth)):
            self._last = depth, self._decode(depth, colour, info)
        return self._last[1]

    def _precedes_last(self, depth: _Image) -> bool:
        last = self._last[0] if self._last else depth
        return depth.time < last.time and depth.stamp < last.stamp and time.monotonic() - last.time <= STALE

    def _gather(self) -> tuple[_Image, _Image | None, Any]:
        check_alive(self._node)
        if self._info is None:
            self._fetch_latched_info()
        with self._lock:
            if self._error is not None:
                topic, error = self._error
                raise DeviceError(f"a message on {topic} could not be read: {error!r}") from error
            depths = self._depth.fresh()
            if self._info is None:
                raise DeviceError(silence(self._node, "sensor_msgs/msg/CameraInfo", self._info_topic))
            if self._colour is None:
                return depths[0], None, self._info
            colours = self._colour.fresh()
        for skew in (0.0, _SKEW):  # If the stamps can be equal, the newest depth's own colour is still on its way.
            for depth in depths:
                gaps = [abs(each.stamp - depth.stamp) for each in colours]
                if min(gaps) <= skew:
                    return depth, colours[gaps.index(min(gaps))], self._info
        raise DeviceError(
            f"no image on {self._colour.topic} is stamped within {_SKEW:g} s of one on {self._depth.topic}: the newest "
            f"are {abs(depths[0].stamp - colours[0].stamp):.2f} s apart, so have the driver synchronise them"
        )

    def _decode(self, depth: _Image, colour: _Image | None, info: Any) -> Frame:
        image, topic = depth.message, self._depth.topic
        metres = _read(depth_of, image, topic)
        camera = _read(partial(camera_of, rectified="rect" in topic.rpartition("/")[2]), info, self._info_topic)
        if (mismatch := _mismatch(shape_of(info), info, image)) is not None:
            raise DeviceError(f"{self._info_topic} does not describe {topic}: {mismatch}")
        if colour is None or self._colour is None:
            return Frame(metres, None, camera, depth.time)
        pixels = _read(colour_of, colour.message, self._colour.topic)
        if (mismatch := _mismatch(pixels.shape[:2], colour.message, image)) is not None:
            raise DeviceError(f"{self._colour.topic} is not aligned with {topic}: {mismatch}; {_ALIGN}")
        return Frame(metres, pixels, camera, depth.time)

    def _fetch_latched_info(self) -> None:
        """Only when a publisher offers it: any other would warn that we are incompatible."""
        latched = ros("rclpy.qos").DurabilityPolicy.TRANSIENT_LOCAL
        offers = self._node.get_publishers_info_by_topic(self._info_topic)
        if not self._latched and any(each.qos_profile.durability == latched for each in offers):
            self._latched = True
            self._subscribe(self._messages.CameraInfo, self._info_topic, self._hear_info, latched=True)

    def _subscribe(self, kind: Any, topic: str, hear: Callable[[Any], None], latched: bool = False) -> None:
        def guarded(message: Any) -> None:
            with self._lock:
                try:
                    hear(message)
                except Exception as error:  # It would end the user's spinning, and tell us nothing.
                    self._error = topic, error

        self._subscriptions.append(subscribe(self._node, kind, topic, guarded, 1, latched))

    def _hear_info(self, message: Any) -> None:
        self._info = message


def _read(decode: Callable[[Any], T], message: Any, topic: str) -> T:
    try:
        return decode(message)
    except ValueError as error:
        raise DeviceError(f"{topic}: {error}") from None


def _mismatch(shape: tuple[int, ...], message: Any, depth: Any) -> str | None:
    """How a message of some (H, W) differs from the depth image. An empty frame_id says nothing."""
    if shape != (depth.height, depth.width):
        return f"it is {shape[1]}x{shape[0]}, and the depth is {depth.width}x{depth.height}"
    frames = [each.header.frame_id.lstrip("/") for each in (message, depth)]
    if all(frames) and frames[0] != frames[1]:
        return f"its frame_id is '{frames[0]}', and the depth's is '{frames[1]}'"
    return None
