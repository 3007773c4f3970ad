import json

import numpy as np
import pytest
from PIL import Image

from tests.vision.segmentation.toys import GREEN, RED, cube, frame

pytest.importorskip("rosbags")

from tests.vision.ros_bags import image, info, write_bag

SEEN, _ = frame({"red": cube(0.5, 0, RED, 0, 0.08), "green": cube(0.5, 0, GREEN, 1, 0.08)}, size=(200, 150))
DEPTH = np.nan_to_num(SEEN.depth * 1000).round().astype(np.uint16)
LENS = {key: getattr(SEEN.camera, key) for key in ("fx", "fy", "cx", "cy")}


def bag(folder, depth=DEPTH, colour=SEEN.colour, bend=0.0, kind="mcap"):
    lens = info(LENS.values(), DEPTH.shape, bend=bend)
    messages = [("/depth", image(depth, "16UC1")), ("/rgb", image(colour, "rgb8")), ("/camera_info", lens)]
    return write_bag(folder, messages, kind)


def test_a_bag_gives_the_atoms_of_the_same_frame_in_a_folder(cli, tmp_path):
    Image.fromarray(DEPTH).save(tmp_path / "depth.png")
    Image.fromarray(SEEN.colour).save(tmp_path / "colour.png")
    (tmp_path / "camera.json").write_text(json.dumps(LENS))
    folder, result = (json.loads(cli("perceive", path, "--json").stdout) for path in (tmp_path, bag(tmp_path)))
    assert result["atoms"] == folder["atoms"] and sum(p > 0.5 for p in result["atoms"].values()) == 2
    assert result["bag"] == {"frame": 0, "depth_topic": "/depth", "colour_topic": "/rgb", "info_topic": "/camera_info"}
    assert (result["warnings"], result["table"], "bag" in folder) == ([], True, False)
    assert "only in a bag" in cli("perceive", tmp_path, "--frame", 1).stderr


def test_a_bags_unit_lens_and_exposure_are_doubted(cli, tmp_path):
    path = bag(tmp_path, DEPTH * 10, SEEN.colour // 8, bend=0.3)
    doubts = cli("perceive", path).stderr
    assert all(words in doubts for words in ("set --depth-scale to 0.0001", "distortion", "frame 0 is dark"))
    mended = cli("perceive", path, "--depth-scale", 0.0001, "--colour-topic", "none").stderr
    assert "--depth-scale" not in mended and "depth alone" in mended and "tenths of a millimetre (as given)" in mended


@pytest.mark.parametrize("scene", ["noise", "wall"])
def test_a_frame_with_no_table_is_said_and_drawn(cli, tmp_path, scene):
    depth = np.random.default_rng(0).integers(300, 900, DEPTH.shape, np.uint16)
    if scene == "wall":
        depth[:, :130] = 2000
    done = cli("perceive", bag(tmp_path, depth), "--json", "--picture", tmp_path / "seen.png")
    result = json.loads(done.stdout)
    assert (done.returncode, result["atoms"], result["table"]) == (0, {}, False)
    assert "frame 0 shows no table" in done.stderr and ("is a wall" in done.stderr) == (scene == "wall")
    assert np.array_equal(np.asarray(Image.open(tmp_path / "seen.png"))[:, :200], SEEN.colour)


def test_no_output_replaces_the_bag_and_it_has_no_masks_of_its_own(cli, tmp_path):
    path = bag(tmp_path)
    (tmp_path / "link.png").symlink_to(part := next(path.glob("*.mcap")))
    for source in path, part:
        done = cli("perceive", source, "--picture", tmp_path / "link.png")
        assert done.returncode == 2 and "would overwrite the recording" in done.stderr
    assert "no masks of its own" in cli("perceive", path, "--masks", "true").stderr
