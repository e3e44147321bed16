"""Discovery, with and without noise, on typed N-Triples files."""

import gzip
import random
from pathlib import Path

from harness import dataset_name, discover, one_cluster, print_table, with_mean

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


def noisy(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Drop a tenth of the statements, and add a twentieth with random predicates."""
    chance, predicates = random.Random(1), sorted({predicate for _, predicate, _ in others})
    wrong = [(s, chance.choice(predicates), o) for s, _, o in others if chance.random() < 0.05]
    kept = [statement for statement in others if chance.random() >= 0.1]
    scores = discover(save(kept + wrong, classes, scratch), scratch)
    return [scores["f1h"], scores["f1h_unweighted"]]


def run(dumps: list[Path], scratch: Path) -> None:
    found = {}
    for dump in dumps:
        name, (others, classes) = dataset_name(dump), load(dump)
        auto, paper = discover(dump, scratch), discover(dump, scratch, "--method=paper")
        found[name] = [auto["f1h"], auto["f1h_unweighted"], *noisy(others, classes, scratch)]
        found[name] += [discover(dump, scratch, f)["f1h"] for f in ("--no-values", "--top-level")]
        found[name] += [paper["f1h"], one_cluster(dump, scratch)["f1h"]]
    header = ["auto", "unweighted", "with noise", "unweighted", "no values", "top level"]
    header += ["paper", "one cluster"]
    print_table("Discovery: F1h", ["dataset", *header], with_mean(found))
