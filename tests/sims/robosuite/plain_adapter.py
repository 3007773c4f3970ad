"""robosuite behind `Observation` and `Arm` in the plainest way, sharing nothing with sims/robosuite but `make`.

It ticks on every second control step, lags behind its path, can only open the fingers fully, and has the principal
point half a pixel out, as robosuite's own helpers do.
"""

import numpy as np

from bt_exec.robot.observation import Camera, Observation
from bt_exec.sims.robosuite.making import make

IDS = {"cubeA": 7, "cubeB": 3}


class PlainAdapter:
    def __init__(self, seed, camera="agentview", environment="Stack", ids=IDS):
        self.environment, self.view, self.ids = make(environment, seed), camera, ids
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
        self.advance(2)
        shown, buffer = self.sim.render(320, 240, camera_name=self.view, depth=True, segmentation=True)
        masks = np.zeros((240, 320), np.uint8)
        for geom, name in self.environment.model.geom_ids_to_instances.items():
            masks[shown[::-1, :, 1] == geom] = self.ids.get(name[0].lower() + name[1:], 1)
        model, data, index = self.sim.model, self.sim.data, self.sim.model.camera_name2id(self.view)
        pose, focal = np.eye(4), 120 / np.tan(np.radians(model.cam_fovy[index]) / 2)
        pose[:3, :3] = data.cam_xmat[index].reshape(3, 3) @ np.diag([1, -1, -1])
        pose[:3, 3] = data.cam_xpos[index] - data.get_body_xpos("robot0_base")
        camera = Camera(focal, focal, 160, 120, pose)
        width = np.ptp(data.qpos[self.robot._ref_gripper_joint_pos_indexes["right"]])
        near, far = np.array([model.vis.map.znear, model.vis.map.zfar]) * model.stat.extent
        depth = 1 / (1 / near + buffer[::-1] * (1 / far - 1 / near))
        return Observation(
            depth, masks, self.ids, camera, self.robot._joint_positions.copy(), width, self.closing, self.time()
        )
