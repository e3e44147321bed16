"""Scores `assign` on instances that the saved types have never seen.

Each dump is halved by a hash of the subject. The types of the first half are saved and given to the
second. All scores are F1h against that half's stated classes, except the last: that is the
agreement between `assign` and `infer` on the first half, which the saved file partly memorises.
"""

import argparse
import gzip
import tempfile
import zlib
from pathlib import Path

from common.harness import (
    build,
    dataset_name,
    evaluate,
    infer_and_score,
    print_table,
    statix,
    with_mean,
)


def halve(dump: Path, scratch: Path) -> tuple[Path, Path]:
    """Divide a dump into two files, keeping the statements of each subject together."""
    first_path = scratch / "first.nt"
    second_path = scratch / "second.nt"
    opener = gzip.open if dump.suffix == ".gz" else open
    with (
        opener(dump, "rb") as lines,
        first_path.open("wb") as first,
        second_path.open("wb") as second,
    ):
        for line in lines:
            subject = line.partition(b" ")[0]
            half = second if (zlib.crc32(subject) >> 16) & 1 else first
            half.write(line)
    return first_path, second_path


def scores(dump: Path, scratch: Path) -> list[float]:
    """The columns of the table, for one dump."""
    first, second = halve(dump, scratch)
    saved = scratch / "types.statix"
    inferred = scratch / "inferred.cnl"
    assigned = scratch / "assigned.cnl"
    statix("infer", first, "-o", saved, "-o", inferred)
    statix("assign", "--types", saved, first, "-o", assigned)
    memorised = evaluate(inferred, assigned)["f1h"]
    statix("assign", "--types", saved, second, "-o", assigned)
    unseen = evaluate(second, assigned)["f1h"]
    seen = evaluate(first, inferred)["f1h"]
    return [seen, unseen, infer_and_score(second, scratch)["f1h"], memorised]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dumps", nargs="+", type=Path, help="N-Triples, plain or .gz")
    dumps = parser.parse_args().dumps
    build()
    with tempfile.TemporaryDirectory() as folder:
        rows = {dataset_name(dump): scores(dump, Path(folder)) for dump in dumps}
    header = ["graph", "`infer`, first", "`assign`, second", "`infer`, second", "agreement"]
    print_table("Saved types", header, with_mean(rows))


if __name__ == "__main__":
    main()
