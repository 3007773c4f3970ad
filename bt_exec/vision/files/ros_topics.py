"""Which of a ROS bag's topics are one camera's depth, colour and `CameraInfo`, told from the first message of each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from bt_exec.planning.errors import unknown
from bt_exec.vision.files.bags import BagChoice
from bt_exec.vision.files.ros_images import COLOURS, DEPTHS, numbers_of, shape_of

_OTHER = re.compile(r"(?<![a-z])(ir(?![a-z])|infra|confidence|disparity|amplitude|intensity|mask|segment|label)")
_REGISTERED = re.compile("aligned|registered|depth_to_")


@dataclass(frozen=True)
class Topic:
    """One of images."""

    name: str
    frame: str  # the header's frame_id
    encoding: str = ""  # in lower case
    shape: tuple[int, int] = (0, 0)
    fault: str = ""  # why it cannot be read

    @property
    def base(self) -> str:
        """The name without its transport."""
        return re.sub("/(compressed|compressedDepth|zstd)$", "", self.name)

    @property
    def folder(self) -> str:
        return self.base.rpartition("/")[0]

    @property
    def tail(self) -> str:
        """The part of the name that says what the images are. The rest is the camera's, and may say anything."""
        return "/".join(self.base.lower().split("/")[-2:])

    @property
    def device(self) -> str:
        above, _, last = self.folder.rpartition("/")
        return above if re.search("^(aligned_)?depth($|_to_|_registered)", last) else self.folder

    @property
    def rectified(self) -> bool:
        return "rect" in self.base.rpartition("/")[2]

    @property
    def is_depth(self) -> bool:
        named = self.encoding != "mono16" or "depth" in self.tail
        return self.encoding in DEPTHS and named and not _OTHER.search(self.tail)

    @property
    def is_colour(self) -> bool:
        what = self.tail.replace("to_depth", "")
        drawn = re.search(r"(^|/)depth(/|$|_(image|colo))", what)  # a picture of depth, for people
        return self.encoding in COLOURS and not (self.is_depth or drawn or _OTHER.search(what))

    def __str__(self) -> str:
        return f"{self.name} ({self.fault or f'{self.shape[1]}x{self.shape[0]} {self.encoding}'})"


