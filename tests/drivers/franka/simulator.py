"""franky-sim in a process of its own, with cubes on its floor, a camera, and the faults that it cannot have by itself.

The process writes its true state into a folder. The camera renders that, and the tests judge by it.
"""

import contextlib
import itertools
import math
import os
import queue
import subprocess
import sys
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from bt_exec import load_task
from bt_exec.sims.blocks.scene import draw_scene
from tests.drivers.isolated import why_not

ADDRESS = "127.0.0.1"
HOME = (0, -0.75, 0, -2.3, 0, 1.55, 0.785398)
SIDE = 0.05
COLOURS = {"red": "0.8 0.1 0.1", "green": "0.1 0.65 0.2", "blue": "0.1 0.25 0.85", "yellow": "0.9 0.8 0.1"}
_HISTORY = 60_000  # rows, 5 ms apart, of the time and the joints' angles and velocities
_COUNTED = ("start_motion", "set_hand_goal", "overlapping orders")


class Simulator:
    def __init__(self, folder, seed=None):
        """With a seed, it has the cubes and the camera of `stack`."""
        assert why_not() is None, why_not()
        self.folder, command = (
            Path(folder),
            [sys.executable, "-m", __name__, str(folder), *([str(seed)] * (seed is not None))],
        )
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout.readline() == "up\n"
        self._state, self._history, self._counts = (shared(folder, name) for name in ("state", "history", "counts"))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def order(self, word):
        """reflex, user stop, release, or lose packets."""
        print(word, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"

    @property
    def time(self):
        return float(self._state[0])

    @property
    def joints(self):
        return np.array(self._state[1:8])

    @property
    def width(self):
        return float(self._state[8:10].sum())

    @property
    def counts(self):
        return dict(zip(_COUNTED, self._counts.tolist(), strict=True))

    def cubes(self):
        return dict(zip(COLOURS, np.array(self._state[10:]).reshape(-1, 7)[:, :3], strict=True))

    def has_tower(self, *names):
        """Bottom first, by the same measure as in our own world, with the hand let go."""
        cubes = self.cubes()
        offsets = np.diff([cubes[name] for name in names], axis=0)
        stands = (np.hypot(*offsets[:, :2].T) <= SIDE / 2).all() and (abs(offsets[:, 2] - SIDE) <= 0.005).all()
        return bool(stands and cubes[names[0]][2] < SIDE / 2 + 0.005 and self.width > SIDE + 0.005)

    def since(self, start):
        """The joints' angles and velocities, from a time on."""
        rows = np.array(self._history[int(start / 0.005) + 1 : int(self.time / 0.005)])
        return rows[:, 1:8], rows[:, 8:]

    def wait(self, seconds, each=lambda: None):
        """Of its own time, which may be slow."""
        end, deadline = self.time + seconds, time.monotonic() + 20 + 30 * seconds
        while self.time < end:
            assert time.monotonic() < deadline, "the simulator has stopped"
            each()
            time.sleep(0.01)


def shared(folder, name, shape=None):
    return np.lib.format.open_memmap(Path(folder, f"{name}.npy"), "w+" if shape else "r", float, shape)


def _furnish(sim, seed):
    start = draw_scene(load_task("stack"), seed, "fr3")
    towers = {tower.blocks[0]: tower for tower in start.towers}
    for name, colour in COLOURS.items():
        (x, y), half = towers[name].spot, towers[name].yaw / 2
        place = {"pos": f"{x} {y} {SIDE / 2}", "quat": f"{math.cos(half)} 0 0 {math.sin(half)}"}
        cube = ElementTree.SubElement(sim.worldbody, "body", name=name, **place)
        ElementTree.SubElement(cube, "freejoint")
        ElementTree.SubElement(cube, "geom", type="box", size=f"{SIDE / 2} " * 3, rgba=f"{colour} 1", mass="0.1")
    pose = start.viewpoint.camera().pose
    turn = Rotation.from_matrix(pose[:3, :3] * (1, -1, -1)).as_quat(scalar_first=True)  # MuJoCo's looks along -z
    place = {"pos": " ".join(map(str, pose[:3, 3])), "quat": " ".join(map(str, turn))}
    ElementTree.SubElement(sim.worldbody, "camera", name="camera", fovy="60", **place)


class _Faults:
    """What the real control box sends when it stops by itself: the motion's last reply, and a state with a mode."""

    def __init__(self, server):
        from franky_sim.franka_robot_protocol import RobotMode

        self.server, self.changes, self.modes = server, {}, RobotMode
        state = type(server).robot_state.fget
        type(server).robot_state = property(lambda server: state(server).replace(**self.changes))

    def _skip(self):
        self.server._FrankaServer__message_id += 1

    def obey(self, word):
        from franky_sim.franka_robot_protocol import BaseCommand, MoveStatus, RobotCommand

        if word == "lose packets":  # a state in 23
            send, count = self.server.send_state, itertools.count()
            self.server.send_state = lambda: send() if next(count) % 23 else self._skip()
            return
        errors = tuple(index == 7 for index in range(41))  # cartesian_reflex
        status, self.changes = {
            "reflex": (
                MoveStatus.kReflexAborted,
                {"robot_mode": self.modes.kReflex, "errors": errors, "reflex_reason": errors},
            ),
            "user stop": (MoveStatus.kEmergencyAborted, {"robot_mode": self.modes.kUserStopped}),
            "release": (None, {}),
        }[word]
        if status is not None and (motion := self.server.current_motion_id):
            self.server.stop_motion(send_preemption_signal=False)
            self.server.reset_current_motion_id()
            BaseCommand.send_response(self.server._tcp_socket, RobotCommand.kMove, motion, status)


def _count(owner, method, counts, index, when=lambda: True):
    original = getattr(owner, method)

    def counted(*arguments):
        counts[index] += when()
        return original(*arguments)

    setattr(owner, method, counted)


def _serve(folder, seed=None):
    from franky_sim import SimulationServer
    from franky_sim.mujoco_simulator import MujocoSimulator

    orders = queue.SimpleQueue()

    def listen():
        for line in sys.stdin:
            orders.put(line.strip())
        os._exit(0)  # so that it cannot outlive the tests

    threading.Thread(target=listen, daemon=True).start()
    with MujocoSimulator() as sim:
        robot = sim.add_robot(initial_q=HOME, initial_hand_width=0.08)
        if seed is not None:
            _furnish(sim, int(seed))
        Path(folder, "scene.xml").write_bytes(ElementTree.tostring(sim.scene))
        with SimulationServer(sim, hostname_candidates=[ADDRESS]) as server:
            state, history = shared(folder, "state", (1 + sim.model.nq,)), shared(folder, "history", (_HISTORY, 15))
            counts, faults, hand = shared(folder, "counts", (3,)), _Faults(robot.server), robot.server.gripper_server
            _count(robot.server, "start_motion", counts, 0)
            _count(robot, "set_hand_goal", counts, 1)
            _count(hand, "_start_motion", counts, 2, lambda: hand._pending_command_id is not None)
            for row in range(10**9):
                state[1:], state[0] = sim.data.qpos, 0.005 * row
                history[row % _HISTORY] = [0.005 * row, *sim.data.qpos[:7], *sim.data.qvel[:7]]
                if not row:
                    print("up", flush=True)
                if not orders.empty():
                    faults.obey(orders.get())
                    print("done", flush=True)
                for _ in range(5):
                    with contextlib.suppress(ConnectionError):
                        server.run_once()


if __name__ == "__main__":
    _serve(*sys.argv[1:])
