"""The `scene:` and `disturbances:` keys of tidy tasks."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from bt_exec import TaskError, load_task
from bt_exec.planning import find_plan
from bt_exec.sims import start_state
from bt_exec.sims.tidy.scene import Item, read_start, written_disturbances

SHELF = "{shelf: {centre: [0.5, %g], size: [0.4, 0.22, 0.26]}}"


def task_with(folder, text, places="crate"):
    objects = f"objects: {{item: [a, b, c], place: [{places}]}}"
    (folder / "task.yaml").write_text(f"domain: tidy\n{objects}\ngoal: [lifted(a)]\n{text}")
    return load_task(folder / "task.yaml")


def solid_at(place, point):
    return any((np.abs(np.subtract(point, centre)) < half).all() for centre, half in place.boards)


@pytest.mark.parametrize(("name", "steps"), [("pick", 2), ("clear-table", 10), ("restock", 6)])
def test_the_built_in_tasks_have_plans(name, steps):
    task = load_task(name)
    assert len(find_plan(task, start_state(task, 0))) == steps


def test_reading_a_scene_loads_no_numpy():
    code = "from bt_exec import load_task, sims; sims.start_state(load_task('restock'), 0); import sys; "
    subprocess.run([sys.executable, "-c", code + "assert 'numpy' not in sys.modules"], check=True)


def test_items_keep_the_tasks_order_and_say_what_is_true(tmp_path):
    task = task_with(tmp_path, "scene: {items: {C: {in: Crate, mass: 0.3}, b: {on: a}}, pile: yes, obstacles: 2}")
    start = read_start(task, 7)
    assert list(start.items.items()) == [("a", Item()), ("b", Item(on=("a",))), ("c", Item(mass=0.3, inside="crate"))]
    assert (start.seed, start.pile, start.obstacles) == (7, True, 2)
    told = {str(atom) for atom in start_state(task, 7) if atom.predicate not in ("located", "arm_clear")}
    assert told == {"in(c, crate)", "on(b, a)", "clear(b)", "clear(c)"}


@pytest.mark.parametrize(
    ("shape", "size"),
    [
        ("box: [0.005, 0.2, 0.5]", (0.005, 0.2, 0.5)),
        ("cylinder: [0.03, 0.1]", (0.06, 0.06, 0.1)),
        ("sphere: 0.02", 0.04),
    ],
)
def test_a_shape_has_the_size_that_is_written(shape, size, tmp_path):
    solid = read_start(task_with(tmp_path, f"scene: {{items: {{a: {{{shape}}}}}}}"), 0).items["a"].shape()
    assert np.allclose(np.ptp(solid.corners, axis=0), size, rtol=0.02)


def test_a_bin_is_open_above_and_stands_on_the_table(tmp_path):
    crate, spare = read_start(task_with(tmp_path, "scene: {table_height: -0.1}", "crate, spare"), 0).places.values()
    assert np.allclose(crate.region, [(0.3, 0.23, -0.095), (0.6, 0.47, 0.065)]) and not crate.roofed
    assert np.allclose(crate.footprint, (0.29, 0.22, 0.61, 0.48)) and spare.centre == (0.45, -0.35)
    walls = [(0.295, 0.35, 0), (0.605, 0.35, 0), (0.45, 0.225, 0), (0.45, 0.475, 0), (0.45, 0.35, -0.098)]
    assert all(solid_at(crate, point) for point in walls)
    assert not any(solid_at(crate, (0.45, 0.35, z)) for z in np.arange(-0.094, 0.3, 0.004))


@pytest.mark.parametrize("side", [1, -1])
def test_a_shelf_is_open_only_towards_the_middle(side, tmp_path):
    shelf = read_start(task_with(tmp_path, f"scene: {{places: {{crate: {SHELF % (0.42 * side)}}}}}"), 0).places["crate"]
    assert shelf.roofed and np.allclose(np.array(shelf.region)[:, 2], (0.15, 0.41))
    closed = [(0.5, 0.42, 0.145), (0.5, 0.42, 0.415), (0.5, 0.535, 0.001), (0.295, 0.42, 0.001), (0.705, 0.42, 0.4)]
    assert all(solid_at(shelf, (x, y * side, z)) for x, y, z in closed)
    within = itertools.product((0.301, 0.699), np.arange(0.2, 0.529, 0.004) * side, (0.151, 0.409))
    assert not any(solid_at(shelf, point) for point in within)


def test_a_default_bin_keeps_clear_of_the_places_that_are_given(tmp_path):
    task = task_with(tmp_path, f"scene: {{places: {{upper: {SHELF % 0.42}}}}}", "crate, upper")
    assert read_start(task, 0).places["crate"].centre == (0.45, -0.35)
    with pytest.raises(TaskError, match="no default bin is free for third"):
        start_state(task_with(tmp_path, "", "first, second, third"), 0)


def test_a_place_out_of_reach_is_valid(tmp_path):
    assert start_state(
        task_with(tmp_path, "scene: {places: {crate: {bin: {centre: [1, 0.7], size: [0.2, 0.2, 0.1]}}}}"), 0
    )


def test_items_are_dropped_and_moved_and_obstacles_intrude(tmp_path):
    events = "[{when: holding(a), drop: a}, {at: 1, move: b, to: [0.5, 0]}, {at: 2, intrude: obstacle2}]"
    found = written_disturbances(task_with(tmp_path, f"scene: {{obstacles: 2}}\ndisturbances: {events}"))
    assert [(each.kind, each.target) for each in found] == [("drop", "a"), ("move", "b"), ("intrude", "obstacle2")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scene: {items: {d: {}}}", "unknown item 'd'"),
        ("scene: {items: {a: {box: [40, 40, 100]}}}", "not millimetres"),
        ("scene: {items: {a: {sphere: 0.001}}}", "0.002 m across"),
        ("scene: {items: {a: {cylinder: [-0.03, 0.1]}}}", "-0.06 m across"),
        ("scene: {items: {a: {sphere: 0.02, box: [1, 1, 1]}}}", "one shape"),
        ("scene: {items: {a: {sphere: 0.02, scale: 2}}}", "only with 'mesh'"),
        ("scene: {items: {a: {mass: 300}}}", "write 0.3"),
        ("scene: {items: {a: {in: crate, on: b}}}", "not both"),
        ("scene: {items: {a: {on: a}}}", "a on a"),
        ("scene: {items: {a: {on: b}, b: {on: c}, c: {on: a}}}", "a on b"),
        ("scene: {items: {a: {on: [b, b]}}}", "two different"),
        ("scene: {items: {a: {at: [0.45, 0.35]}}}", "in: crate"),
        ("scene: {items: {a: {at: [0.5, 0]}, b: {at: [0.5, 0]}}}", "inside a"),
        ("scene: {items: {a: {at: [500, 0]}}}", "off the table"),
        ("scene: {places: {crate: {bin: {centre: [0.2, 0], size: [0.3, 0.2, 0.1]}}}}", "robot's base"),
        ("scene: {places: {crate: {bin: {centre: [0.5, 0.8], size: [0.3, 0.2, 0.1]}}}}", "off the table"),
        ("scene: {places: {crate: {bin: {centre: [0.5, 0.3], size: [300, 200, 100]}}}}", "not millimetres"),
        ("scene: {places: {crate: {bin: {centre: [0.5, 0.3]}}}}", "'size' is missing"),
        (f"scene: {{places: {{crate: {SHELF % 0}}}}}", "to one side"),
        (f"scene: {{places: {{crate: {SHELF % 0.3}, upper: {SHELF % 0.5}}}}}", "overlaps crate"),
        ("scene: {obstacles: 5}", "from 0 to 4"),
        ("disturbances: [{at: 1, intrude: obstacle1}]", "add 'obstacles: 1'"),
        ("noise: loud", "loud"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, cause, tmp_path):
    with pytest.raises(TaskError, match=cause) as caught:
        start_state(task_with(tmp_path, text, "crate, upper"), 0)
    assert caught.value.line == 4
