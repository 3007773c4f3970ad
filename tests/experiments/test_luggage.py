"""What travels to a worker opens there, once the originals are gone."""

import json
import shutil

import numpy as np
import pytest
import trimesh

from bt_exec import load_task
from bt_exec.experiments.luggage import pack_arm, pack_scene, unpack_scene
from bt_exec.robot import load_body
from bt_exec.robot.arm_file import SHIPPED
from bt_exec.sims import scene_files


@pytest.mark.parametrize("items", ["{a: {mesh: m/a.gltf}}", "[{a: {mesh: m/a.gltf}}]"])
def test_a_mesh_travels_with_the_buffers_that_it_names(items, tmp_path):
    (tmp_path / "m/buffers").mkdir(parents=True)
    files = trimesh.creation.box((0.04, 0.05, 0.06)).export(file_type="gltf")
    model = json.loads(files["model.gltf"])
    for buffer in model["buffers"]:
        data, buffer["uri"] = files[buffer["uri"]], f"buffers/{buffer['uri']}.data"
        (tmp_path / "m" / buffer["uri"]).write_bytes(data)
    (tmp_path / "m/a.gltf").write_text(json.dumps(model))
    text = f"domain: tidy\nobjects: {{item: [a]}}\nscene: {{items: {items}}}\ngoal: [lifted(a)]"
    (tmp_path / "task.yaml").write_text(text)
    meshes = pack_scene(task := load_task(tmp_path / "task.yaml"), None)
    shutil.rmtree(tmp_path / "m")
    ((_, path),) = scene_files(unpack_scene(task, meshes))
    assert trimesh.load_scene(path).extents == pytest.approx((0.04, 0.05, 0.06))


def test_a_shipped_arm_travels_by_its_name_but_not_by_its_path():
    assert pack_arm("xarm6") is None
    here, there = load_body("xarm6"), load_body(pack_arm(SHIPPED / "xarm6.yaml").path())
    assert all(np.array_equal(a.planes, b.planes) for (_, a), (_, b) in zip(here.hulls, there.hulls, strict=True))
