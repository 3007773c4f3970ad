"""robosuite behind `Observation` and `Arm` in the plainest way, sharing nothing with sims/robosuite but `make`.

It uses robosuite's own camera helpers, ticks on every second control step, lags behind its path, and can only open the
fingers fully.
"""

import numpy as np

from bt_exec.robot.observation import Camera, Observation
from bt_exec.sims.robosuite.making import make

IDS = {"cubeA": 7, "cubeB": 3}


class PlainAdapter:
    def __init__(self, seed, camera="agentview"):
        self.environment, self.view = make("Stack", seed), camera
        self.robot, self.sim = self.environment.robots[0], self.environment.sim
        self.sim.model.site_size[:] = 1e-6
        self.closing, self.steps, self.path = False, 0, []
        self.target = self.robot._joint_positions.copy()

    def follow(self, path):
        self.path = list(path[1:])

    def open(self, width):
        self.closing = False

    def close(self):
        self.closing = True

    def halt(self):
        self.path = []

    def time(self):
        return self.steps / 20

    def advance(self, steps):
        for _ in range(steps):
            self.target = self.path.pop(0) if self.path else self.target
            self.environment.step(np.append(self.target, 1 if self.closing else -1))
            self.steps += 1

    def observe(self):
        from robosuite.utils import camera_utils

        self.advance(2)
        shown, buffer = self.sim.render(320, 240, camera_name=self.view, depth=True, segmentation=True)
        masks = np.zeros((240, 320), np.uint8)
        for geom, name in self.environment.model.geom_ids_to_instances.items():
            masks[shown[::-1, :, 1] == geom] = IDS.get(name, 1)
        lens = camera_utils.get_camera_intrinsic_matrix(self.sim, self.view, 240, 320)
        pose = camera_utils.get_camera_extrinsic_matrix(self.sim, self.view)
        pose[:3, 3] -= self.sim.data.get_body_xpos("robot0_base")
        camera = Camera(lens[0, 0], lens[1, 1], lens[0, 2], lens[1, 2], pose)
        width = np.ptp(self.sim.data.qpos[self.robot._ref_gripper_joint_pos_indexes["right"]])
        depth = camera_utils.get_real_depth_map(self.sim, buffer)[::-1]
        return Observation(
            depth, masks, IDS, camera, self.robot._joint_positions.copy(), width, self.closing, self.time()
        )
