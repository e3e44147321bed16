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
    evaluate,
    infer_and_score,
    print_table,
    score_one_cluster,
    with_mean,
)

SOURCE = "https://github.com/eXascaleInfolab/TInfES/raw/master/data"
ARCHIVES = ["kenzabased.tar.gz", "biomedical.tar.gz", "opengov.tar.gz"]
# The paper's scores for the three ABLATIONS, from its table of labelled types. LF1 is the F1 of
# labelling each class's best type with that class.
PAPER_LF1 = {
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
# The paper's variants of its method, and our flags for each. "-rm" reduces the similarity matrix,
# and "-m" keeps the types of several levels.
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
    return dataset_name(path) in PAPER_LF1 and bool({".rdf", ".nt", ".nq"} & set(path.suffixes))


def find_datasets(folder: Path, scratch: Path) -> dict[str, Path]:
    """The datasets by name, from a folder that holds them or the repository's archives."""
    datasets = {dataset_name(path): path for path in folder.rglob("*") if is_dataset(path)}
    for path in (path for name in ARCHIVES for path in folder.rglob(name)):
        with tarfile.open(path) as archive:
            for member in archive:
                target = scratch / Path(member.name).name
                if is_dataset(target) and (content := archive.extractfile(member)):
                    with target.open("wb") as out:
                        shutil.copyfileobj(content, out)
                    datasets[dataset_name(target)] = target
    if missing := PAPER_LF1.keys() - datasets.keys():
        raise SystemExit(f"{folder} lacks {', '.join(sorted(missing))}")
    return {name: datasets[name] for name in PAPER_LF1}


def print_tables(datasets: dict[str, Path], scratch: Path) -> None:
    lf1: dict[str, list[float]] = {}
    f1h = {}
    for name, dump in datasets.items():
        ours = [
            infer_and_score(dump, scratch, "--method=paper", *flags) for flags in ABLATIONS.values()
        ]
        sda.cluster(dump, scratch / "sda.cnl")
        other_methods = [
            evaluate(dump, scratch / "sda.cnl"),
            infer_and_score(dump, scratch),
            score_one_cluster(dump, scratch),
        ]
        lf1[name] = []
        for published, scores in zip(PAPER_LF1[name], ours, strict=True):
            lf1[name] += [published, scores["lf1"]]
        lf1[name] += [scores["lf1"] for scores in other_methods]
        f1h[name] = [scores["f1h"] for scores in ours + other_methods]
    other_columns = ["SDA", "auto", "one cluster"]
    columns = [f"{name}, {whose}" for name in ABLATIONS for whose in ("paper", "ours")]
    print_table("LF1", ["dataset", *columns, *other_columns], with_mean(lf1))
    print_table("F1h", ["dataset", *ABLATIONS, *other_columns], with_mean(f1h))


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
