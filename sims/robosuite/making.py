"""Importing robosuite, and making and stepping one of its environments."""

from __future__ import annotations

import ctypes.util
import importlib.util
import logging
import os
import sys
from typing import Any

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

RATE = 20  # control steps a second
STIFFNESS = 400.0  # of the joint controller, which is critically damped


def make(name: str, seed: int, renderer: bool = True) -> Any:
    """The stock environment with its stock Panda, under absolute joint position control.

    Without its `renderer` it opens sooner, and a `RobosuiteCamera` brings its own.
    """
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
        has_offscreen_renderer=renderer,
        use_camera_obs=False,
        use_object_obs=False,
        ignore_done=True,
        hard_reset=False,  # or its segmentation comes back empty
        seed=seed,
    )
    environment.reset()
    return environment


def step(environment: Any, action: Array) -> None:
    """Move the world exactly as `environment.step` does, to the last bit, in a third of the time.

    robosuite sets the controllers' goals. Its other 24 physics steps spend most of their time on Jacobians, rewards
    and observables that nothing reads, so only the joint controller's torques are worked out for those.
    """
    import mujoco

    model, data, (robot,) = environment.sim.model._model, environment.sim.data._data, environment.robots
    arm, motors = robot.part_controllers["right"], np.array(robot._ref_actuators_indexes_dict["right"])
    joints, speeds, inertia = np.array(arm.qpos_index), np.array(arm.qvel_index), np.empty((model.nv, model.nv))
    least, most = model.actuator_ctrlrange[motors].T
    mujoco.mj_step1(model, data)
    robot.control(action, policy_step=True)
    mujoco.mj_step2(model, data)
    for _ in range(int(environment.control_timestep / environment.model_timestep) - 1):
        mujoco.mj_step1(model, data)
        mujoco.mj_fullM(model, inertia, data.qM)
        wanted = (arm.goal_qpos - data.qpos[joints]) * arm.kp - data.qvel[speeds] * arm.kd
        torques = np.dot(inertia[speeds, :][:, speeds], wanted) + data.qfrc_bias[speeds]
        data.ctrl[motors] = np.minimum(np.maximum(torques, least), most)
        mujoco.mj_step2(model, data)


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
