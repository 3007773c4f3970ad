"""One frame of a RealSense recording."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bt_exec.vision.files.alignment import Aligner
from bt_exec.vision.files.bags import BagChoice, BagFrame, Stamped, choose_frame
from bt_exec.vision.files.depth_unit import DepthUnit
from bt_exec.vision.files.realsense_player import Player
from bt_exec.vision.files.realsense_streams import DEPTH


def read_realsense(path: Path, choice: BagChoice) -> BagFrame:
    """Raises a `ValueError` with the cause, or an `ImportError` that says what to install."""
    if choice.depth_topic or choice.info_topic or choice.colour_topic not in (None, "none"):
        raise ValueError("this is a RealSense recording, which has no topics to choose from")
    with Player(path, real_time=False) as player:
        coloured = player.rig.colour is not None and choice.colour_topic is None
        shots = (shot for shot in player.shots() if coloured or shot.kind == DEPTH)
        images = (Stamped(shot.kind == DEPTH, shot.stamp, shot) for shot in shots)
        index, shot, tint, doubts = choose_frame(images, choice.frame, coloured)
    unit = DepthUnit(choice.depth_scale or shot.metres, "as given" if choice.depth_scale else "the device's own scale")
    depth, colour, camera = Aligner(player.rig).align(replace(shot, metres=unit.metres), tint)
    doubts += player.rig.doubts
    return BagFrame(depth / np.float32(unit.metres), unit, colour, camera, BagChoice(index), doubts)
