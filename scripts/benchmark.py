#!/usr/bin/env python3
"""Runs the benchmarks, prints their tables as Markdown, and draws their plots.

It needs the packages of scripts/requirements.txt, and gzip, lbzip2, zstd, serdi and prlimit.
"""

import argparse
import tempfile
from pathlib import Path

from baselines import leiden, shexer_shapes
from common.harness import ROOT, build
from sections import accuracy, completion, completion_cost, resources, scaling, speed

# These sections generate their dumps, and the REAL ones read those of --dumps.
GENERATED = ["triples", "budget", "threads", "signatures", "classes"]
REAL = ["speed", "accuracy", "completion", "rank", "shexer", "leiden"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=[*GENERATED, *REAL, "xml", "baseline"], help="these sections"
    )
    parser.add_argument(
        "--dumps", nargs="+", type=Path, default=[], help=f"typed N-Triples files, for {REAL}"
    )
    parser.add_argument("--baseline", type=Path, help="another build of statix, to compare with")
    parser.add_argument(
        "--whole", nargs="+", type=Path, default=[], help="more dumps for that, never enlarged"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the generated sizes")
    parser.add_argument("--billion", action="store_true", help="add a run of a billion triples")
    parser.add_argument("--plots", type=Path, default=ROOT / "target" / "plots")
    args = parser.parse_args()
    args.sections = args.only or GENERATED + (REAL if args.dumps else [])
    if not args.dumps and set(args.sections) - set(GENERATED):
        parser.error(f"{', '.join(REAL)}, xml and baseline need --dumps")
    if "baseline" in args.sections and not args.baseline:
        parser.error("the section baseline needs --baseline")
    return args


def main() -> None:
    args = parse_arguments()
    build()
    # The sections give their sizes as multiples of this, so that --scale changes them all.
    million = round(1_000_000 * args.scale)
    for section in args.sections:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            match section:
                case "speed":
                    speed.run(args.dumps, 5 * million, scratch)
                case "baseline":
                    sizes = dict.fromkeys(args.dumps, 25 * million) | dict.fromkeys(args.whole, 1)
                    speed.beside_baseline(sizes, args.baseline, scratch)
                case "xml":
                    speed.rdf_xml(args.dumps[0], scratch)
                case "triples":
                    scaling.by_triples(million, args.billion, scratch, args.plots)
                case "budget":
                    resources.by_budget(100 * million, args.dumps, scratch)
                case "threads":
                    resources.by_threads(100 * million, args.dumps, scratch)
                case "signatures":
                    scaling.by_signatures(million, scratch, args.plots)
                case "shexer":
                    shexer_shapes.run(args.dumps, scratch)
                case "accuracy":
                    accuracy.run(args.dumps, scratch)
                case "completion":
                    completion.run(args.dumps, scratch)
                case "rank":
                    completion.rank(args.dumps, scratch)
                case "classes":
                    completion_cost.run(million, scratch)
                case "leiden":
                    leiden.run(args.dumps, scratch)


if __name__ == "__main__":
    main()
