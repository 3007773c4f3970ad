"""Score the learned `on` and `on_top` on recorded frames: python benchmarks/real_frames.py FOLDER [--masks found]

FOLDER holds the frames, and a labels.json such as `{"frame1": {"on": [[30, 20]], "unsure": [[40, 20]]}}`, with the
upper object first. `on_top` is true of an object that carries nothing. "Cannot see" counts as wrong. An unsure pair is
left out both ways round, as is an `on_top` that depends on it.

Found masks are scored by overlap F. Each stands for the true object that it is matched with; a true `on` of an object
with no match is missed, and an `on` of a mask with no match is a false claim.
"""

from __future__ import annotations

import argparse
import itertools
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from bt_exec.experiments.frame import frame_atoms
from bt_exec.robot.observation import Observation
from bt_exec.vision.files.frames import read_frame, read_recording
from bt_exec.vision.segmentation.scoring import overlap

STRAY = "stray"


def true_atoms(label: dict[str, list[list[int]]], objects: list[int]) -> dict[str, bool]:
    """Whether each atom holds that the label is sure of."""
    pairs, unsure = label["on"], [set(pair) for pair in label.get("unsure", [])]
    carriers, doubtful = {below for _, below in pairs}, set().union(*unsure)
    truth = {f"on({a}, {b})": [a, b] in pairs for a, b in itertools.permutations(objects, 2) if {a, b} not in unsure}
    return truth | {f"on_top({a})": a not in carriers for a in objects if a in carriers or a not in doubtful}


def found_in(folder: Path, given: Observation) -> tuple[float, Observation]:
    """The overlap F of a frame's found masks; and the frame with those, each named after its true match."""
    found = read_recording(folder, masks="found").observation
    score, matches = overlap(*(each.masks * np.isin(each.masks, list(each.ids.values())) for each in (found, given)))
    ids = {str(matches.get(label, f"{STRAY}{label}")): label for label in found.ids.values()}
    return score, replace(found, ids=ids)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weights", type=Path)
    parser.add_argument("--masks", choices=("true", "found"), default="true")
    arguments = parser.parse_args()
    labels = arguments.folder / "labels.json"
    frames = json.loads(labels.read_bytes()) if labels.is_file() else {}
    if not frames:
        parser.error(f"{arguments.folder} has no labels.json that names a frame")

    right: Counter[str] = Counter()
    total: Counter[str] = Counter()
    claimed, overlaps = 0, []
    for name, label in frames.items():
        observation = read_frame(arguments.folder / name)
        truth, wrong = true_atoms(label, list(observation.ids.values())), []
        if arguments.masks == "found":
            score, observation = found_in(arguments.folder / name, observation)
            overlaps.append(score)
            wrong.append(f"overlap F {100 * score:.1f}")
        atoms = frame_atoms(observation, arguments.weights)
        answers = {str(atom): p for atom, p in atoms.items()}
        claimed += sum(atom.startswith("on(") and STRAY in atom and (p or 0.0) >= 0.5 for atom, p in answers.items())
        misses = len(wrong)
        for atom, holds in truth.items():
            p = answers.get(atom)
            kind = f"{'true' if holds else 'false'} {atom.partition('(')[0]}"
            total[kind] += 1
            claimed += atom.startswith("on(") and (p or 0.0) >= 0.5
            if p is not None and (p >= 0.5) == holds:
                right[kind] += 1
            else:
                wrong.append(f"{atom} = {'cannot see' if p is None else f'{p:.2f}'}")
        print(f"{name:10} {len(truth) - len(wrong) + misses:2}/{len(truth):<2}  {'; '.join(wrong)}")
    print(", ".join(f"{kind}: {right[kind]}/{total[kind]}" for kind in sorted(total)))
    found = right["true on"]
    print(f"on: precision {found}/{claimed}, recall {found}/{total['true on']}", end=", ")
    print(f"F1 {2 * found / max(claimed + total['true on'], 1):.3f}")
    if overlaps:
        print(f"overlap F: {100 * fmean(overlaps):.1f}, the least {100 * min(overlaps):.1f}")
    print(f"{right.total()} of {total.total()} atoms right ({right.total() / total.total():.1%})")


if __name__ == "__main__":
    main()
