"""Score the learned `on` and `on_top` on recorded frames: python benchmarks/real_frames.py FOLDER

FOLDER holds the frames, and a labels.json such as `{"frame1": {"on": [[30, 20]], "unsure": [[40, 20]]}}`, with the
upper object first. `on_top` is true of an object that carries nothing. "Cannot see" counts as wrong. An unsure pair is
left out both ways round, as is an `on_top` that depends on it.
"""

from __future__ import annotations

import argparse
import itertools
import json
from collections import Counter
from pathlib import Path

from bt_exec.experiments.frame import frame_atoms
from bt_exec.vision.files.frames import read_frame


def true_atoms(label: dict[str, list[list[int]]], objects: list[int]) -> dict[str, bool]:
    """Whether each atom holds that the label is sure of."""
    pairs, unsure = label["on"], [set(pair) for pair in label.get("unsure", [])]
    carriers, doubtful = {below for _, below in pairs}, set().union(*unsure)
    truth = {f"on({a}, {b})": [a, b] in pairs for a, b in itertools.permutations(objects, 2) if {a, b} not in unsure}
    return truth | {f"on_top({a})": a not in carriers for a in objects if a in carriers or a not in doubtful}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weights", type=Path)
    arguments = parser.parse_args()
    labels = arguments.folder / "labels.json"
    frames = json.loads(labels.read_bytes()) if labels.is_file() else {}
    if not frames:
        parser.error(f"{arguments.folder} has no labels.json that names a frame")

    right: Counter[str] = Counter()
    total: Counter[str] = Counter()
    claimed = 0
    for name, label in frames.items():
        observation = read_frame(arguments.folder / name)
        answers = {str(atom): p for atom, p in frame_atoms(observation, arguments.weights).items()}
        truth = true_atoms(label, list(observation.ids.values()))
        wrong = []
        for atom, holds in truth.items():
            p = answers.get(atom)
            kind = f"{'true' if holds else 'false'} {atom.partition('(')[0]}"
            total[kind] += 1
            claimed += atom.startswith("on(") and (p or 0.0) >= 0.5
            if p is not None and (p >= 0.5) == holds:
                right[kind] += 1
            else:
                wrong.append(f"{atom} = {'cannot see' if p is None else f'{p:.2f}'}")
        print(f"{name:10} {len(truth) - len(wrong):2}/{len(truth):<2}  {'; '.join(wrong)}")
    print(", ".join(f"{kind}: {right[kind]}/{total[kind]}" for kind in sorted(total)))
    found = right["true on"]
    print(f"on: precision {found}/{claimed}, recall {found}/{total['true on']}")
    print(f"{right.total()} of {total.total()} atoms right ({right.total() / total.total():.1%})")


if __name__ == "__main__":
    main()
