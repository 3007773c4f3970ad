"""What an attempt saw and chose, as arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from bt_exec.planning import Atom
from bt_exec.robot.observation import Array, Observation
from bt_exec.runtime.skill import Choice

_SHUT = 0.0012  # metres between fingers that hold nothing


def frame_arrays(observation: Any) -> dict[str, Array]:
    """Copies, since a driver may use its buffers again. An observation of the user's own kind gives none."""
    if not isinstance(observation, Observation):
        return {}
    depth, camera = np.nan_to_num(np.asarray(observation.depth, np.float32), posinf=0, neginf=0), observation.camera
    return {
        "depth_mm": np.where((depth > 0) & (depth < 65), np.rint(depth * 1000), 0).astype(np.uint16),
        "masks": np.array(observation.masks, np.int32),
        "names": np.array(list(observation.ids), str),
        "ids": np.array(list(observation.ids.values()), np.int32),
        "intrinsics": np.array([camera.fx, camera.fy, camera.cx, camera.cy], float),
        "camera_pose": np.array(camera.pose, float),
    }


def arm_reading(observation: Any) -> list[float] | None:
    """The time, the width between the fingers, whether they are closing, and each joint."""
    if not isinstance(observation, Observation) or observation.joints is None:
        return None
    return [observation.time, observation.gripper, observation.closing, *observation.joints]


def choice_arrays(choice: Choice) -> dict[str, Array]:
    """The chosen option's line, every score, and the skill's evidence."""
    arrays = {"scores": np.array(list(choice.scores), float)}
    if choice.chosen is not None:
        arrays |= {"chosen": np.array(choice.chosen), "outline": np.array(list(choice.outlines)[choice.chosen], float)}
    arrays |= {f"evidence/{name}": np.array(value) for name, value in choice.evidence.items()}
    if objects := [name for name, array in arrays.items() if array.dtype.hasobject]:
        raise TypeError(f"{objects[0]} is not an array of numbers or of text")
    return arrays


def is_blind(observation: Any, atom: Atom) -> bool:
    """Whether none of an atom's objects shows. Fingers that have shut on nothing tell their own tale."""
    if not isinstance(observation, Observation) or (observation.closing and observation.gripper < _SHUT):
        return False
    ids = [observation.ids[name] for name in atom.args if name in observation.ids]
    return bool(ids) and not (np.isin(observation.masks, ids) & (np.asarray(observation.depth) > 0)).any()
