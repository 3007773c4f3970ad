import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from bt_exec.vision.files.frames import read_frame, unproject
from tests.vision.segmentation.toys import BLUE, GREEN, RED, cube, frame, packet

BOXES = {"box": ((0.45, -0.18, 0.1), (0.05, 0.14, 0.2), packet), "red": cube(0.5, 0, RED, 0, 0.06)}
BOXES |= {"green": cube(0.5, 0, GREEN, 1, 0.06), "blue": cube(0.5, 0.15, BLUE, 0, 0.06)}
BARE, TRUE = frame(BOXES)


def write(folder, colour="colour.png", unit=1000, **settings):
    Image.fromarray(np.nan_to_num(BARE.depth * unit).round().astype(np.uint16)).save(folder / "depth.png")
    if colour:
        Image.fromarray(BARE.colour).save(folder / colour, quality=95)
    lens = {key: getattr(BARE.camera, key) for key in ("fx", "fy", "cx", "cy")}
    (folder / "camera.json").write_text(json.dumps(lens | settings))
    return folder


def ids_in(masks):
    """The id that covers each true object."""
    found = {name: int(np.bincount(masks[mask]).argmax()) for name, mask in TRUE.items()}
    assert all((masks[TRUE[name]] == label).mean() > 0.85 for name, label in found.items())
    return found


@pytest.mark.parametrize(
    ("colour", "settings"),
    [
        ("colour.png", {}),
        ("colour.jpg", {"pose": BARE.camera.pose.tolist()}),
        ("Color.PNG", {"unit": 5000, "depth_scale": 5000}),
    ],
)
def test_a_bare_folder_gives_atoms_masks_and_a_picture(cli, tmp_path, colour, settings):
    outputs = "--masks-out", tmp_path / "found.png", "--picture", tmp_path / "seen.png"
    result = json.loads(cli("perceive", write(tmp_path, colour, **settings), "--json", *outputs).stdout)
    masks = np.asarray(Image.open(tmp_path / "found.png"))
    ids = ids_in(masks)
    assert set(np.unique(masks)) == {0, 1, *ids.values()} and (ids["box"], ids["blue"]) == (2, 5)
    assert [atom for atom, p in result["atoms"].items() if p > 0.5 and "," in atom] == [
        "on({green}, {red})".format(**ids)
    ]
    assert (result["masks"], result["warnings"]) == ("found", [])
    outlines = (np.asarray(Image.open(tmp_path / "seen.png"))[:, :800] > 225).all(axis=2)
    assert outlines.sum() > 1000


def test_found_masks_may_become_the_frames_own_but_never_replace_them(cli, tmp_path):
    found = cli("perceive", write(tmp_path), "--masks-out", tmp_path / "mask.png")
    assert "found 4 objects" in found.stderr and "found" not in cli("perceive", tmp_path).stderr
    for name in ("mask.png", "colour.png"):
        assert "would overwrite" in cli("perceive", tmp_path, "--masks-out", tmp_path / name).stderr
    (tmp_path / "mask.png").write_bytes(b"damaged")
    assert cli("perceive", tmp_path, "--masks", "found").stdout == found.stdout


def test_depth_alone_is_a_warning_and_a_wrong_unit_is_still_named(cli, tmp_path):
    done = cli("perceive", write(tmp_path, colour=None, unit=10_000))
    assert done.returncode == 0 and "depth alone" in done.stderr and "set depth_scale to 0.0001" in done.stderr


@pytest.mark.parametrize("kind", ["packed", "packed text", "channels"])
def test_a_cloud_with_colours_and_no_labels_is_read(tmp_path, kind):
    points = unproject(BARE.depth, replace(BARE.camera, pose=np.eye(4))).reshape(-1, 3)
    colours = BARE.colour.reshape(-1, 3)
    packed = colours.astype(np.uint32) @ np.array([1 << 16, 1 << 8, 1], np.uint32) | np.uint32(255 << 24)
    header = "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F F\nWIDTH 320\nHEIGHT 240\nDATA "
    if kind == "packed":
        data = f"{header}binary\n".encode() + np.rec.fromarrays([*points.T, packed], formats="f4,f4,f4,u4").tobytes()
    elif kind == "packed text":
        data = (
            f"{header}ascii\n"
            + "".join(f"{x:.5f} {y:.5f} {z:.5f} {c}\n" for (x, y, z), c in zip(points.tolist(), packed, strict=True))
        ).encode()
    else:
        fields = [f"property float {x}\n" for x in "xyz"] + [f"property uchar {x}\n" for x in ("red", "green", "blue")]
        header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{''.join(fields)}end_header\n"
        data = header.encode() + np.rec.fromarrays([*points.T, *colours.T], formats="f4,f4,f4,u1,u1,u1").tobytes()
    (tmp_path / "cloud").write_bytes(data)
    seen = read_frame(tmp_path / "cloud")
    assert len(seen.ids) == 4
    if kind != "channels":
        assert len(set(ids_in(seen.masks).values())) == 4 and np.array_equal(seen.colour, BARE.colour)


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (
            lambda path: Image.new("RGB", (640, 480)).save(path),
            "",
            "colour.png: it is 640x480, but the depth image is 320x240",
        ),
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "", "colour.png: the image is truncated"),
        (lambda path: path.write_bytes(b""), "", "colour.png: the file is empty"),
        (lambda path: None, "--masks true", "mask.png: no such file"),
        (lambda path: None, "--masks-out masks.jpg", "--masks-out writes a .png"),
        (lambda path: None, "--masks-out a.png --picture a.png", "name the same file"),
    ],
)
def test_bad_input_gives_status_2_and_a_reason(cli, tmp_path, monkeypatch, spoil, flags, message):
    monkeypatch.chdir(tmp_path)
    spoil(write(tmp_path) / "colour.png")
    done = cli("perceive", tmp_path, *flags.split())
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