@dataclass(frozen=True)
class Topics:
    """Raises a `ValueError` that lists the topics, where there is a choice or nothing to choose."""

    images: Mapping[str, Topic]
    infos: Mapping[str, Any]  # each topic's first `CameraInfo`

    def choose(self, choice: BagChoice) -> tuple[Topic, Topic | None, str, list[str]]:
        """The depth, its colour if any, its CameraInfo's topic, and doubts."""
        info = choice.info_topic and _named(choice.info_topic, self.infos, "CameraInfo topic")
        colour = None if choice.colour_topic in (None, "none") else self._image(choice.colour_topic or "")
        depth = self._image(choice.depth_topic) if choice.depth_topic else self._depth(colour, info)
        if not (info := info or self._info(depth)):
            if not self.infos:
                raise ValueError(f"it has no CameraInfo for {depth.name}; record the camera's camera_info topic too")
            raise _choose(f"no one CameraInfo is plainly that of {depth.name}", "--info-topic", self.infos)
        if colour is not None:
            if differs := self._differs(depth, info, colour):
                raise ValueError(f"{colour.name} is not aligned with {depth.name}: {differs}")
            doubt = f"{colour.name} is in the frame {colour.frame!r} and the depth in {depth.frame!r}"
            return depth, colour, info, [] if self._aligned(depth, info, colour) else [f"{doubt}; are they aligned?"]
        if choice.colour_topic:
            return depth, None, info, []
        if len(colours := self._colours(depth, info)) > 1:
            raise _choose(f"several colour topics are aligned with {depth.name}", "--colour-topic", colours)
        if not colours and (others := [each for each in self.images.values() if each.is_colour or each.fault]):
            advice = "record depth that is aligned with the colour, as with realsense-ros's align_depth"
            return depth, None, info, [f"no colour is aligned with {depth.name}, among {_list(others)}; {advice}"]
        return depth, colours[0] if colours else None, info, []

    def _image(self, name: str) -> Topic:
        topic = self.images[_named(name, self.images, "image topic")]
        if topic.fault:
            raise ValueError(f"{topic.name}: {topic.fault}")
        return topic

    def _depth(self, colour: Topic | None, info: str | None) -> Topic:
        depths = _plainest(each for each in self.images.values() if each.is_depth)
        if not self.images:
            raise ValueError("it holds no images: no Image or CompressedImage topic has a message")
        if not depths:
            raise ValueError(f"no topic is plainly one of depth, among {_list(self.images.values())}")
        depths = [each for each in depths if colour and self._aligned(each, self._info(each), colour)] or depths
        depths = [each for each in depths if info and self._info(each) == info] or depths
        depths = [each for each in depths if self._info(each)] or depths
        # A camera's depth that is aligned with its colour serves better than the same camera's raw depth.
        coloured = [each for each in depths if self._colours(each, self._info(each))]
        depths = [each for each in depths if each in coloured or each.device not in {one.device for one in coloured}]
        if len(depths) > 1:
            raise _choose("it has several depth topics", "--depth-topic", depths)
        return depths[0]

    def _info(self, image: Topic) -> str | None:
        """The one beside the image, as is the custom, or else any of the same frame and size."""
        if (beside := f"{image.folder}/camera_info") in self.infos or (beside := beside[1:]) in self.infos:
            frame = frame_of(self.infos[beside])
            if frame == image.frame or not any(frame_of(info) == image.frame for info in self.infos.values()):
                return beside
        alike = [
            name for name, info in self.infos.items() if (frame_of(info), shape_of(info)) == (image.frame, image.shape)
        ]
        return alike[0] if alike and all(self._same_lens(alike[0], name) for name in alike) else None

    def _colours(self, depth: Topic, info: str | None) -> list[Topic]:
        """Those that suit the depth best, if they are aligned with it."""

        def merit(colour: Topic) -> tuple[int, ...]:
            near = sum(map(PurePosixPath(colour.base).is_relative_to, PurePosixPath(depth.base).parents))
            tinted, named = COLOURS[colour.encoding][1] > 1, re.search(r"(^|/)(rgb|colou?r)(/|$)", colour.tail)
            return near, tinted, colour.rectified == depth.rectified, bool(named)

        colours = _plainest(each for each in self.images.values() if each.is_colour)
        colours = [each for each in colours if self._aligned(depth, info, each)]
        return [each for each in colours if merit(each) == max(map(merit, colours))]

    def _aligned(self, depth: Topic, info: str | None, colour: Topic) -> bool:
        """Two cameras may have the same size and lens, so that is never enough."""
        if self._differs(depth, info, colour):
            return False
        if depth.frame and depth.frame == colour.frame:
            return True
        own, unframed = self._info(colour), not (depth.frame and colour.frame)
        beside = colour.base.startswith(f"{depth.device}/")
        return bool(beside and own and info and (_REGISTERED.search(depth.tail) or (unframed and own == info)))

    def _differs(self, depth: Topic, info: str | None, colour: Topic) -> str | None:
        if colour.shape != depth.shape:
            return "their sizes differ"
        own = self._info(colour)
        return "their intrinsics differ" if info and own and not self._same_lens(info, own) else None

    def _same_lens(self, one: str, other: str) -> bool:
        first, second = numbers_of(self.infos[one], "k"), numbers_of(self.infos[other], "k")
        return bool(np.allclose(first, second, rtol=0, atol=0.5))


def frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def _plainest(topics: Iterable[Topic]) -> list[Topic]:
    """Without the compressed copies of raw topics."""
    by_length = sorted(topics, key=lambda topic: len(topic.name), reverse=True)
    return sorted({topic.base: topic for topic in by_length}.values(), key=lambda topic: topic.name)


def _named(name: str, known: Iterable[str], kind: str) -> str:
    spelling = {each.strip("/"): each for each in known}
    if name.strip("/") not in spelling:
        raise ValueError(unknown(kind, name, spelling.values()))
    return spelling[name.strip("/")]


def _choose(cause: str, flag: str, among: Iterable[object]) -> ValueError:
    return ValueError(f"{cause}; choose one with {flag}: {_list(among)}")


def _list(topics: Iterable[object]) -> str:
    return ", ".join(map(str, topics))
