"""`complete` against SDType: hidden classes, their rank, suspects, and the cost at scale."""

import hashlib
import heapq
import itertools
import random
import zlib
from collections import Counter, defaultdict
from pathlib import Path

from baselines.sdtype import SDType
from common.harness import (
    MIB,
    STATIX,
    Word,
    dataset_name,
    generate,
    measure,
    print_table,
    read_json,
    statix,
    with_mean,
)

from sections.accuracy import TYPE, Pair, Statement, load, save

SUBCLASS_OF = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
SDTYPE_THRESHOLD = 0.4
TOP = 50

Scores = dict[Pair, float]


def rows_of(table: str) -> Scores:
    fields = (line.split("\t") for line in table.split("\n")[1:-1])
    return {(row[0], row[1]): float(row[2]) if len(row) > 2 else 1.0 for row in fields}


def by_sdtype(others: list[Statement], classes: list[Pair], asked: set[str]) -> Scores:
    model, scores = SDType(others, classes), {}
    for subject in sorted(asked):
        best = heapq.nlargest(TOP, model.missing(subject).items(), key=lambda own: own[::-1])
        scores.update({(subject, name): vote for name, vote in best})
    return scores


def implied(others: list[Statement], pairs: set[Pair]) -> set[Pair]:
    parents = defaultdict(set)
    for subject, predicate, rest in others:
        if predicate == SUBCLASS_OF:
            parents[subject].add(rest.split()[0])
    found: set[Pair] = set()
    while pairs:
        pairs = {(subject, above) for subject, name in pairs for above in parents[name]} - found
        found |= pairs
    return found


