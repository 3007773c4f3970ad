import random
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

from bt_exec.planning import TaskError
from bt_exec.vision.files.bags import BagChoice
from bt_exec.vision.files.frames import read_frame
from bt_exec.vision.files.ros_bag import read_ros

pytest.importorskip("rosbags")

from tests.vision.ros_bags import KINDS, compressed, image, info, without_definitions, write_bag

SHAPE, LENS, WIDE = (12, 16), (20, 20, 7.5, 5.5), (12, 12, 7.5, 5.5)
DEPTH = (600 + np.arange(192, dtype=np.uint16)).reshape(SHAPE)
COLOUR = np.full((*SHAPE, 3), (200, 90, 30), np.uint8)
ALIGNED = "/cam/aligned_depth_to_color/image_raw"


def stream(topic, message, lens=LENS):
    return [(topic, message), (topic.rpartition("/")[0] + "/camera_info", info(lens, SHAPE, message[1]))]


def realsense_ros(name="cam", aligned=True):
    raw = stream(f"/{name}/depth/image_rect_raw", image(DEPTH + 50, "16UC1", f"{name}_depth"), WIDE)
    raw += stream(f"/{name}/infra1/image_rect_raw", image(COLOUR[..., 0], "mono8", f"{name}_depth"), WIDE)
    raw += stream(f"/{name}/ir/image_raw", image(DEPTH, "16UC1", f"{name}_depth"), WIDE)
    raw += stream(f"/{name}/color/image_raw", image(COLOUR[..., ::-1], "bgr8", f"{name}_color"))
    raw += [(f"/{name}/color/image_raw/compressed", compressed(COLOUR // 2, "jpeg", f"{name}_color"))]
    raw += [("/detector/debug", image(COLOUR // 3, "rgb8", f"{name}_color"))]
    return raw + stream(f"/{name}/aligned_depth_to_color/image_raw", image(DEPTH, "16UC1", f"{name}_color")) * aligned


def assert_read(frame, within=1e-6):
    assert np.abs(frame.depth * frame.unit.metres - DEPTH / 1000).max() < within
    assert np.abs(frame.colour - COLOUR.astype(int)).max() < 3 and frame.camera.fx == LENS[0] and not frame.doubts


@pytest.mark.parametrize("kind", KINDS)
def test_the_aligned_depth_is_found_with_its_colour_and_lens(tmp_path, kind):
    path = write_bag(tmp_path, realsense_ros(), kind)
    assert_read(frame := read_ros(path, BagChoice()))
    assert frame.choice == BagChoice(0, ALIGNED, "/cam/color/image_raw", "/cam/aligned_depth_to_color/camera_info")
    for part in path.glob("run*"):
        bare = without_definitions(part) if kind == "sqlite" else part
        assert_read(read_ros(bare.rename(tmp_path / "no suffix"), BagChoice()))


def test_colour_that_is_not_aligned_is_never_used(tmp_path):
    path = write_bag(tmp_path, realsense_ros(aligned=False))
    frame = read_ros(path, BagChoice())
    assert frame.colour is None and frame.camera.fx == WIDE[0] and "no colour is aligned" in frame.doubts[0]
    with pytest.raises(ValueError, match=r"not aligned .* intrinsics differ"):
        read_ros(path, BagChoice(colour_topic="/cam/color/image_raw"))


def test_another_cameras_colour_is_not_used_although_its_lens_is_the_same(tmp_path):
    messages = stream("/a/depth/image", image(DEPTH, "16UC1", "a")) + stream("/b/rgb/image", image(COLOUR, "rgb8", "b"))
    path = write_bag(tmp_path, messages)
    assert read_ros(path, BagChoice()).colour is None
    assert "are they aligned?" in read_ros(path, BagChoice(colour_topic="b/rgb/image")).doubts[0]


def test_two_cameras_are_listed_and_any_one_flag_chooses(tmp_path):
    path = write_bag(tmp_path, realsense_ros() + realsense_ros("wrist"))
    with pytest.raises(TaskError, match=rf"--depth-topic: {ALIGNED} \(16x12 16uc1\), /wrist/aligned[^,]*$"):
        read_frame(path)
    for choice in BagChoice(depth_topic=ALIGNED[1:]), BagChoice(colour_topic="/cam/color/image_raw"):
        assert read_ros(path, choice).choice.info_topic == "/cam/aligned_depth_to_color/camera_info"
    assert read_ros(path, BagChoice(depth_topic=ALIGNED, colour_topic="none")).colour is None
    with pytest.raises(TaskError, match=f"did you mean '{ALIGNED}'"):
        read_frame(path, depth_topic=ALIGNED[:-1])


@pytest.mark.parametrize(("pixels", "encoding"), [(DEPTH, "16UC1"), (DEPTH / np.float32(1000), "32FC1")])
def test_compressed_images_are_unpacked(tmp_path, pixels, encoding):
    messages = [
        ("/cam/depth/image/compressedDepth", compressed(pixels, f"{encoding}; compressedDepth png")),
        ("/cam/rgb/image/compressed", compressed(COLOUR, "rgb8; jpeg compressed bgr8")),
        ("/cam/rgb/camera_info", info(LENS, SHAPE)),
    ]
    assert_read(read_ros(write_bag(tmp_path, messages), BagChoice()), within=1e-4)


def test_a_frame_has_the_colour_of_its_own_moment(tmp_path):
    messages = [("/depth", image(DEPTH + n, "16UC1"), n / 2) for n in range(5)]
    messages += [("/rgb", image(COLOUR + n, "rgb8"), n / 10 + 0.01) for n in range(8, 16)]
    path = write_bag(tmp_path, [*messages, ("/camera_info", info(LENS, SHAPE), 9)])
    frames = [read_ros(path, BagChoice(index)) for index in (None, 3, 0)]
    assert [(frame.choice.frame, frame.depth[0, 0]) for frame in frames] == [(2, 602), (3, 603), (0, 600)]
    assert [frame.colour[0, 0, 0] for frame in frames[:2]] == [210, 215]
    assert frames[2].colour is None and "no colour image is within" in frames[2].doubts[0]
    with pytest.raises(TaskError, match="no frame 5: the last that can be read is 4"):
        read_frame(path, frame=5)


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([("/camera_info", info(LENS, SHAPE))], "holds no images"),
        (stream("/rgb", image(COLOUR, "rgb8")), r"no topic is plainly one of depth, among /rgb \(16x12 rgb8\)"),
        (stream("/depth", compressed(DEPTH, "16UC1; compressedDepth rvl")), "record it raw"),
        ([("/depth", image(DEPTH, "16UC1"))], "no CameraInfo for /depth"),
        (realsense_ros()[:1] + realsense_ros()[6:8], "--info-topic: /cam/color/camera_info"),
        (stream("/depth", image(DEPTH[:6], "16UC1")), "is for 16x12 images, but /depth is 16x6"),
        (stream("/depth", image(DEPTH, "16UC1"), (0, 0, 0, 0)), "/camera_info: .* not calibrated"),
        (stream("/depth", image(DEPTH, "16UC1"), (1, 1, 0.5, 0.5)), "must be in pixels"),
        (stream("/depth", image(DEPTH * 0, "16UC1")), "no pixel of frame 0 has a depth"),
        (stream("/depth", image(DEPTH.astype("f4"), "32FC1")), "set --depth-scale to 0.001"),
    ],
)
def test_what_a_bag_lacks_is_named(tmp_path, messages, words):
    with pytest.raises(TaskError, match=rf"run\.bag: .*{words}"):
        read_frame(write_bag(tmp_path, messages))


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_bag_is_an_error_that_names_it(tmp_path, kind):
    path = write_bag(tmp_path, stream("/depth", image(DEPTH, "16UC1")), kind)
    path = next(path.glob("run*"), path)
    data, chance = path.read_bytes(), random.Random(0)
    for damaged, words in (b"", "empty"), (b"<html>", "another kind"), (data[: len(data) // 2], "truncated"):
        path.write_bytes(damaged)
        with pytest.raises(TaskError, match=f"{path.name}: .*{words}"):
            read_frame(path)
    for _ in range(8):
        at = chance.randrange(16, len(data))
        path.write_bytes(data[:at] + chance.randbytes(8) + data[at + 8 :])
        with pytest.raises(TaskError, match=path.name):
            read_frame(path, frame=1)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    path = write_bag(tmp_path, realsense_ros())
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(TaskError, match=r"pip install '\.\[bags\]'"):
        read_frame(path)


def test_a_topic_with_messages_of_two_kinds_is_read_as_one(tmp_path):
    path = write_bag(tmp_path, realsense_ros(), "sqlite") / "run.db3"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE topics SET name = '/cam/ir/camera_info' WHERE name = '/cam/ir/image_raw'")
    assert_read(read_ros(path, BagChoice()))
