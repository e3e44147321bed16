"""Discovery, with and without noise, on typed N-Triples files."""

import gzip
import random
import statistics
import zlib
from collections import defaultdict
from pathlib import Path

from common.harness import dataset_name, discover, one_cluster, print_table, statix, with_mean

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"

Statement = tuple[str, str, str]
Pair = tuple[str, str]


def load(dump: Path) -> tuple[list[Statement], list[Pair]]:
    """The statements that are not about classes, and each instance with each of its classes."""
    others, classes = [], []
    with (gzip.open if dump.suffix == ".gz" else open)(dump, "rt", encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("<", "_")):
                subject, predicate, rest = line.rstrip().split(maxsplit=2)
                if predicate == TYPE:
                    classes.append((subject, rest.split()[0]))
                else:
                    others.append((subject, predicate, rest))
    return others, classes


def save(others: list[Statement], classes: list[Pair], scratch: Path) -> Path:
    lines = [" ".join(parts) for parts in others] + [f"{s} {TYPE} {c} ." for s, c in classes]
    (scratch / "changed.nt").write_text("\n".join(lines), encoding="utf-8")
    return scratch / "changed.nt"


def with_noise(others: list[Statement]) -> list[Statement]:
    """Drop a tenth of the statements, and add a twentieth with random predicates."""
    chance, predicates = random.Random(1), sorted({predicate for _, predicate, _ in others})
    wrong = [(s, chance.choice(predicates), o) for s, _, o in others if chance.random() < 0.05]
    return [statement for statement in others if chance.random() >= 0.1] + wrong


def survives(subject: str) -> bool:
    """False for one subject in a hundred."""
    return zlib.crc32(subject.encode()) % 100 != 0


def members_by_type(dump: Path) -> dict[str, set[str]]:
    members = defaultdict(set)
    for line in statix("infer", dump, "-o", "-").split("\n")[1:-1]:
        subject, iri, _ = line.split("\t")
        if survives(subject):
            members[iri].add(subject)
    return members


def lasting_share(dump: Path, smaller: Path) -> float:
    """The share of the types of 20 instances that keep their IRI and an F1 of 0.9."""
    after = members_by_type(smaller)
    return statistics.mean(
        2 * len(members & after[iri]) >= 0.9 * (len(members) + len(after[iri]))
        for iri, members in members_by_type(dump).items()
        if len(members) >= 20
    )


def run(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    for dump in dumps:
        others, classes = load(dump)
        row = [discover(dump, scratch)["f1h"]]
        row.append(discover(save(with_noise(others), classes, scratch), scratch)["f1h"])
        row += [discover(dump, scratch, flag)["f1h"] for flag in ("--no-values", "--method=paper")]
        row.append(one_cluster(dump, scratch)["f1h"])
        others = [statement for statement in others if survives(statement[0])]
        classes = [pair for pair in classes if survives(pair[0])]
        row.append(lasting_share(dump, save(others, classes, scratch)))
        rows[dataset_name(dump)] = row
    header = ["F1h", "with noise", "no values", "paper", "one cluster", "types that last"]
    print_table("Discovery", ["dataset", *header], with_mean(rows))
