from array import array
from types import SimpleNamespace as Message

import numpy as np
import pytest

from bt_exec.vision.files.ros_images import camera_of, colour_of, depth_of, shape_of


def image(pixels, encoding, padding=0, **changes):
    data = array("B", b"".join(row.tobytes() + b"\x07" * padding for row in pixels))
    sizes = {"height": len(pixels), "width": pixels.shape[1], "step": pixels[0].nbytes + padding}
    return Message(**sizes | {"encoding": encoding, "is_bigendian": pixels.dtype.str[0] == ">", "data": data} | changes)


def info(roi=(0, 0, 0, 0), binning=0, **numbers):
    region = Message(**dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True)))
    return Message(width=640, height=480, binning_x=binning, binning_y=binning, roi=region, **numbers)


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("encoding", "kind", "numbers"),
    [("16UC1", "u2", [[500, 0, 65535], [0, 1250, 0]]), ("32FC1", "f4", [[0.5, np.nan, np.inf], [-np.inf, 1.25, -1]])],
)
def test_depth_is_metres_with_zero_where_missing(encoding, kind, numbers, order, padding):
    depth = depth_of(image(np.array(numbers, order + kind), encoding, padding))
    assert depth.dtype == np.float32 and depth.flags.owndata and np.allclose(depth, [[0.5, 0, 0], [0, 1.25, 0]])


@pytest.mark.parametrize(
    ("encoding", "pixel", "rgb"),
    [
        ("rgb8", [1, 2, 3], [1, 2, 3]),
        ("bgr8", [3, 2, 1], [1, 2, 3]),
        ("bgra8", [3, 2, 1, 9], [1, 2, 3]),
        ("mono8", [5], [5, 5, 5]),
        ("rgb16", [256, 512, 768], [1, 2, 3]),
    ],
)
def test_colour_is_rgb(encoding, pixel, rgb):
    colour = colour_of(image(np.array([[pixel]] * 2, ">u2" if "16" in encoding else "u1"), encoding, padding=1))
    assert colour.dtype == np.uint8 and colour.flags.owndata and colour.tolist() == [[rgb]] * 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"data": b"123"}, "needs 8 bytes"), ({"step": 2}, "step is 2"), ({"width": 0}, "empty")],
)
def test_an_image_that_contradicts_itself_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        depth_of(image(np.ones((2, 2), "u2"), "16UC1", **changes))


@pytest.mark.parametrize("read", [depth_of, colour_of])
def test_an_unknown_encoding_is_named(read):
    with pytest.raises(ValueError, match="bayer_rggb8"):
        read(image(np.ones((2, 2), "u1"), "bayer_rggb8"))


def test_a_camera_follows_the_region_the_binning_and_rectification():
    k, p = [500, 0, 319.5, 0, 510, 239.5, 0, 0, 1], [480, 0, 300, 0, 0, 480, 240, 0, 0, 0, 1, 0]
    camera = camera_of(cropped := info((120, 40, 400, 400), 2, K=k))
    assert (camera.fx, camera.fy, camera.cx, camera.cy, shape_of(cropped)) == (250, 255, 99.5, 99.5, (200, 200))
    assert [camera_of(info(k=k, p=p), rectified).fx for rectified in (False, True)] == [500, 480]
    with pytest.raises(ValueError, match="not calibrated"):
        camera_of(info(k=[0] * 9))
