"""A RealSense depth camera, or a recording of one, on pyrealsense2."""

from __future__ import annotations

import atexit
import functools
import logging
import os
import re
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from bt_exec.drivers.devices import STALE, ConnectCamera, DeviceError, Frame, library, on_second_thoughts
from bt_exec.planning import TaskError
from bt_exec.planning.document import Node
from bt_exec.vision.files.alignment import Aligner, warm_up
from bt_exec.vision.files.realsense_player import Player
from bt_exec.vision.files.realsense_streams import COLOUR, DEPTH, INSTALL, Rig, Shot, Streams, device_info

FIRST_FRAME = 5.0  # seconds that a camera may take to start
SETTLING = 1.0  # seconds for which a live camera's first frames are dropped, while its exposure settles
_ONE_SOURCE = "a RealSense has a serial or a bag, not both"
_HINTS = {
    "busy|in use|streaming|power state": "another program may be using it, such as realsense-viewer or a ROS driver",
    "permission|access": "install librealsense's udev rules, and plug it in again",
}


class RealSense:
    """A context manager that streams from the camera with this `serial`, the only one, or a `bag` in real time."""

    def __init__(self, serial: str | None = None, bag: str | os.PathLike[str] | None = None) -> None:
        if serial is not None and bag is not None:
            raise TaskError(_ONE_SOURCE)
        self._serial, self._bag = None if serial is None else str(serial), None if bag is None else Path(bag)
        self._name = "the RealSense" if bag is None else str(self._bag)
        self._feed: _Feed | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._feed is not None:
            raise DeviceError(f"{self._name} is open already")
        warm_up()
        with ExitStack() as stack:
            try:
                feed = self._connect(stack) if self._bag is None else self._play(stack, self._bag)
            except ImportError as error:
                raise TaskError(str(error)) from None
            except (RuntimeError, ValueError) as error:
                if isinstance(error, TaskError):
                    raise
                hints = [hint for words, hint in _HINTS.items() if not self._bag and re.search(words, str(error), re.I)]
                raise DeviceError("; ".join([f"{self._name}: {error}", *hints])) from None
            self._aligner = Aligner(feed.rig)
            self._feed, self._stack = feed, stack.pop_all()
        self._given: tuple[dict[str, Shot], Frame] | None = None
        atexit.register(self.__exit__)  # A thread that is inside librealsense as Python ends would abort the process.
        for doubt in feed.rig.doubts:
            logging.getLogger("bt_exec").warning("%s: %s", self._name, doubt)
        return self

    def __exit__(self, *_: object) -> None:
        atexit.unregister(self.__exit__)
        self._feed = None
        self._stack.close()

    def __str__(self) -> str:
        return self._name

    def newest(self) -> Frame:
        """The same `Frame` again until another has come. Only the first call waits. A stale one is a `DeviceError`."""
        if (feed := self._feed) is None:
            raise DeviceError(f"{self._name} is not open; use it in a `with` block")
        feed.begun.wait(feed.deadline - time.monotonic())
        return on_second_thoughts(lambda: self._frame_of(feed))

    def _frame_of(self, feed: _Feed) -> Frame:
        shots = feed.newest
        if feed.error is not None:
            raise DeviceError(f"{self._name}: {feed.error}")
        if not shots or time.monotonic() - (taken := min(shot.time for shot in shots.values())) > STALE:
            raise DeviceError(f"{self._name}: {self._silence(feed)}")
        if self._given is None or self._given[0] is not shots:
            self._given = shots, Frame(*self._aligner.align(shots[DEPTH], shots.get(COLOUR)), taken)
        return self._given[1]

    def _connect(self, stack: ExitStack) -> _Feed:
        rs = library("pyrealsense2", INSTALL)
        self._context = rs.context()
        device = _find(rs, self._context, self._serial)
        self._name = f"the RealSense {device_info(rs, device, 'serial_number')}".strip()
        streams, closing = Streams(rs, device, live=True), threading.Event()
        stack.enter_context(streams.started())

        def shots() -> Iterator[Shot]:
            while not closing.is_set():
                if shot := streams.wait(0.02):
                    yield shot

        feed = _Feed(streams.rig, shots(), SETTLING)
        stack.callback(feed.thread.join)
        stack.callback(closing.set)
        return feed

    def _play(self, stack: ExitStack, bag: Path) -> _Feed:
        player = stack.enter_context(Player(bag, real_time=True))
        feed = _Feed(player.rig, player.shots(), 0.0)
        stack.callback(feed.thread.join)
        stack.callback(player.stop)
        return feed

    def _silence(self, feed: _Feed) -> str:
        if feed.ended:
            return "the recording has ended" + ("" if feed.newest else " without a whole frame")
        now, heard = time.monotonic(), dict(feed.heard)
        silent = " or ".join(kind for kind in feed.kinds if now - heard.get(kind, 0) > STALE) or "whole"
        since = min((shot.time for shot in feed.newest.values()), default=feed.opened)
        advice = () if self._bag else feed.rig.doubts or ["it is unplugged or frozen: check its cable, and replug it"]
        return "; ".join([f"no new {silent} frame has come for {now - since:.1f} s", *advice])


