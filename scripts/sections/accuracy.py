"""How well `statix infer` recovers the stated classes of real dumps, which it does not look at.

The score is F1h (see `harness.evaluate`). Each dump is also tried with noise, with other settings,
and with 1% of its subjects removed, to see whether the types stay the same.
"""

import statistics
import zlib
from collections import defaultdict
from pathlib import Path

from common.graphs import Graph, load, save, with_noise
from common.harness import (
    dataset_name,
    infer_and_score,
    print_table,
    score_one_cluster,
    statix,
    table_rows,
    with_mean,
)

# A type is stable if it keeps its IRI, and its members before and after agree with this F1.
STABLE_F1 = 0.9
# Smaller types do not count towards stability.
MIN_TYPE_SIZE = 20


def is_kept(subject: str) -> bool:
    """False for one subject in a hundred, which the test of stability removes."""
    return zlib.crc32(subject.encode()) % 100 != 0


def kept_members_by_type(dump: Path) -> dict[str, set[str]]:
    members = defaultdict(set)
    for subject, type_iri, _ in table_rows(statix("infer", dump, "-o", "-")):
        if is_kept(subject):
            members[type_iri].add(subject)
    return members


def stable_share(dump: Path, graph: Graph, scratch: Path) -> float:
    """The share of the dump's types that are found again after 1% of its subjects are removed."""
    smaller = Graph(
        [
            (subject, predicate, tail)
            for subject, predicate, tail in graph.statements
            if is_kept(subject)
        ],
        [(instance, class_iri) for instance, class_iri in graph.memberships if is_kept(instance)],
    )
    after = kept_members_by_type(save(smaller, scratch))
    return statistics.mean(
        2 * len(members & after[iri]) >= STABLE_F1 * (len(members) + len(after[iri]))
        for iri, members in kept_members_by_type(dump).items()
        if len(members) >= MIN_TYPE_SIZE
    )


def run(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    for dump in dumps:
        graph = load(dump)
        rows[dataset_name(dump)] = [
            infer_and_score(dump, scratch)["f1h"],
            infer_and_score(save(with_noise(graph), scratch), scratch)["f1h"],
            infer_and_score(dump, scratch, "--no-values")["f1h"],
            infer_and_score(dump, scratch, "--method=paper")["f1h"],
            score_one_cluster(dump, scratch)["f1h"],
            stable_share(dump, graph, scratch),
        ]
    header = ["F1h", "with noise", "no values", "paper", "one cluster", "types that last"]
    print_table("Discovery", ["dataset", *header], with_mean(rows))
