"""Discovery, with and without noise, completion and suspects, on typed N-Triples files."""

import gzip
import random
import zlib
from collections import defaultdict
from pathlib import Path

from harness import dataset_name, discover, one_cluster, print_table, statix, with_mean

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


def rows_of(table: str) -> dict[Pair, float]:
    fields = (line.split("\t") for line in table.split("\n")[1:-1])
    return {(row[0], row[1]): float(row[2]) for row in fields}


def noisy(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Drop a tenth of the statements, and add a twentieth with random predicates."""
    chance, predicates = random.Random(1), sorted({predicate for _, predicate, _ in others})
    wrong = [(s, chance.choice(predicates), o) for s, _, o in others if chance.random() < 0.05]
    kept = [statement for statement in others if chance.random() >= 0.1]
    scores = discover(save(kept + wrong, classes, scratch), scratch)
    return [scores["f1h"], scores["f1h_unweighted"]]


def completion(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Hide the classes of a fifth of the instances."""
    asked = {subject for subject, _ in classes if zlib.crc32(subject.encode()) % 5 == 0}
    hidden = {pair for pair in classes if pair[0] in asked}
    dump = save(others, [pair for pair in classes if pair[0] not in asked], scratch)
    added = rows_of(statix("complete", dump, "-o", "-"))
    found = {pair for pair in added if pair[0] in asked}
    sure = {pair for pair in found if added[pair] >= 0.9}
    f1 = 2 * len(found & hidden) / (len(found) + len(hidden))
    return [f1, len(sure & hidden) / max(1, len(sure)), len(sure & hidden) / len(hidden)]


def suspects(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Swap 2% of the stated classes, each for a random one that the instance lacks."""
    chance, names, own = random.Random(1), {name for _, name in classes}, defaultdict(set)
    for subject, name in classes:
        own[subject].add(name)
    changed = [
        (subject, chance.choice(sorted(names - own[subject])))
        if chance.random() < 0.02 and names != own[subject]
        else (subject, name)
        for subject, name in classes
    ]
    swapped = set(changed) - set(classes)
    listed = rows_of(statix("complete", save(others, changed, scratch), "--suspects", "-")).keys()
    return [len(swapped & listed) / max(1, len(of)) for of in (listed, swapped)]


def run(dumps: list[Path], scratch: Path) -> None:
    found, completed = {}, {}
    for dump in dumps:
        name, (others, classes) = dataset_name(dump), load(dump)
        auto, paper = discover(dump, scratch), discover(dump, scratch, "--method=paper")
        found[name] = [auto["f1h"], auto["f1h_unweighted"], *noisy(others, classes, scratch)]
        found[name] += [paper["f1h"], one_cluster(dump, scratch)["f1h"]]
        completed[name] = completion(others, classes, scratch) + suspects(others, classes, scratch)
    header = ["auto", "unweighted", "with noise", "unweighted", "paper", "one cluster"]
    print_table("Discovery: F1h", ["dataset", *header], with_mean(found))
    header = ["F1", "precision at 0.9", "recall at 0.9", "suspects: precision", "recall"]
    print_table("Completion", ["dataset", *header], with_mean(completed))