class _Feed:
    """A thread that keeps the newest images that belong together. It only ever replaces `newest`, whole."""

    def __init__(self, rig: Rig, shots: Iterable[Shot], settling: float) -> None:
        self.rig, self.kinds, self.opened = rig, (DEPTH, COLOUR) if rig.colour else (DEPTH,), time.monotonic()
        self.deadline = self.opened + FIRST_FRAME + settling
        self.newest: dict[str, Shot] = {}
        self.heard: dict[str, float] = {}  # when each stream's last new image was taken
        self.error: str | None = None
        self.ended, self.begun = False, threading.Event()
        self.thread = threading.Thread(target=self._run, args=(shots, settling), name="realsense", daemon=True)
        self.thread.start()

    def _run(self, shots: Iterable[Shot], settling: float) -> None:
        try:
            settled = None
            for pair in self._pairs(shots):
                settled = settled or time.monotonic() + settling
                if time.monotonic() >= settled:
                    self.newest = pair
                    self.begun.set()
            self.ended = True
        except Exception as error:
            self.error = str(error) or repr(error)
        self.begun.set()

    def _pairs(self, shots: Iterable[Shot]) -> Iterator[dict[str, Shot]]:
        """No image is used twice, so a stream that stops or repeats itself stops the pairs."""
        period = 1 / min(self.rig.depth.rate, (self.rig.colour or self.rig.depth).rate)
        numbers: dict[str, int] = {}
        waiting: dict[str, Shot] = {}
        skipped = False
        for shot in shots:
            if numbers.get(shot.kind) == shot.number:
                continue
            numbers[shot.kind], self.heard[shot.kind], waiting[shot.kind] = shot.number, shot.time, shot
            if len(waiting) < len(self.kinds):
                continue
            older, newer = (pick(waiting.values(), key=lambda each: each.time) for pick in (min, max))
            # After one image is lost, each would otherwise be paired with its partner's successor for ever.
            if skipped := not skipped and newer.time - older.time > 0.6 * period:
                del waiting[older.kind]
            else:
                yield waiting
                waiting = {}


def _find(rs: Any, context: Any, serial: str | None) -> Any:
    """librealsense lists webcams too, as platform cameras."""
    found = [each for each in context.query_devices() if device_info(rs, each, "name").lower() != "platform camera"]
    serials = [device_info(rs, each, "serial_number") for each in found]
    there = ", ".join(f"{serials[i]} ({device_info(rs, each, 'name')})" for i, each in enumerate(found))
    if not found:
        raise DeviceError("no RealSense is connected; check its cable, and that `rs-enumerate-devices` lists it")
    if serial is None and len(found) > 1:
        raise DeviceError(f"{len(found)} RealSenses are connected; choose one by its serial: {there}")
    if serial is not None and serial not in serials:
        raise DeviceError(f"no RealSense has the serial {serial}; connected: {there}")
    return found[0 if serial is None else serials.index(serial)]


def camera(entry: Node) -> ConnectCamera:
    """A cell file's camera, with `serial`, or `bag` relative to that file."""
    fields = entry.fields(("serial", "bag"))
    if len(fields) > 1:
        raise fields["bag"].error(_ONE_SOURCE)
    if "bag" not in fields:
        return functools.partial(RealSense, fields["serial"].text() if fields else None)
    bag = Path(entry.place.file or "").parent.absolute() / os.path.expanduser(fields["bag"].text())
    if not os.path.isfile(bag):
        raise fields["bag"].error(f"there is no file {bag}")
    return functools.partial(RealSense, bag=bag)
