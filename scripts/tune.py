#!/usr/bin/env python3
"""Fits the weights of src/select/auto/hyperparameters.rs, or scores them on graphs they never saw.

DATA has the folders of GOALS, with typed N-Triples or N-Quads files. The noisy copies and the
generated dumps are made here.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from common.graphs import load, save, with_noise
from common.harness import RELEASE, ROOT, dataset_name, generate
from reproduce import PAPER_LF1


class Goal(NamedTuple):
    """The weight of a set of graphs in the fit, and the three scores that the set should reach."""

    weight: float
    f1h: float
    classes_found: float
    types_right: float


GOALS = {
    "many": Goal(1.0, 0.635, 0.41, 0.485),
    "lod": Goal(1.3, 0.865, 0.72, 0.5),
    "lod2": Goal(1.0, 0.83, 0.75, 0.5),
    "paper": Goal(0.6, 0.9, 0, 0),
    "lod2 with noise": Goal(0.2, 0.785, 0, 0),
    "Wikidata shape": Goal(0.15, 0.72, 0.82, 0),
    "plain shape": Goal(0.1, 0.95, 0, 0),
}
# The sets that --leave-out leaves out in turn.
REAL = ["many", "lod", "lod2"]


def files_by_set(data: Path, scratch: Path) -> dict[str, list[Path]]:
    """The dumps of each set in GOALS. Those that are made here go into `scratch`."""
    files = {name: sorted((data / name).glob("*.gz")) for name in [*REAL, "paper"]}
    files["paper"] = [path for path in files["paper"] if dataset_name(path) in PAPER_LF1]
    files["lod2 with noise"] = []
    for path in files["lod2"]:
        noisy = save(with_noise(load(path)), scratch)
        files["lod2 with noise"].append(noisy.rename(scratch / f"{dataset_name(path)}.nt"))
    files["Wikidata shape"] = [
        generate(scratch / "shape.nt", "--shape=wikidata", "--triples=5000000")
    ]
    plain_flags = ["--optional=16 --seed=2", "--classes=60 --noise=0.05 --several=0.05"]
    files["plain shape"] = [
        generate(scratch / f"plain{number}.nt", "--triples=150000", *flags.split())
        for number, flags in enumerate(plain_flags)
    ]
    return files


def tune(files: dict[str, list[Path]], *flags: str, left_out: str | None = None) -> None:
    """Run tools/tune.rs. The set `left_out` and its noisy copy are scored, but not fitted."""
    sets = []
    for name, (weight, *goals) in GOALS.items():
        is_fitted = name.split()[0] != left_out
        sets.append(",".join(map(str, [name, weight if is_fitted else 0, *goals, *files[name]])))
    subprocess.run([RELEASE / "examples" / "tune", *flags, *sets], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--generations", default="60", help="0 scores the present weights")
    parser.add_argument("--leave-out", action="store_true", help=f"each of {REAL} in turn")
    args = parser.parse_args()
    build = ["cargo", "build", "--quiet", "--release", "--locked", "--examples"]
    subprocess.run([*build, "--features=tuning"], cwd=ROOT, check=True)
    generations = f"--generations={args.generations}"
    with tempfile.TemporaryDirectory() as scratch:
        files = files_by_set(args.data, Path(scratch))
        if not args.leave_out:
            tune(files, generations)
            return
        for name in REAL:
            print(f"\nWithout {name}:", flush=True)
            tune(files, generations, "--from-plain-weights", left_out=name)


if __name__ == "__main__":
    main()
