import numpy as np
import pytest

from bt_exec.vision import Segmenter
from tests.vision.segmentation.toys import BLUE, GREEN, GREY, RED, cube, frame, overlap, pixel_of

A, B = cube(0.5, -0.08, RED), cube(0.5, 0.08, RED)
SCREEN = ((0.62, -0.03, 0.1), (0.02, 0.11, 0.2), GREY)  # which hides A


def follow(scenes, names=("a", "b"), eyes=None):
    """The last observation and its truth. No name is ever on another box, but for two pixels along a flush seam."""
    segment = Segmenter({x: scenes[0][x][0] for x in names})
    for index, boxes in enumerate(scenes):
        bare, true = frame(boxes, index / 5, size=(240, 180), **({"eye": eyes[index]} if eyes else {}))
        seen = segment(bare)
        for x in names:
            found = seen.masks == seen.ids[x]
            assert (found & ~true.get(x, found & False)).sum() <= max(found.sum() / 3, 8), (index, x)
    return seen, true


def all_seen(scenes, names=("a", "b"), **options):
    seen, true = follow(scenes, names, **options)
    return not seen.doubts and min(overlap(seen, x, true[x]) for x in names) > 0.7


@pytest.mark.parametrize("steps", [8, 16])
@pytest.mark.parametrize("names", [("a", "b"), ("a",)])
def test_twins_that_change_places_keep_their_names(steps, names):
    turns = np.linspace(0, np.pi, steps)
    ways = 0.07 * np.column_stack([np.sin(turns), np.cos(turns)])
    assert all_seen([{"a": cube(0.5 - x, -y, RED), "b": cube(0.5 + x, y, RED)} for x, y in ways], names)


@pytest.mark.parametrize("names", [("a", "b"), ("a",), ("b",)])
def test_twins_that_are_pushed_together_stay_two(names):
    there = [{"a": cube(0.5, y, RED), "b": B} for y in (-0.08,) * 3 + (-0.05, -0.02, 0.01, 0.03, 0.03, 0.03, 0.03)]
    assert all_seen(there, names)
    assert all_seen(there + there[::-1], names)


def test_a_twin_that_creeps_up_to_another_stays_apart():
    assert all_seen([{"a": cube(0.5, y, RED), "b": B} for y in np.arange(0, 0.045, 0.002).clip(0, 0.03)], ["a"])


@pytest.mark.parametrize("names", [("a", "b"), ("a",)])
def test_a_twin_is_stacked_flush_on_the_other(names):
    way = [(-0.08, 0)] * 3 + [(-0.08, 0.7), (-0.08, 1.4), (-0.02, 1.5), (0.04, 1.5), (0.08, 1.5)] + [(0.08, 1)] * 3
    assert all_seen([{"a": cube(0.5, y, RED, level), "b": B} for y, level in way], names)


@pytest.mark.parametrize("names", [("a", "b"), ("a",)])
def test_a_name_does_not_pass_to_the_twin_that_is_left(names):
    seen, _ = follow([{"a": A, "b": B}] * 3 + [{"b": cube(0.5, y, RED)} for y in np.linspace(0.08, -0.08, 7)], names)
    assert list(seen.doubts) == ["a"] and "left its place" in seen.doubts["a"]


def test_one_twin_that_jumps_is_found_and_two_are_in_doubt():
    start, far = [{"a": A, "b": B}] * 3, cube(0.3, 0, RED)
    assert all_seen([*start, {"a": far, "b": B}])
    seen, _ = follow(start + [{"a": far, "b": cube(0.7, 0, RED)}] * 3)
    assert not seen.masks.any() and ["cannot be told" in why for why in seen.doubts.values()] == [True, True]


def test_a_hidden_thing_is_not_taken_for_a_twin_that_turns_up():
    hidden = (
        [{"a": A}] * 2 + [{"a": A, "screen": SCREEN}] * 2 + [{"a": A, "screen": SCREEN, "c": cube(0.4, 0.15, RED)}] * 12
    )
    assert not follow(hidden, ["a"])[0].masks.any()
    assert all_seen([*hidden, {"a": A, "c": hidden[-1]["c"]}], ["a"])


def test_a_colour_that_fits_two_stays_in_doubt_while_one_is_hidden():
    segment = Segmenter({"it": "red"})
    for index, boxes in enumerate([{"a": A, "b": B}] + [{"a": A, "b": B, "screen": SCREEN}] * 12):
        assert segment(frame(boxes, index / 5)[0]).doubts == {"it": "two things fit 'red' equally"}


def test_a_thing_is_followed_behind_a_screen_and_out_again():
    assert all_seen([{"a": cube(0.5, y, RED), "screen": SCREEN} for y in np.arange(-0.25, 0.1, 0.025)], ["a"])


@pytest.mark.parametrize("names", [("a", "b"), ("a",)])
def test_twins_that_pass_behind_a_screen_are_not_swapped(names):
    wide, ways = ((0.62, 0.06, 0.15), (0.02, 0.2, 0.3), GREY), np.arange(-0.24, 0.25, 0.03)
    scenes = [{"a": cube(0.5, y, RED), "b": cube(0.44, -y, RED), "screen": wide} for y in ways]
    assert "cannot be told" in follow(scenes, names)[0].doubts["a"]


def test_a_thing_that_was_moved_while_hidden_is_found():
    moved = cube(0.4, 0.15, RED)
    assert all_seen(
        [{"a": A}] * 2 + [{"a": A, "screen": SCREEN}] * 2 + [{"a": moved, "screen": SCREEN}] * 3 + [{"a": moved}] * 2,
        ["a"],
    )


def test_a_tower_is_moved_whole_and_then_toppled():
    paints = {"a": RED, "b": GREEN, "c": BLUE}
    towers = [{x: cube(0.5, y, paints[x], level) for level, x in enumerate(paints)} for y in (0, 0, -0.2, -0.2)]
    assert all_seen(towers, paints)
    assert all_seen([*towers, {x: cube(0.5, 0.05 * index, paints[x]) for index, x in enumerate(paints)}], paints)


def test_a_point_on_something_hidden_waits_for_it():
    assert all_seen([{"a": A, "screen": SCREEN}] * 2 + [{"a": A}] * 4, ["a"])


def test_a_point_on_the_rim_of_a_named_thing_takes_no_part_of_it():
    bare, true = frame({"big": cube(0.5, 0, RED, side=0.1)}, noise=0)
    column, row = pixel_of(true["big"])
    seen = Segmenter({"big": (column, row), "behind": (true["big"][row].argmax(), row)})(bare)
    assert overlap(seen, "big", true["big"]) > 0.95 and "also fits the name big" in seen.doubts["behind"]


def test_a_thing_that_is_brought_to_an_empty_point_does_not_get_its_name():
    segment = Segmenter({"a": A[0]})
    for index, y in enumerate(np.linspace(0.1, -0.08, 5).tolist() + [-0.08] * 4):
        assert not segment(frame({"b": cube(0.5, y, RED)}, index / 5)[0]).masks.any()


def test_the_camera_may_move_if_its_pose_says_so():
    assert all_seen([{"a": A, "b": B}] * 6, eyes=[(1.05, y, 0.55) for y in np.linspace(0.25, -0.25, 6)])
