"""Convex shapes, as pybullet is given them."""

import contextlib
import sys

import numpy as np
import pytest

from bt_exec.sims.bullet import Bullet
from bt_exec.sims.tidy.solids import box, convex_shape


@pytest.fixture
def sim():
    with contextlib.closing(Bullet()) as sim:
        yield sim


def test_making_shapes_leaves_no_vertices_behind(sim):
    corners = np.random.default_rng(0).normal(size=(500, 3))
    convex_shape(sim, corners)
    before = sys.getallocatedblocks()
    for _ in range(20):
        convex_shape(sim, corners)
    assert sys.getallocatedblocks() - before < len(corners)


def test_a_shape_has_only_its_own_corners(sim):
    large = convex_shape(sim, np.random.default_rng(0).normal(size=(500, 3)))
    small = convex_shape(sim, box((0.1, 0.2, 0.3)).corners)
    spans = [np.ptp(sim.getAABB(sim.createMultiBody(1, shape)), axis=0) for shape in (large, small)]
    assert spans[0].min() > 4
    assert spans[1] == pytest.approx((0.1, 0.2, 0.3), abs=0.01)
