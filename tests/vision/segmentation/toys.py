"""Coloured boxes on a table, ray-cast here and so by nothing that the segmenter's network has seen."""

import numpy as np

from bt_exec.robot.observation import Camera, Observation

RED, GREEN, BLUE, YELLOW = (200, 30, 30), (30, 160, 50), (30, 60, 200), (230, 210, 40)
GREY, WHITE = (120, 120, 125), (240, 240, 240)
TABLE = ((0.5, 0, -0.02), (1.0, 1.2, 0.04), (190, 170, 140))
EYE = (1.05, 0.25, 0.55)


def cube(x, y, colour, level=0, side=0.05):
    return (x, y, side * (level + 0.5)), (side,) * 3, colour


def frame(boxes, time=0.0, eye=EYE, size=(320, 240), noise=0.001, fixtures=(TABLE,)):
    """A bare observation, and each box's true mask. A box is a centre, sides, and a colour or a function of points."""
    camera = Camera.looking(np.array(eye), np.array([0.5, 0.0, 0.05]), *size, 50)
    rows, columns = np.indices(size[::-1])
    rays = np.stack([(columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy, np.ones(rows.shape)])
    rays = np.tensordot(camera.pose[:3, :3], rays, 1) + 1e-12
    depth, labels, colour = np.full(rows.shape, np.inf), np.full(rows.shape, -1), np.zeros((*rows.shape, 3))
    for label, (centre, sides, paint) in enumerate([*boxes.values(), *fixtures]):
        ends = [(np.add(centre, np.multiply(sides, way)) - eye)[:, None, None] / rays for way in (-0.5, 0.5)]
        entries, leaves = np.minimum(*ends), np.maximum(*ends).min(axis=0)
        enters = entries.max(axis=0)
        hit = (enters > 0) & (enters < leaves) & (enters < depth)
        depth[hit], labels[hit] = enters[hit], label
        paint = paint(eye + rays[:, hit].T * enters[hit, None] - centre) if callable(paint) else np.array(paint)
        colour[hit] = paint * np.array([0.8, 0.6, 1.0])[entries[:, hit].argmax(axis=0), None]
    random = np.random.default_rng(round(time * 1000))
    depth = np.where(depth < 6, depth + random.normal(0, noise, depth.shape), np.nan).astype(np.float32)
    colour = (colour + random.normal(0, 2, colour.shape)).clip(0, 255).astype(np.uint8)
    seen = Observation(depth, np.zeros(depth.shape, int), {}, camera, time=time, colour=colour)
    return seen, {name: labels == label for label, name in enumerate(boxes)}


def packet(points):
    """Bands, a picture and rows of writing."""
    _, y, z = points.T
    paint = np.where((z > 0.05)[:, None], YELLOW, np.where((z < -0.07)[:, None], BLUE, RED))
    paint[np.hypot(y, z + 0.01) < 0.035] = GREEN
    paint[(np.abs(z - 0.075) < 0.012) & (np.sin(y * 400) > 0)] = (20, 20, 20)
    return paint


def pixel_of(mask):
    rows, columns = np.nonzero(mask)
    middle = np.hypot(rows - rows.mean(), columns - columns.mean()).argmin()
    return int(columns[middle]), int(rows[middle])


def overlap(observation, name, true):
    """Intersection over union."""
    found = observation.masks == observation.ids[name]
    return (found & true).sum() / max((found | true).sum(), 1)
