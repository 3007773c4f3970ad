"""Ray-cast frames of boxes on a table, and the files that people keep such frames in."""

import json
import struct

import numpy as np
from PIL import Image

from bt_exec.robot.observation import Camera

# label, lowest corner, highest corner
TABLE = (1, (0.1, -0.5, -0.03), (1.0, 0.5, 0.0))
SMALL_TABLE = (1, (0.36, -0.14, -0.03), (0.64, 0.24, 0.0))
FLOOR = (0, (-9, -9, -0.8), (9, 9, -0.7))
WALL = (0, (0.6, -9, -0.7), (0.7, 9, 3))
BOXES = [
    (20, (0.42, -0.1, 0.0), (0.6, 0.1, 0.06)),
    (30, (0.47, -0.05, 0.06), (0.55, 0.05, 0.16)),
    (40, (0.45, 0.14, 0.0), (0.5, 0.2, 0.08)),
]
TOPS = {"20": 0.06, "30": 0.16, "40": 0.08}


def render(solids=(TABLE, *BOXES), eye=(-0.1, 0.1, 0.55), roll=0.0, noise=0.001):
    """Points in the camera's frame, (H, W, 3) with NaN where nothing is, their labels, and the camera."""
    camera = Camera.looking(np.array(eye), np.array([0.5, 0.0, 0.05]), 200, 150, 50)
    camera.pose[:3, :2] = camera.pose[:3, :2] @ [[np.cos(roll), -np.sin(roll)], [np.sin(roll), np.cos(roll)]]
    rows, columns = np.indices((150, 200))
    rays = np.stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(rows.shape)], -1)
    depth, labels = np.full(rows.shape, np.inf), np.zeros(rows.shape, int)
    for label, *corners in solids:
        ends = (np.array(corners)[:, None, None] - eye) / (rays @ camera.pose[:3, :3].T + 1e-12)
        enters, leaves = ends.min(axis=0).max(axis=-1), ends.max(axis=0).min(axis=-1)
        hit = (enters > 0) & (enters < leaves) & (enters < depth)
        depth[hit], labels[hit] = enters[hit], label
    depth = np.where(depth < 6, depth + np.random.default_rng(0).normal(0, noise, depth.shape), np.nan)
    return rays * depth[..., None], labels, camera


def write_folder(folder, points, labels, camera, **settings):
    folder.mkdir()
    Image.fromarray(np.nan_to_num(points[..., 2] * 1000).round().astype(np.uint16)).save(folder / "depth.png")
    Image.fromarray(labels.astype(np.uint8)).save(folder / "mask.png")
    intrinsics = {"fx": camera.fx, "fy": camera.fy, "cx": camera.cx, "cy": camera.cy}
    (folder / "camera.json").write_text(json.dumps(intrinsics | settings))
    return folder


def write_cloud(path, points, labels, storage):
    rows = np.rec.fromarrays([labels.ravel(), *points.reshape(-1, 3).T], formats="<u4,<f4,<f4,<f4")
    if storage == "ascii":
        body = "".join(f"{label} {x:.6g} {y:.6g} {z:.6g}\n" for label, x, y, z in rows.tolist()).encode()
    elif storage == "binary_compressed":
        plain = b"".join(rows[name].tobytes() for name in rows.dtype.names)
        # LZF's literal runs, which are valid without being shorter.
        packed = b"".join(bytes([len(plain[i : i + 32]) - 1]) + plain[i : i + 32] for i in range(0, len(plain), 32))
        body = struct.pack("<II", len(packed), len(plain)) + packed
    else:
        body = (rows.byteswap() if "big" in storage else rows).tobytes()
    if path.suffix == ".ply":
        properties = "property uint label\nproperty float x\nproperty float y\nproperty float z\n"
        header = f"ply\nformat {storage} 1.0\nelement vertex {len(rows)}\n{properties}end_header\n"
    else:
        height, width = np.atleast_2d(labels).shape
        header = "VERSION 0.7\nFIELDS label x y z\nSIZE 4 4 4 4\nTYPE U F F F\nCOUNT 1 1 1 1\n"
        header += f"WIDTH {width}\nHEIGHT {height}\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {len(rows)}\nDATA {storage}\n"
    path.write_bytes(header.encode() + body)
    return path
