"""Importing robosuite, and making one of its environments."""

from __future__ import annotations

import ctypes.util
import importlib.util
import logging
import os
import sys
from typing import Any

from bt_exec.planning import TaskError

RATE = 20  # control steps a second
STIFFNESS = 400.0  # of the joint controller, which is critically damped


def make(name: str, seed: int) -> Any:
    """The stock environment with its stock Panda, under absolute joint position control."""
    robosuite = _import()
    controller = robosuite.load_composite_controller_config(robot="Panda")
    controller["body_parts"]["right"] = {
        "type": "JOINT_POSITION",
        "input_type": "absolute",
        "kp": STIFFNESS,
        "interpolation": None,
        "gripper": {"type": "GRIP"},
    }
    environment = robosuite.make(
        name,
        robots="Panda",
        controller_configs=controller,
        control_freq=RATE,
        has_offscreen_renderer=True,
        use_camera_obs=False,
        use_object_obs=False,
        ignore_done=True,
        hard_reset=False,  # or its segmentation comes back empty
        seed=seed,
    )
    environment.reset()
    return environment


def _import() -> Any:
    if importlib.util.find_spec("robosuite") is None:
        raise TaskError(
            "this task needs the robosuite extra. In the clone, run `make demo-robosuite`, which builds it an "
            "environment of its own, or `pip install '.[robosuite]'`, which takes numpy back to version 1"
        )
    if sys.platform == "linux":
        os.environ.setdefault("LP_NUM_THREADS", "1")  # like every other library in a worker
        if os.environ.setdefault("MUJOCO_GL", "osmesa") == "osmesa" and not ctypes.util.find_library("OSMesa"):
            raise TaskError(
                "robosuite draws with OSMesa: `sudo apt install libosmesa6`, or set MUJOCO_GL=egl for a GPU"
            )
    logging.getLogger("robosuite_logs").disabled = True  # it advertises its own extras at every start
    return importlib.import_module("robosuite")
