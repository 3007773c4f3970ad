"""An arm's files and a scene's meshes, packed for workers that share no disk with the driver."""

from __future__ import annotations

import contextlib
import copy
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import tostring

from bt_exec.experiments.folder import Folder
from bt_exec.planning import Task, TaskError
from bt_exec.planning.document import Node
from bt_exec.planning.sources import read_text
from bt_exec.planning.yaml.parser import parse_yaml
from bt_exec.sims import scene_files


@dataclass(frozen=True)
class Packed:
    """One file, in a folder with all that it needs."""

    folder: Folder
    name: str

    def path(self) -> Path:
        """Where it is on this machine."""
        return self.folder.path() / self.name


def pack_arm(arm: str | Path | None) -> Packed | None:
    """None for a shipped one's name. A URDF may name meshes anywhere, so it is written again to name them beside it."""
    if arm is None:
        return None
    from bt_exec.robot.arm_file import SHIPPED, find_arm, load_body

    if (path := find_arm(arm)).parent == SHIPPED and path != Path(arm):
        return None
    urdf, files = load_body(path).urdf, dict[str, bytes]()
    robot = copy.deepcopy(urdf.xml)
    for number, (source, mesh) in enumerate(zip(urdf.xml.iter("mesh"), robot.iter("mesh"), strict=True)):
        try:
            packed = _pack_mesh(urdf.mesh(source)[0])
        except (TaskError, OSError):  # a visual one, which the worker must miss too
            mesh.set("filename", "missing")
            continue
        mesh.set("filename", f"meshes/{number}/{packed.name}")
        files |= {f"meshes/{number}/{name}": data for name, data in packed.folder.files}
    keys = {key.lower(): value for key, value in _plain(parse_yaml(read_text(path), str(path))).items()}
    files["packed.urdf"] = tostring(robot)
    files[path.name] = json.dumps(keys | {"urdf": "packed.urdf"}, ensure_ascii=False).encode()
    return Packed(Folder(path, tuple(files.items())), path.name)


def pack_scene(task: Task, arm: str | Path | None) -> dict[str, Packed]:
    """Each mesh, by its name in the task file."""
    return {name: _pack_mesh(path) for name, path in scene_files(task, arm)}


def unpack_scene(task: Task, meshes: Mapping[str, Packed]) -> Task:
    """The same task, naming each mesh where it is on this machine."""

    def moved(node: Node) -> Node:
        if isinstance(node.value, str):
            return replace(node, value=str(meshes[name].path())) if (name := node.value.strip()) in meshes else node
        if isinstance(node.value, tuple):
            return replace(node, value=tuple(map(moved, node.value)))
        return replace(node, value={name: (key, moved(value)) for name, (key, value) in node.value.items()})

    return replace(task, extras={**task.extras, "scene": moved(task.extras["scene"])}) if meshes else task


def _pack_mesh(path: Path) -> Packed:
    """A .gltf file keeps its triangles in others, which may be in any folder."""
    paths = [Path(os.path.abspath(path))]
    if path.suffix.lower() == ".gltf":
        with contextlib.suppress(ValueError, TypeError, KeyError):  # then it cannot be read anywhere
            names = [each["uri"] for each in json.loads(path.read_bytes())["buffers"]]
            named = (path.parent / spelling for name in names for spelling in {name, unquote(name)})
            paths += [Path(os.path.abspath(each)) for each in named if os.path.isfile(each)]
    root = Path(os.path.commonpath([each.parent for each in paths]))
    files = tuple((each.relative_to(root).as_posix(), each.read_bytes()) for each in paths)
    return Packed(Folder(root, files), files[0][0])


def _plain(node: Node) -> Any:
    if isinstance(node.value, str):
        return node.value
    return (
        {key.text(): _plain(value) for key, value in node.pairs()} if node.is_mapping else [*map(_plain, node.items())]
    )
