"""What the backdrop keeps of noisy and awkward frames."""

import numpy as np

from bt_exec.robot.observation import Observation
from bt_exec.sims.noise import LEVELS
from bt_exec.sims.raster import Shape
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.stage import Part
from bt_exec.sims.tidy.places import Bin, Shelf
from bt_exec.sims.viewpoint import Viewpoint
from bt_exec.vision.backdrop import Backdrop
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.relief import Relief


def box(centre, half, mask=0):
    return Shape(Part(half, (1, 1, 1), centre).triangles, np.eye(4), (1, 1, 1), mask)


def watch(shapes, noise="none", frames=1, ids=None):
    sensor, backdrop = Sensor(Viewpoint().camera(), LEVELS[noise], sensor_random(1)), Backdrop()
    for frame in range(frames):
        image = sensor.capture(shapes)
        backdrop.see(Observation(image.depth, image.masks, ids or {}, sensor.camera, time=frame / 5))
        yield backdrop, Relief.of(Cloud.of(backdrop.view), 0.0)


def test_a_roof_that_is_seen_nearly_edge_on_is_kept():
    ((_, relief),) = watch([box(*board) for board in Shelf((0.5, -0.42), (0.4, 0.22, 0.26), 0.0).boards])
    roof = relief.points[relief.points[:, 2] > 0.415]
    assert (np.abs(roof[:, :2] - (0.5, -0.42)).max(axis=1) < 0.05).sum() > 20


def test_under_harsh_noise_a_bin_does_not_move_and_a_thin_item_stays_in_view():
    shapes = [*(box(*board) for board in Bin((0.45, 0.35), (0.3, 0.24, 0.1), 0.0).boards)]
    shapes.append(box((0.5, -0.1, 0.007), (0.006, 0.05, 0.007), 1))
    seen = [
        (len(each.moving), len(relief.objects.get("pen", ())))
        for each, relief in watch(shapes, "harsh", 25, {"pen": 1})
    ]
    moving, pixels = np.array(seen[5:]).T
    assert not moving.any() and pixels.min() > 0.6 * pixels.max()


def test_the_nearer_of_two_items_screens_the_other():
    shapes = [box((0.5, 0.0, 0.03), (0.03,) * 3, 1), box((0.57, 0.02, 0.04), (0.02, 0.02, 0.04), 2)]
    ((_, relief),) = watch(shapes, ids={"far": 1, "near": 2})
    assert relief.screens()["near", "far"] > 0.1 > relief.screens().get(("far", "near"), 0)
