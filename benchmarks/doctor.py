"""How often `bt-exec doctor` passes a good cell, and names each wrong set-up, from random views under harsh noise."""

from __future__ import annotations

import argparse
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random

from bt_exec.cell.cell_file import read_cell
from bt_exec.cell.doctor.examination import Devices, Examination
from bt_exec.sims.noise import LEVELS
from bt_exec.sims.sensor import Sensor, sensor_random
from bt_exec.sims.viewpoint import random_viewpoint
from bt_exec.threads import one_thread
from tests.cell.rig import MISTAKES, Rig, rendered
from tests.robot.arms import endless, offset_wrist


def faults(rig: Rig) -> list[tuple[str, str]]:
    """The check and the words of each line that fails."""
    with tempfile.TemporaryDirectory() as folder, Devices(cell := read_cell(rig.write(folder))) as devices:
        return [(line.check, line.words) for line in Examination(cell, devices).lines if line.status == "fail"]


def set_ups(seed: int, good: Rig, body: str, folder: Path) -> Iterator[tuple[str, Rig, str]]:
    """Each wrong one's name, the rig, and a pattern for the words that name it."""
    view = random_viewpoint(Random(seed))
    for name, (spoil, pattern) in MISTAKES.items():
        yield name, spoil(good), pattern
    for count, write, taken_for in ((6, offset_wrist, "xarm6"), (7, endless, "panda")):
        (folder / str(count)).mkdir(exist_ok=True)
        other = rendered(seed, write(folder / str(count)), view)
        yield f"another arm, of {count} joints too", replace(other, body=taken_for), "another arm"
    yield "object out of reach", rendered(seed, body, view, red=(0.8, 0.12)), "red is (out of reach|not found)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4_700_000)
    parser.add_argument("--count", type=int, default=15)
    parser.add_argument("--arm", default="panda")
    parser.add_argument("--only", default="", help="a pattern for the set-ups' names")
    arguments, named, failed = parser.parse_args(), Counter[str](), Counter[str]()
    with one_thread(), tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.seed, arguments.seed + arguments.count):
            good = rendered(seed, arguments.arm, random_viewpoint(Random(seed)))
            rough = Sensor(good.camera, LEVELS["harsh"], sensor_random(seed)).reported
            found = faults(replace(good, camera=rough))
            named["good: no fault in the arm or the camera"] += all(check == "objects" for check, _ in found)
            named["good: every object is found too"] += not found
            if found:
                print(f"{seed}, good: {found}", flush=True)
            for name, rig, pattern in set_ups(seed, good, arguments.arm, Path(folder)):
                if re.search(arguments.only, name):
                    found = faults(rig)
                    failed[name] += bool(found)
                    named[name] += (hit := any(re.search(pattern, words) for _, words in found))
                    if not hit:
                        print(f"{seed}, {name}: {found}", flush=True)
    for name, count in named.items():
        print(f"{name:42} {count} of {arguments.count}" + (f" named, {failed[name]} failed" if name in failed else ""))


if __name__ == "__main__":
    main()
