"""`bt-exec doctor` and `run stack --cell` over ROS 2, with our pybullet world behind the topics, in real time.

.venv-ros/bin/python -m tests.drivers.isolated -m benchmarks.ros
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from bt_exec import load_task
from bt_exec.cell.pose_file import write_pose
from bt_exec.drivers.ros.session import spun_node
from bt_exec.sims import Setup, open_world
from bt_exec.sims.arm import STEP
from bt_exec.sims.stage import arm_shapes
from tests.drivers.isolated import why_not
from tests.drivers.ros.pictures import Source, image
from tests.drivers.ros.robot import Robot

PERIOD = 0.08  # seconds between frames


class Bridge:
    """The world's motors follow the test robot's controllers, and the topics carry what the world then does."""

    def __init__(self, node: Any, world: Any) -> None:
        self.world, self.robot, self.source = world, Robot(node, "/cell", world.body), Source(node, "/cell")
        self._began, self._width, arm, camera = time.monotonic(), world.body.width, world.stage.arm, world.sensor.camera
        self.robot.arm._rest, self._joints, self._gripper = arm.joints, arm.joints, arm.gripper
        arm._follower = SimpleNamespace(target=arm.joints, advance=lambda _: True)
        self.robot.alter = self._measured
        self.source.info.height, self.source.info.width = 240, 320
        self.source.info.k = [camera.fx, 0.0, camera.cx, 0.0, camera.fy, camera.cy, 0.0, 0.0, 1.0]

    def serve(self, *command: str) -> str:
        """Keep the world going until a command of ours has ended, and give its output."""
        stage, self._began = self.world.stage, time.monotonic() - self.world.stage.steps * STEP
        with subprocess.Popen(
            [sys.executable, "-m", "bt_exec", *command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            due = 0.0
            while process.poll() is None:
                stage.advance(int((time.monotonic() - self._began) / STEP) - stage.steps, self._drive)
                self._joints, self._gripper = stage.arm.joints, stage.arm.gripper
                if time.monotonic() > due:
                    due = time.monotonic() + PERIOD
                    self._photograph()
                time.sleep(0.005)
            return process.communicate()[0]

    def _drive(self) -> None:
        arm, gripper = self.world.stage.arm, self.world.body.gripper
        arm._follower.target = self.robot.arm.state()[0]
        ends = gripper.values[[0, -1], gripper.joints.index(self.robot.fingers.names[0])]
        share = (self.robot.fingers._rest[0] - ends[0]) / (ends[1] - ends[0])
        if (
            width := gripper.width_at(gripper.values[0] + share * (gripper.values[-1] - gripper.values[0]))
        ) != self._width:
            self._width = width
            arm.close() if width < 0.001 else arm.open(width)

    def _measured(self, message: Any) -> None:
        body = self.world.body
        values = dict(zip(body.joint_names, self._joints, strict=True))
        values |= dict(zip(body.gripper.joints, body.gripper.values_at(self._gripper), strict=True))
        message.position = [float(values.get(name, 0.0)) for name in message.name]

    def _photograph(self) -> None:
        world, now, stamp = self.world, self.world.stage.snapshot(), self.source.now()
        shapes = [*arm_shapes(now), *world.stage.prop_shapes(now, world.ids)]
        seen = world.sensor.photograph(shapes, now.table, world.studio, world.stage.steps * STEP)
        self.source._info.publish(self.source.info)
        self.source.send("depth", image((seen.depth * 1000).round().astype("<u2"), "16UC1"), stamp)
        self.source.send("colour", image(seen.colour[..., ::-1], "bgr8"), stamp)


def episode(seed: int, arm: str, folder: Path) -> bool:
    setup = Setup(noise="harsh", arm=arm, masks="found")
    with contextlib.closing(open_world(load_task("stack"), seed, setup)) as world, spun_node("cell") as node:
        bridge = Bridge(node, world)
        entries = {
            "arm": {"driver": "ros", "body": arm, **bridge.robot.topics},
            "camera": {"driver": "ros", **bridge.source.topics},
            "objects": {name: name for name in world.ids},
        }
        (cell := folder / "cell.yaml").write_text(json.dumps(entries))
        write_pose(folder / "camera-pose.json", world.sensor.reported.pose, 0.0, 0)
        checks = json.loads(bridge.serve("doctor", str(cell), "--json"))["checks"]
        run = json.loads(bridge.serve("run", "stack", "--cell", str(cell), "--json") or "{}")
        world.refresh()
        success = bool(world.judge())
    notes = [f"{key} {run.get(key)}" for key in ("believed", "retries", "replans", "sim_seconds", "reason")]
    notes += [line["words"] for line in checks if line["status"] == "fail"]
    print(f"{seed}: {'tower' if success else 'NO TOWER'}, {', '.join(notes)}", flush=True)
    return success


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4_700_000)
    parser.add_argument("--count", type=int, default=5)
    parser.add_argument("--arm", default="xarm6")
    arguments = parser.parse_args()
    if why := why_not():
        sys.exit(why)
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"  # Shared memory would reach nodes outside the namespace.
    towers = 0
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        with tempfile.TemporaryDirectory() as folder:
            towers += episode(seed, arguments.arm, Path(folder))
    print(f"{towers} of {arguments.count}")


if __name__ == "__main__":
    main()
