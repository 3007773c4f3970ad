"""`bt-exec run --cell`, with our own simulated worlds behind the drivers."""

import contextlib
import json
import time
from dataclasses import replace

import numpy as np
import pytest

from bt_exec import load_task
from bt_exec.cell.pose_file import write_pose
from bt_exec.cell.station import Station
from bt_exec.domains.tidy.lessons import Lesson
from bt_exec.drivers import DeviceError, Frame
from bt_exec.experience import read_experience
from bt_exec.sims import Setup, open_world
from tests.cell.rig import MISTAKES, RIGS, rendered


class Devices(contextlib.nullcontext):
    """Both drivers. The world goes on by a tick for each frame."""

    unplugged = False

    def __init__(self, world):
        super().__init__(self)
        self._world, self._seen, world.find = world, world.observe(), None

    def newest(self):
        seen = self._seen = self._world.observe()
        return Frame(seen.depth, seen.colour, replace(seen.camera, pose=np.eye(4)), time.monotonic())

    def __getattr__(self, name):
        if name in ("joints", "width", "closing", "time"):
            return getattr(self._seen, "gripper" if name == "width" else name)
        return getattr(self._world.stage.arm, name)


def test_an_item_is_put_in_the_region_that_the_cell_gives(cli, tmp_path):
    (task := tmp_path / "task.yaml").write_text(
        "domain: tidy\nobjects: {item: [Tin], place: [crate]}\ngoal:\n- in(Tin, crate)"
    )
    with contextlib.closing(open_world(load_task(task), 200_000, Setup(masks="found"))) as world:
        point, (low, high) = world.names()["Tin"], np.array(world.start.places["crate"].region).tolist()
        RIGS["world"] = Devices(world)
        write_pose(tmp_path / "camera-pose.json", world.sensor.camera.pose, 0.0, 0)
        (cell := tmp_path / "cell.yaml").write_text(
            "arm: {driver: 'tests.cell.rig:arm', rig: world, body: panda}\nrate: 30\n"
            f"camera: {{driver: 'tests.cell.rig:camera', rig: world}}\nobjects: {{tin: {list(point)}, red: red}}\n"
            f"regions: {{crate: [{low}, {high}]}}"
        )
        result = cli("run", task, "--cell", cell, "--json", "--experience", tmp_path / "kept", "--explore")
        assert json.loads(result.stdout)["success"], result.stdout
        assert world.judge()
    *_, pick, put = read_experience(tmp_path / "kept")
    assert Lesson.of(pick).held and put.outcome == "worked"


@pytest.mark.parametrize(
    "name", ["joints in degrees", "arm unplugged", "inverted pose", "depth in millimetres", "camera moved by 8 cm"]
)
def test_a_cell_that_is_plainly_wrong_is_not_moved(cli, tmp_path, name):
    rig = MISTAKES[name][0](rendered(200_000))
    result = cli("run", "stack", "--cell", rig.write(tmp_path))
    assert (result.returncode, rig.orders) == (1, [])
    assert MISTAKES[name][1].split()[-1] in result.stdout + result.stderr


@pytest.mark.parametrize(("change", "words"), [({"images": slice(1)}, "frozen"), ({"period": 60}, "no new frame")])
def test_a_camera_that_stops_showing_anything_new_ends_a_run(change, words):
    rig = rendered(200_000)
    with replace(rig, images=rig.images[change.get("images", slice(None))], period=change.get("period", 0.05)) as rig:
        station = Station(rig, rig, rig.camera.pose)
        with pytest.raises(DeviceError, match=words):
            for _ in range(30):
                station.observe()
