"""Items whose shape is a mesh file."""

import sys

import numpy as np
import pytest
import trimesh

from bt_exec import load_task
from bt_exec.sims.raster import Shape, render
from bt_exec.sims.tidy import meshes, surfaces
from bt_exec.sims.tidy.scene import read_start
from bt_exec.sims.viewpoint import Viewpoint

BOX = trimesh.creation.box((0.04, 0.06, 0.1))
CUP = trimesh.creation.revolve([(0, 0), (0.035, 0), (0.035, 0.08), (0.032, 0.08), (0.032, 0.004), (0, 0.004)])


def remade(mesh, vertices=None, faces=None):
    vertices, faces = mesh.vertices if vertices is None else vertices, mesh.faces if faces is None else faces
    return trimesh.Trimesh(vertices, faces, process=False)


def task_file(folder, mesh, name="thing.stl", keys=""):
    if isinstance(mesh, bytes):
        (folder / name).write_bytes(mesh)
    elif mesh is not None:
        mesh.export(folder / name)
    scene = f"scene: {{items: {{thing: {{mesh: {name}{keys}}}}}}}"
    (folder / "task.yaml").write_text(f"domain: tidy\nobjects: {{item: [thing]}}\ngoal: [lifted(thing)]\n{scene}")
    return folder / "task.yaml"


def shape(*arguments):
    return read_start(load_task(task_file(*arguments)), 0).items["thing"].shape


def depth(triangles):
    camera = Viewpoint((0.2, 0.15, 0.2), (0, 0, 0)).camera()
    return render([Shape(np.ascontiguousarray(triangles), np.eye(4), (1, 1, 1), 1)], camera, 320, 240, -0.2).depth


@pytest.mark.parametrize("name", ["thing.stl", "thing.obj", "thing.ply"])
def test_a_convex_mesh_is_one_piece_about_its_middle_wherever_its_origin_is(name, tmp_path):
    solid = shape(tmp_path, remade(BOX, BOX.vertices * 1000 + 5000), name, ", scale: 0.001")()
    assert len(solid.pieces) == 1
    assert np.allclose(np.abs(solid.triangles), (0.02, 0.03, 0.05)) and np.allclose(solid.pieces[0].volume, BOX.volume)


def test_a_cup_stays_hollow_and_is_made_quietly_and_always_the_same(tmp_path, capfd):
    solid = (make := shape(tmp_path, CUP))()
    assert make() is solid and capfd.readouterr() == ("", "")
    assert len(solid.pieces) <= 24 and max(len(piece.corners) for piece in solid.pieces) <= 32
    skin = solid.triangles.reshape(-1, 3)
    assert np.allclose(np.ptp(solid.corners, axis=0), CUP.extents, atol=0.001)
    finger = np.random.default_rng(0).uniform((-0.016, -0.016, -0.06), (0.016, 0.016, 0), (2000, 3))
    finger += skin.max(axis=0) - (0.035, 0.035, 0)
    assert all((finger @ piece.planes[:, :3].T + piece.planes[:, 3]).max(axis=1).min() > 0 for piece in solid.pieces)
    assert np.array_equal(shape(tmp_path, CUP, "again.stl")().corners, solid.corners)


@pytest.mark.parametrize("flipped", [slice(None), slice(None, None, 2)])
def test_the_camera_sees_the_outside_however_the_triangles_are_wound(flipped, tmp_path):
    faces = BOX.faces.copy()
    faces[flipped] = faces[flipped, ::-1]
    assert np.allclose(depth(shape(tmp_path, remade(BOX, faces=faces))().triangles), depth(BOX.triangles), atol=1e-5)


def test_a_fine_mesh_is_made_cheap_to_draw(tmp_path):
    solid = shape(tmp_path, trimesh.creation.icosphere(6, 0.04))()
    assert 5000 < len(solid.triangles) <= surfaces.MOST_TRIANGLES
    assert np.allclose(np.linalg.norm(solid.triangles, axis=2), 0.04, atol=0.0005)


def test_a_file_that_is_written_again_is_read_again(tmp_path):
    small, large = shape(tmp_path, BOX)(), shape(tmp_path, remade(BOX, BOX.vertices * 2).subdivide())()
    assert large.pieces[0].volume == pytest.approx(8 * small.pieces[0].volume)


def test_check_decomposes_nothing(tmp_path, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "vhacdx", None)
    assert cli("check", task_file(tmp_path, CUP)).returncode == 0


@pytest.mark.parametrize(
    ("mesh", "keys", "cause"),
    [
        (None, "", "is missing"),
        (b"", "", "no triangles"),
        (BOX.export(file_type="stl")[:300], "", "the mesh"),
        (remade(BOX, BOX.vertices * (1, 1, 0) @ trimesh.transformations.euler_matrix(1, 2, 3)[:3, :3]), "", "is flat"),
        (remade(BOX, np.vstack([[np.nan, 0, 0], BOX.vertices[1:]])), "", "NaN"),
        (remade(BOX, BOX.vertices * 1000), "", "scale: 0.001"),
        (remade(BOX, BOX.vertices * 20), "", "is 2 m long"),
        (remade(BOX, BOX.vertices / 100), "", "is 0.001 m long"),
        (BOX, ", scale: 0.001", "leave out 'scale'"),
        (BOX, ", scale: 0", "more than 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_mesh_is_explained_with_the_tasks_line(mesh, keys, cause, tmp_path, cli):
    run = cli("check", task_file(tmp_path, mesh, keys=keys))
    assert run.returncode == 2 and "task.yaml:4" in run.stderr and cause in run.stderr


@pytest.mark.parametrize("limit", ["_MOST_BYTES", "_MOST_TRIANGLES"])
def test_a_huge_mesh_is_refused(limit, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(meshes, limit, 10)
    run = cli("check", task_file(tmp_path, BOX))
    assert run.returncode == 2 and "simplify it" in run.stderr
