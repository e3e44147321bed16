#!/usr/bin/env python3
"""Prints the StaTIX paper's tables beside ours, on the paper's 11 datasets.

The datasets are those of the TInfES repository (eXascale Infolab, Apache-2.0).
"""

import argparse
import shutil
import tarfile
import tempfile
import urllib.request
from pathlib import Path

from baselines import sda
from common.harness import (
    ROOT,
    build,
    dataset_name,
    discover,
    evaluate,
    one_cluster,
    print_table,
    with_mean,
)

SOURCE = "https://github.com/eXascaleInfolab/TInfES/raw/master/data"
ARCHIVES = ["kenzabased.tar.gz", "biomedical.tar.gz", "opengov.tar.gz"]
# LF1 of StaTIX, StaTIX-rm and StaTIX-rm-m, from the paper's table of labelled types.
PAPER = {
    "museum": (0.866, 0.866, 0.866),
    "soccerplayer": (0.789, 0.789, 0.789),
    "country": (0.840, 0.840, 0.840),
    "politician": (0.732, 0.732, 0.756),
    "film": (1.0, 1.0, 1.0),
    "mixen": (0.505, 0.723, 0.751),
    "gendr_gene_expression": (0.806, 0.806, 0.806),
    "lsr": (0.912, 0.990, 0.990),
    "bauhist-fotosamm": (1.0, 1.0, 1.0),
    "schools": (1.0, 1.0, 1.0),
    "hist_munic_reg": (0.950, 0.950, 0.958),
}
ABLATIONS = {
    "StaTIX": ["--no-reduce", "--top-level"],
    "StaTIX-rm": ["--top-level"],
    "StaTIX-rm-m": [],
}


def download(source: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in ARCHIVES:
        if not (folder / name).exists():
            try:
                urllib.request.urlretrieve(f"{source}/{name}", folder / "part")
            except OSError as error:
                raise SystemExit(f"cannot fetch {source}/{name}: {error}; use --data") from error
            (folder / "part").rename(folder / name)


def is_dataset(path: Path) -> bool:
    return dataset_name(path) in PAPER and bool({".rdf", ".nt", ".nq"} & set(path.suffixes))


def find_datasets(folder: Path, scratch: Path) -> dict[str, Path]:
    """The datasets by name, from a folder that holds them or the repository's archives."""
    found = {dataset_name(path): path for path in folder.rglob("*") if is_dataset(path)}
    for path in (path for name in ARCHIVES for path in folder.rglob(name)):
        with tarfile.open(path) as archive:
            for member in archive:
                target = scratch / Path(member.name).name
                if is_dataset(target) and (content := archive.extractfile(member)):
                    with target.open("wb") as out:
                        shutil.copyfileobj(content, out)
                    found[dataset_name(target)] = target
    if missing := PAPER.keys() - found.keys():
        raise SystemExit(f"{folder} lacks {', '.join(sorted(missing))}")
    return {name: found[name] for name in PAPER}


def print_tables(datasets: dict[str, Path], scratch: Path) -> None:
    lf1, f1h = {}, {}
    for name, dump in datasets.items():
        ours = [discover(dump, scratch, "--method=paper", *flags) for flags in ABLATIONS.values()]
        sda.cluster(dump, scratch / "sda.cnl")
        others = [evaluate(dump, scratch / "sda.cnl"), discover(dump, scratch)]
        others.append(one_cluster(dump, scratch))
        pairs = zip(PAPER[name], (scores["lf1"] for scores in ours), strict=True)
        lf1[name] = [value for pair in pairs for value in pair] + [s["lf1"] for s in others]
        f1h[name] = [scores["f1h"] for scores in ours + others]
    rest = ["SDA", "auto", "one cluster"]
    columns = [f"{name}, {whose}" for name in ABLATIONS for whose in ("paper", "ours")]
    print_table("LF1", ["dataset", *columns, *rest], with_mean(lf1))
    print_table("F1h", ["dataset", *ABLATIONS, *rest], with_mean(f1h))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the datasets or their archives")
    parser.add_argument("--source", default=SOURCE, help="where to fetch the archives from")
    args = parser.parse_args()
    folder = args.data or ROOT / "target" / "paper-data"
    if not args.data:
        download(args.source, folder)
    build()
    with tempfile.TemporaryDirectory() as scratch:
        print_tables(find_datasets(folder, Path(scratch)), Path(scratch))


if __name__ == "__main__":
    main()
