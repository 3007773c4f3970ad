"""Score the learned `on` and `on_top` on recorded frames: python benchmarks/real_frames.py FOLDER

FOLDER holds the frames, and a README.md with a table of their true `on` atoms, in rows such as
`| frame1, frame2 | on(30, 20) |`. `on_top` is true of an object that carries nothing. "Cannot see" counts as wrong.
"""

from __future__ import annotations

import argparse
import itertools
import re
from collections import Counter
from pathlib import Path

from bt_exec.domains.blocks.perception import perceive
from bt_exec.vision.files.frames import read_frame


def true_pairs(folder: Path) -> dict[Path, set[tuple[str, str]]]:
    """Each frame that the table names, and what stands on what in it."""
    frames = {}
    for names, atoms in re.findall(r"^\|([^|]+)\|([^|]+)\|", (folder / "README.md").read_text("utf-8"), re.M):
        for name in names.replace(",", " ").split():
            if (folder / name).exists():
                frames[folder / name] = set(re.findall(r"\bon\((\d+), *(\d+)\)", atoms))
    return frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--weights", type=Path)
    arguments = parser.parse_args()
    frames = true_pairs(arguments.folder) if (arguments.folder / "README.md").is_file() else {}
    if not frames:
        parser.error(f"{arguments.folder} has no README.md with a table that names a frame")

    right: Counter[str] = Counter()
    total: Counter[str] = Counter()
    for path, pairs in frames.items():
        observation = read_frame(path)
        answers = {str(atom): p for atom, p in perceive(observation, arguments.weights).items()}
        truth = {f"on({a}, {b})": (a, b) in pairs for a, b in itertools.permutations(observation.ids, 2)}
        truth |= {f"on_top({a})": all(a != below for _, below in pairs) for a in observation.ids}
        wrong = []
        for atom, holds in truth.items():
            p = answers.get(atom)
            kind = f"{'true' if holds else 'false'} {atom.partition('(')[0]}"
            total[kind] += 1
            if p is not None and (p >= 0.5) == holds:
                right[kind] += 1
            else:
                wrong.append(f"{atom} = {'cannot see' if p is None else f'{p:.2f}'}")
        print(f"{path.name:10} {len(truth) - len(wrong):2}/{len(truth):<2}  {'; '.join(wrong)}")
    print(", ".join(f"{kind}: {right[kind]}/{total[kind]}" for kind in sorted(total)))
    print(f"{right.total()} of {total.total()} atoms right ({right.total() / total.total():.1%})")


if __name__ == "__main__":
    main()
