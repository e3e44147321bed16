"""The time and memory of `statix complete` on large generated dumps.

One kind of dump has very many classes. The other is the generator's Wikidata shape, which also has
*twins*: pairs of classes with the same properties. Of every 20 classes, the twins 2 and 3 differ
only in a literal value, and the twins 6 and 7 only in the class of a neighbour.
"""

import itertools
import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from common.graphs import RDF_TYPE, Membership, object_of, read_statements
from common.harness import MIB, STATIX, Argument, generate, measure, print_table, read_json

CLASSES_PER_INSTANCE = 30
TWIN_PERIOD = 20
TWINS_BY_VALUE = (2, 3)
TWINS_BY_NEIGHBOUR = (6, 7)
RESULT_FILE = "added.tsv"


class JobCost(NamedTuple):
    seconds: float
    heap_mib: int


def run_job(command: str, dump: Path, scratch: Path, *flags: Argument) -> JobCost:
    stats = scratch / "stats.json"
    outputs: list[Argument] = ["-o", scratch / RESULT_FILE, "--stats", stats]
    cost = measure(STATIX, command, dump, "-q", "--memory", "1G", *outputs, *flags)
    peak_heap = max(stage["peak_heap_bytes"] for stage in read_json(stats)["stages"])
    return JobCost(cost.seconds, peak_heap // MIB)


def write_many_classes(instance_count: int, path: Path) -> Path:
    """Write a dump with half as many classes as instances.

    Each instance draws its classes by Zipf's law, except that every tenth has none. It has two
    fixed properties, and each of six more with a chance of a half.
    """
    rng = random.Random(1)
    classes = range(instance_count // 2)
    weights = list(itertools.accumulate(1 / (rank + 1) for rank in classes))
    with path.open("w") as out:
        for instance in range(instance_count):
            subject = f"<urn:thing:{instance}>"
            draws = CLASSES_PER_INSTANCE if instance % 10 else 0
            for class_number in sorted(set(rng.choices(classes, cum_weights=weights, k=draws))):
                out.write(f"{subject} {RDF_TYPE} <urn:class:{class_number}> .\n")
            for predicate in range(8):
                if predicate < 2 or rng.random() < 0.5:
                    out.write(f'{subject} <urn:property:{predicate}> "v" .\n')
    return path


def memberships_in_dump(dump: Path) -> Iterator[Membership]:
    for subject, predicate, tail in read_statements(dump):
        if predicate == RDF_TYPE:
            yield subject, object_of(tail)


def memberships_in_table(table: Path) -> Iterator[Membership]:
    with table.open(encoding="utf-8") as lines:
        for line in lines:
            instance, class_iri, *_ = line.split("\t")
            yield instance, class_iri


def of_twins(memberships: Iterable[Membership], twins: tuple[int, int]) -> set[Membership]:
    """The memberships in one kind of twins. The IRI of class 42 ends in `/Q42>`."""
    selected = set()
    for instance, class_iri in memberships:
        number = class_iri.rpartition("/Q")[2].removesuffix(">")
        if number.isdigit() and int(number) % TWIN_PERIOD in twins:
            selected.add((instance, class_iri))
    return selected


def twin_f1(twins: tuple[int, int], stated: Path, truth: Path, added: Path) -> float:
    """The F1 of the table `added` against the memberships that `truth` has and `stated` lacks."""
    missing = of_twins(memberships_in_dump(truth), twins)
    missing -= of_twins(memberships_in_dump(stated), twins)
    predicted = of_twins(memberships_in_table(added), twins)
    return 2 * len(predicted & missing) / (len(predicted) + len(missing))


def wikidata_row(triples: int, scratch: Path) -> list[float]:
    shape: list[Argument] = ["--shape", "wikidata", "--triples", triples]
    dump = generate(scratch / "dump.nt", *shape, "--typed=0.8")
    infer = run_job("infer", dump, scratch)
    complete = run_job("complete", dump, scratch, "--no-entailed")
    # The large dump is no longer needed, and is overwritten by its class statements.
    stated = generate(dump, *shape, "--typed=0.8", "--classes-only")
    truth = generate(scratch / "whole.nt", *shape, "--classes-only")
    scores = [
        twin_f1(twins, stated, truth, scratch / RESULT_FILE)
        for twins in (TWINS_BY_VALUE, TWINS_BY_NEIGHBOUR)
    ]
    ratio = complete.seconds / infer.seconds
    return [triples, infer.seconds, complete.seconds, ratio, complete.heap_mib, *scores]


def run(million: int, scratch: Path) -> None:
    """`million` is 1,000,000 times the --scale of the benchmark."""
    rows = []
    for instance_count in (million // 50, million // 5):
        dump = write_many_classes(instance_count, scratch / "many.nt")
        rows.append([instance_count, *run_job("complete", dump, scratch)])
    print_table("Thirty classes an instance", ["instances", "seconds", "heap MiB"], rows)

    rows = [wikidata_row(triples, scratch) for triples in (10 * million, 100 * million)]
    header = ["triples", "infer, seconds", "complete", "ratio", "heap MiB"]
    print_table("The Wikidata shape", [*header, "F1, by value", "by neighbour"], rows)