def restored(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Hide the classes of a fifth of the instances. What they imply is neither right nor wrong."""
    asked = {subject for subject, _ in classes if zlib.crc32(subject.encode()) % 5 == 0}
    hidden = {pair for pair in classes if pair[0] in asked}
    shown, neutral = [p for p in classes if p not in hidden], implied(others, hidden) - hidden

    def above(scores: Scores, least: float) -> set[Pair]:
        return {pair for pair, p in scores.items() if p >= least and pair[0] in asked} - neutral

    def f1(found: set[Pair]) -> float:
        return 2 * len(found & hidden) / (len(found) + len(hidden))

    added = rows_of(statix("complete", save(others, shown, scratch), "-o", "-"))
    sure, baseline = above(added, 0.9), above(by_sdtype(others, shown, asked), SDTYPE_THRESHOLD)
    right = len(sure & hidden)
    return [f1(baseline), f1(above(added, 0)), right / max(1, len(sure)), right / len(hidden)]


def suspects(others: list[Statement], classes: list[Pair], scratch: Path) -> list[float]:
    """Swap 2% of the stated classes, each for one that the instance lacks, common ones most."""
    chance = random.Random(1)
    stated = set(classes)

    def swap(pair: Pair) -> Pair:
        drawn = ((pair[0], name) for _, name in chance.choices(classes, k=100))
        return next((other for other in drawn if other not in stated), pair)

    changed = [swap(pair) if chance.random() < 0.02 else pair for pair in classes]
    swapped = set(changed) - stated
    listed = rows_of(statix("complete", save(others, changed, scratch), "--suspects", "-")).keys()
    return [len(swapped & listed) / max(1, len(of)) for of in (listed, swapped)]


def run(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    for dump in dumps:
        graph = load(dump)
        rows[dataset_name(dump)] = restored(*graph, scratch) + suspects(*graph, scratch)
    header = ["SDType: F1", "F1", "precision at 0.9", "recall at 0.9"]
    print_table(
        "Completion", ["dataset", *header, "suspects: precision", "recall"], with_mean(rows)
    )


def reciprocal_rank(scores: Scores, hidden: set[Pair], true: set[Pair]) -> float:
    """The mean, with the other true classes left out. A class that is not listed scores 0."""
    wrong, total = Counter[str](), 0.0
    for pair in sorted(scores, key=lambda pair: -scores[pair]):
        total += 1 / (wrong[pair[0]] + 1) if pair in hidden else 0
        wrong[pair[0]] += pair not in true
    return total / len(hidden)


def rank(paths: list[Path], scratch: Path) -> None:
    """A dump loses a tenth of its class statements. NAME.SPLIT.tsv is a split of NAME.nt.gz."""
    rows = []
    for path in paths:
        name = dataset_name(path)
        if path.suffix == ".tsv":
            others, shown = load(path.with_name(f"{name}.nt.gz"))
            splits = {p: set(rows_of(p.read_text())) for p in path.parent.glob(f"{name}.*.tsv")}
            hidden, true = splits[path], set[Pair]().union(*splits.values())
        else:
            others, classes = load(path)
            hidden = {p for p in classes if hashlib.md5("".join(p).encode()).digest()[0] < 26}
            true, shown = hidden, [pair for pair in classes if pair not in hidden]
        flags: list[Word] = ["-q", "--min-confidence", 0, "--top", TOP, "-o", scratch / "top.tsv"]
        cost = measure(STATIX, "complete", save(others, shown, scratch), *flags)
        baseline = by_sdtype(others, shown, {subject for subject, _ in hidden})
        both = (baseline, rows_of((scratch / "top.tsv").read_text()))
        rows.append([name, *(reciprocal_rank(own, hidden, true) for own in both), cost.seconds])
    print_table("Mean reciprocal rank", ["dataset", "SDType", "statix", "seconds"], rows)


def many_classes(instances: int, path: Path) -> Path:
    """Thirty of instances / 2 classes for each, by Zipf's law. One in ten has none."""
    chance, classes = random.Random(1), range(instances // 2)
    weights = list(itertools.accumulate(1 / (rank + 1) for rank in classes))
    with path.open("w") as out:
        for n in range(instances):
            own = set(chance.choices(classes, cum_weights=weights, k=30 if n % 10 else 0))
            out.writelines(f"<urn:thing:{n}> {TYPE} <urn:class:{c}> .\n" for c in sorted(own))
            has = (p for p in range(8) if p < 2 or chance.random() < 0.5)
            out.writelines(f'<urn:thing:{n}> <urn:property:{p}> "v" .\n' for p in has)
    return path


def twins(stated: Path, whole: Path, added: Path) -> list[float]:
    """F1 for the classes that the Wikidata shape plants by a value, and by their neighbours."""

    def pairs(path: Path, separator: str, column: int) -> list[set[Pair]]:
        found: dict[int, set[Pair]] = defaultdict(set)
        with path.open(encoding="utf-8") as lines:
            for line in (own for own in lines if separator != " " or TYPE in own):
                fields = line.split(separator)
                if (number := fields[column].rpartition("/Q")[2][:-1]).isdigit():
                    found[int(number) % 20 // 2].add((fields[0], fields[column]))
        return [found[1], found[3]]

    scores = []
    for shown, true, found in zip(
        pairs(stated, " ", 2), pairs(whole, " ", 2), pairs(added, "\t", 1), strict=True
    ):
        scores.append(2 * len(found & (true - shown)) / (len(found) + len(true - shown)))
    return scores


def at_scale(million: int, scratch: Path) -> None:
    added, stats = scratch / "added.tsv", scratch / "stats.json"

    def job(command: str, dump: Path, *flags: Word) -> list[float]:
        words: list[Word] = [dump, "-q", "--memory", "1G", "-o", added, "--stats", stats, *flags]
        seconds = measure(STATIX, command, *words).seconds
        return [seconds, max(own["peak_heap_bytes"] for own in read_json(stats)["stages"]) // MIB]

    rows: list[list[object]] = []
    for instances in (million // 50, million // 5):
        rows.append([instances, *job("complete", many_classes(instances, scratch / "many.nt"))])
    print_table("Thirty classes an instance", ["instances", "seconds", "heap MiB"], rows)

    rows = []
    for triples in (10 * million, 100 * million):
        shape: list[Word] = ["--shape", "wikidata", "--triples", triples]
        dump = generate(scratch / "dump.nt", *shape, "--typed=0.8")
        infer, complete = job("infer", dump), job("complete", dump, "--no-entailed")
        stated = generate(dump, *shape, "--typed=0.8", "--classes-only")
        scores = twins(stated, generate(scratch / "whole.nt", *shape, "--classes-only"), added)
        rows.append([triples, infer[0], complete[0], complete[0] / infer[0], complete[1], *scores])
    header = ["triples", "infer, seconds", "complete", "ratio", "heap MiB"]
    print_table("The Wikidata shape", [*header, "F1, by value", "by neighbour"], rows)
