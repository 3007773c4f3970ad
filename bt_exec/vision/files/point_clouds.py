"""Point clouds, with labels or colours, in PCD and PLY files.

open3d unpacks compressed files. It is not trusted with the rest: it fills the end of a truncated file from
uninitialised memory, and drops the `uint label` that PCL writes.
"""

from __future__ import annotations

import codecs
import re
import struct
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

LABEL_FIELDS = ("label", "labels", "scalar_label", "instance", "object_id", "mask", "class")
_COLOUR_FIELDS = (("rgb",), ("rgba",), ("red", "green", "blue"), ("r", "g", "b"))
_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_PLY_FORMATS = {"ascii": "ascii", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass(frozen=True, eq=False)
class LabelledCloud:
    points: Array  # (N, 3), in the file's unit and frame; NaN where missing
    labels: Array | None  # (N,), integers
    colours: Array | None  # (N,), integers: 0xRRGGBB; only where there are no labels
    width: int  # of the image that an organised cloud's rows form; N for an unorganised one
    viewpoint: Array  # (3,), where the sensor was, as far as the file says


@dataclass
class _Header:
    fields: list[tuple[str, np.dtype, int]] = field(default_factory=list)  # name, type, values to a point
    count: int = 0
    width: int = 0
    storage: str = ""  # "ascii", "compressed", or the byte order of plain binary
    viewpoint: tuple[float, ...] = (0.0, 0.0, 0.0)


def read_cloud(path: Path, labelled: bool | None = None) -> LabelledCloud:
    """A PCD or PLY file, whichever its content is. Its labels are needed, ignored, or by default taken if there."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).lstrip()
    if not data:
        raise TaskError("the file is empty", path)
    is_ply = data[:3].lower() == b"ply"
    last_line = rb"end_header" if is_ply else rb"DATA[ \t]+\w+"
    end = re.search(rb"(?:^|\r)[ \t]*" + last_line + rb"[ \t]*(?:\r\n|\n|\r)", data[:65536], re.I | re.M)
    if end is None:
        raise TaskError("no complete PCD or PLY header; the file is truncated, or is of another kind", path)
    lines = [line.decode(errors="replace").lower().split() for line in data[: end.end()].splitlines()]
    try:
        header = (_ply_header if is_ply else _pcd_header)([words for words in lines if words])
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise TaskError(f"the header is damaged: {error}", path) from None

    names = [name for name, _, _ in header.fields]
    label = next((name for name in LABEL_FIELDS if name in names and labelled is not False), None)
    if (label is None and labelled) or not {"x", "y", "z"} <= set(names):
        needed = "x, y, z and label" if labelled else "x, y and z"
        raise TaskError(f"a cloud needs the fields {needed}, and this one has {', '.join(names)}", path)
    if header.count <= 0:
        raise TaskError("the cloud has no points", path)
    others = (label,) if label else next((fields for fields in _COLOUR_FIELDS if set(fields) <= set(names)), ())
    body, wanted = data[end.end() :], [names.index(name) for name in ("x", "y", "z", *others)]
    if len(others) == 1 and label is None and header.fields[wanted[3]][1].itemsize == 4:  # as a float it may be a NaN
        header.fields[wanted[3]] = (others[0], np.dtype("u4"), header.fields[wanted[3]][2])
    with np.errstate(invalid="ignore"):
        if header.storage == "ascii":
            table = _text_rows(path, header, body, wanted, first_line=len(lines) + 1)
        elif header.storage == "compressed":
            table = _compressed_rows(path, header, body, wanted)
        else:
            table = _binary_rows(path, header, body, wanted)
    points, labels = table[:, :3], None
    points[~(np.abs(points) < 1e9).all(axis=1) | ~points.any(axis=1)] = np.nan
    if label:
        labels = np.nan_to_num(table[:, 3], nan=0.0, posinf=0.5, neginf=0.5)
        if np.any(labels != np.round(labels)) or np.abs(labels).max() > 2**53:
            raise TaskError(f"the field {label} must hold whole numbers", path)
        labels = labels.astype(np.int64)
    colours = _packed(table[:, 3:]) if others and not label else None
    return LabelledCloud(points, labels, colours, header.width or header.count, np.array(header.viewpoint))


def _packed(columns: Array) -> Array:
    """One column that is packed already, as a number or in the bits of a float; or three, up to 1, 255 or 65535."""
    columns = np.nan_to_num(columns, posinf=0, neginf=0)
    if columns.shape[1] == 1:
        whole = bool((columns == np.round(columns)).all() and np.abs(columns).max() < 2**32)
        bits = columns[:, 0] if whole else columns[:, 0].clip(-3.4e38, 3.4e38).astype(np.float32).view(np.uint32)
        return bits.astype(np.int64) & 0xFFFFFF
    scale = 255 if columns.max() <= 1 else 1 if columns.max() <= 255 else 1 / 257
    return np.asarray((columns * scale).clip(0, 255).astype(np.int64) @ (1 << 16, 1 << 8, 1))


def _pcd_header(lines: list[list[str]]) -> _Header:
    entries = {words[0]: words[1:] for words in lines}
    if missing := [key.upper() for key in ("fields", "size", "type", "width") if not entries.get(key)]:
        raise ValueError(f"it has no {missing[0]} line")
    names, sizes, types = entries["fields"], entries["size"], entries["type"]
    counts = [int(count) for count in entries.get("count", ["1"] * len(names))]
    if not len(names) == len(sizes) == len(types) == len(counts) or not 0 < min(counts) <= max(counts) < 10_000:
        raise ValueError("FIELDS, SIZE, TYPE and COUNT do not agree")
    width = int(entries["width"][0])
    count = width * int(entries.get("height", ["1"])[0])
    if width < 0 or int(entries.get("points", [str(count)])[0]) != count:
        raise ValueError("POINTS is not WIDTH times HEIGHT")
    storage = {"ascii": "ascii", "binary": "<", "binary_compressed": "compressed"}.get(entries["data"][0])
    if storage is None:
        raise ValueError(f"unknown DATA {entries['data'][0]}")
    x, y, z = (float(value) for value in entries.get("viewpoint", ["0"] * 3)[:3])
    kinds = [_number_type(kind + size) for kind, size in zip(types, sizes, strict=True)]
    return _Header(list(zip(names, kinds, counts, strict=True)), count, width, storage, (x, y, z))


def _ply_header(lines: list[list[str]]) -> _Header:
    header, element = _Header(), ""
    for keyword, *words in lines:
        if keyword == "format":
            header.storage = _PLY_FORMATS.get(words[0], "")
        elif keyword == "element":
            element = words[0]
            if element == "vertex":
                header.count = int(words[1])
            elif not header.fields and int(words[1]):
                raise ValueError(f"the vertices must come first, before {element}")
        elif keyword == "property" and element == "vertex":
            header.fields.append((words[-1], _number_type(_PLY_TYPES.get(words[0], words[0])), 1))
    if not header.storage:
        raise ValueError("its format is neither ascii nor binary")
    return header


def _number_type(name: str) -> np.dtype:
    if not re.fullmatch(r"[iu][1248]|f[48]|u?int(8|16|32|64)|float(32|64)|double", name):
        raise ValueError(f"unknown number type {name}")
    return np.dtype(name)


def _truncated(path: Path, found: int, header: _Header) -> TaskError:
    return TaskError(f"the file is truncated: it holds {found} of its {header.count} points", path)


def _text_rows(path: Path, header: _Header, body: bytes, wanted: list[int], first_line: int) -> Array:
    starts = np.cumsum([0, *(count for _, _, count in header.fields)]).tolist()
    columns = [starts[index] for index in wanted]
    lines = [(number, line) for number, line in enumerate(body.splitlines(), first_line) if line.strip()]
    if len(lines) < header.count:
        raise _truncated(path, len(lines), header)
    table = np.empty((header.count, len(wanted)))
    for row, (number, line) in enumerate(lines[: header.count]):
        words = line.split()
        try:
            if len(words) != starts[-1]:
                raise ValueError
            table[row] = [float(words[column]) for column in columns]
        except ValueError:
            found = line[:60].decode(errors="replace")
            raise TaskError(f"expected {starts[-1]} numbers, found {found!r}", path, number) from None
    return table


def _binary_rows(path: Path, header: _Header, body: bytes, wanted: list[int]) -> Array:
    # Numbered, because PCL calls every padding field "_".
    row = np.dtype([(str(i), header.storage + kind.str[1:], (n,)) for i, (_, kind, n) in enumerate(header.fields)])
    if len(body) < header.count * row.itemsize:
        raise _truncated(path, len(body) // row.itemsize, header)
    rows = np.frombuffer(body, row, header.count)
    return np.column_stack([rows[str(index)][:, 0].astype(float) for index in wanted])


def _compressed_rows(path: Path, header: _Header, body: bytes, wanted: list[int]) -> Array:
    packed, unpacked = struct.unpack("<II", body[:8].ljust(8, b"\xff"))
    if len(body) < 8 + packed:
        raise TaskError("the file is truncated: it ends inside its compressed points", path)
    damaged = TaskError("the compressed points are damaged", path)
    # LZF cannot expand its input a hundredfold.
    if unpacked != header.count * sum(kind.itemsize * n for _, kind, n in header.fields) or unpacked > 100 * packed:
        raise damaged
    try:
        import open3d
    except (ImportError, OSError) as error:
        raise TaskError(
            f"a compressed PCD file needs open3d, which did not load ({error}). Install the extra with "
            "`pip install '.[open3d]'`; on Debian it needs libusb-1.0-0, libegl1, libgl1 and libgomp1 too",
            path,
        ) from None
    # Under plain names, open3d returns each field as it is, whatever the file calls them.
    names = [f"field{index}" for index in range(len(header.fields))]
    for index, name in zip(wanted, ("x", "y", "z"), strict=False):
        names[index] = name
    plain = [
        "VERSION 0.7",
        "FIELDS " + " ".join(names),
        "SIZE " + " ".join(str(kind.itemsize) for _, kind, _ in header.fields),
        "TYPE " + " ".join(kind.kind.upper() for _, kind, _ in header.fields),
        "COUNT " + " ".join(str(n) for _, _, n in header.fields),
        f"WIDTH {header.count}\nHEIGHT 1\nPOINTS {header.count}\nDATA binary_compressed\n",
    ]
    quiet = open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error)
    with tempfile.TemporaryDirectory() as folder, quiet:
        copy = Path(folder, "cloud.pcd")
        copy.write_bytes("\n".join(plain).encode() + body)
        try:
            point = open3d.t.io.read_point_cloud(copy).point
            others = (point[names[index]].numpy()[:, 0].astype(float) for index in wanted[3:])
            return np.column_stack([point["positions"].numpy(), *others]).astype(float)
        except (RuntimeError, KeyError, IndexError):
            raise damaged from None
