from dataclasses import replace

import numpy as np
import pytest

from bt_exec.planning import TaskError
from bt_exec.vision import Segmenter
from bt_exec.vision.segmentation import scoring
from bt_exec.vision.segmentation.picture import Darkroom
from bt_exec.vision.segmentation.still import find_masks
from tests.vision.segmentation.toys import (
    BLUE,
    GREEN,
    GREY,
    RED,
    TABLE,
    WHITE,
    YELLOW,
    cube,
    frame,
    overlap,
    packet,
    pixel_of,
)

PAINTS = {"red": RED, "green": GREEN, "blue": BLUE, "yellow": YELLOW}
TOWER = {name: cube(0.5, 0, paint, level) for level, (name, paint) in enumerate(PAINTS.items())}
CEREAL = ((0.4, -0.2, 0.11), (0.05, 0.16, 0.22), packet)


def by(way, boxes, true):
    return {x: {"word": x, "pixel": pixel_of(true[x]), "point": boxes[x][0]}[way] for x in boxes}


@pytest.mark.parametrize("way", ["word", "pixel", "point"])
@pytest.mark.parametrize(("size", "noise"), [((320, 240), 0.003), ((640, 480), 0.0)])
def test_a_flush_tower_is_split(way, size, noise):
    bare, true = frame(TOWER, size=size, noise=noise)
    seen = Segmenter(by(way, TOWER, true))(bare)
    assert (list(seen.ids), seen.doubts, seen.masks.shape) == (list(TOWER), {}, size[::-1])
    assert min(overlap(seen, x, true[x]) for x in TOWER) > 0.75
    assert not bare.masks.any() and seen.depth is bare.depth


def test_one_cube_is_found_in_a_tower_whose_others_have_no_names():
    bare, true = frame(TOWER)
    assert overlap(Segmenter({"it": "Green"})(bare), "it", true["green"]) > 0.85


def test_two_points_part_flush_cubes_of_one_colour():
    boxes = {"under": cube(0.5, 0, RED), "over": cube(0.5, 0, RED, 1)}
    bare, true = frame(boxes)
    seen = Segmenter(by("point", boxes, true))(bare)
    assert min(overlap(seen, x, true[x]) for x in boxes) > 0.7


def test_a_printed_box_stays_whole_beside_cubes_of_its_colours():
    bare, true = frame(TOWER | {"box": CEREAL})
    seen = Segmenter({x: x for x in TOWER} | {"box": pixel_of(true["box"])})(bare)
    assert min(overlap(seen, x, true[x]) for x in true) > 0.85


def test_a_bare_frame_gives_every_object_from_left_to_right():
    bare, true = frame(TOWER | {"box": CEREAL})
    masks = find_masks(bare)
    truth = sum(label * mask for label, mask in enumerate(true.values(), 2))
    score, matches = scoring.overlap(masks * (masks > 1), truth)
    assert score > 0.95 and matches[2] == 6 and masks.max() == 6 and (masks == 1).mean() > 0.5


def test_overlap_f_counts_a_split_and_a_merge():
    true = np.array([1, 1, 1, 1, 2, 2, 0, 0])
    assert scoring.overlap(true * 7, true) == (1.0, {7: 1, 14: 2})
    assert scoring.overlap(np.array([5, 5, 5, 6, 7, 7, 0, 0]), true)[0] == pytest.approx(5 / 6)
    assert scoring.overlap(np.array([5, 5, 5, 5, 5, 5, 5, 0]), true)[0] == pytest.approx(8 / 13)


BIN = [((0.5, 0, 0.005), (0.3, 0.3, 0.01), GREY)]
BIN += [
    ((0.5 + x, y, 0.04), (0.01 if x else 0.3, 0.01 if y else 0.3, 0.08), GREY)
    for x, y in 0.15 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
]
SHELF = [((0.4, 0, z), (0.25, 0.5, 0.02), WHITE) for z in (0.1, 0.4)] + [((0.27, 0, 0.2), (0.02, 0.5, 0.4), WHITE)]
SMALL_TABLE = [((0.47, 0, -0.02), (0.36, 0.36, 0.04), TABLE[2]), ((0, 0, -0.8), (9, 9, 0.1), GREY)]


@pytest.mark.parametrize(
    ("fixtures", "floor"),
    [([TABLE, *BIN], 0.01), ([TABLE, *SHELF], 0.11), (SMALL_TABLE, 0), ([TABLE, ((0.2, 0, 1), (0.1, 9, 4), WHITE)], 0)],
    ids=["bin", "shelf", "mostly floor", "wall"],
)
@pytest.mark.parametrize("posed", [True, False])
def test_things_are_found_whatever_they_stand_on(fixtures, floor, posed):
    boxes = {x: ((0.45, y, floor + 0.03), (0.06,) * 3, PAINTS[x]) for x, y in (("red", -0.06), ("blue", 0.05))}
    bare, true = frame(boxes, fixtures=fixtures)
    bare = bare if posed else replace(bare, camera=replace(bare.camera, pose=np.eye(4)))
    seen = Segmenter({"red": "red", "blue": pixel_of(true["blue"])})(bare)
    assert min(overlap(seen, x, true[x]) for x in boxes) > 0.85


def test_depth_alone_serves_for_pixels():
    bare, true = frame({"a": cube(0.5, 0, RED), "b": cube(0.5, 0.1, RED)})
    seen = Segmenter({x: pixel_of(mask) for x, mask in true.items()})(replace(bare, colour=None))
    assert min(overlap(seen, x, true[x]) for x in true) > 0.85


@pytest.mark.parametrize("slip", [(0, 0), (2, 0), (-1, 2)])
def test_colour_that_has_slipped_is_brought_into_line(slip):
    bare, darkroom = frame(TOWER | {"box": CEREAL})[0], Darkroom()
    darkroom.develop(replace(bare, colour=np.roll(bare.colour, slip, (0, 1))))
    assert darkroom.slip == slip


def test_an_object_that_comes_with_a_mask_keeps_it():
    bare, true = frame(TOWER)
    given = replace(bare, masks=9 * true["blue"] + 4 * true["yellow"] + 2 * true["green"], ids={"blue": 9, "red": 4})
    seen = Segmenter({"red": "red"})(given)
    assert (overlap(seen, "blue", true["blue"]), set(np.unique(seen.masks))) == (1, {0, 9, 10})
    assert overlap(seen, "red", true["red"]) > 0.85


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("purple", "nothing fits 'purple'"),
        ("red", "two things fit 'red' equally"),
        ((10, 200), "nothing fits the pixel (10, 200)"),
        ((0.7, 0.2, 0.02), "nothing fits the point (0.7, 0.2, 0.02)"),
        ((0.5, 0.0, 0.025), "two things fit the point (0.5, 0, 0.025) equally"),
    ],
)
def test_a_name_in_doubt_has_no_mask_and_says_why(name, why):
    segment = Segmenter({"it": name})
    for time in range(3):
        seen = segment(frame({"a": cube(0.5, -0.045, RED), "b": cube(0.5, 0.045, RED)}, time, eye=(1.05, 0, 0.55))[0])
        assert (seen.doubts, seen.masks.any(), list(seen.ids)) == ({"it": why}, False, ["it"])


@pytest.mark.parametrize("cast", [(1, 1, 1), (0.9, 1, 1.1), (1, 0.92, 0.85)])
def test_every_colour_word_finds_its_own_cube(cast):
    paints = PAINTS | {
        "orange": (255, 165, 0),
        "yellow": (250, 208, 44),
        "purple": (128, 0, 128),
        "cyan": (0, 200, 210),
    }
    paints |= {"pink": (255, 170, 195), "brown": (105, 60, 25), "white": WHITE, "black": (20, 20, 20)}
    boxes = {x: cube(0.4 + 0.12 * (n // 4), 0.12 * (n % 4 - 1.5), paint) for n, (x, paint) in enumerate(paints.items())}
    bare, true = frame(boxes)
    seen = Segmenter({x: x for x in boxes})(
        replace(bare, colour=(bare.colour * np.array(cast)).clip(0, 255).astype(np.uint8))
    )
    assert not seen.doubts and min(overlap(seen, x, true[x]) for x in boxes) > 0.8


def test_two_names_do_not_share_a_thing():
    seen = Segmenter({"a": "red", "b": "red"})(frame({"a": cube(0.5, 0, RED)})[0])
    assert not seen.masks.any() and "also fits the name b" in seen.doubts["a"]


def test_a_blind_frame_and_an_empty_table_are_no_error():
    segment, bare = Segmenter({"red": "red"}), frame({})[0]
    assert segment(replace(bare, depth=0 * bare.depth)).doubts == {"red": "no table is in view"}
    assert segment(bare).doubts == {"red": "nothing fits 'red'"}
    assert find_masks(frame({}, noise=0)[0]).max() == 1
    assert segment(frame({"red": cube(0.5, 0, RED)}, 1)[0]).doubts == {}


@pytest.mark.parametrize(
    ("names", "change", "message"),
    [
        (["red"], {}, "must be a dict"),
        ({"a": ""}, {}, "a must be described by"),
        ({"a": (1, 2, 3, 4)}, {}, "a must be described by"),
        ({"a": (1, float("nan"))}, {}, "a must be described by"),
        ({"a": (500, 100, 40)}, {}, "give it in metres"),
        ({"a": (100, 300)}, {}, r"outside the image.*\(column, row\)"),
        ({"a": "red"}, {"colour": None}, "has no colour"),
        ({"a": "red"}, {"colour": np.zeros((480, 640, 3), np.uint8)}, "aligned with the depth"),
        ({"a": "red"}, {"colour": np.zeros((240, 320, 3))}, "uint8"),
    ],
)
def test_bad_names_and_frames_are_refused(names, change, message):
    with pytest.raises((TaskError, ValueError), match=message):
        Segmenter(names)(replace(frame({})[0], **change))
