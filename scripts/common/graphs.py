"""Loads a small N-Triples dump into memory, changes it, and saves it again.

The benchmarks use this to add noise or to hide classes. Terms stay as they are written in the file,
with their angle brackets.
"""

import gzip
import random
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
SUBCLASS_OF = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
NOISE_DROPPED_SHARE = 0.1
NOISE_ADDED_SHARE = 0.05

# A subject, a predicate, and the tail of the line: the object and the final dot.
Statement = tuple[str, str, str]
# An instance and one of its classes.
Membership = tuple[str, str]


class Graph(NamedTuple):
    """A dump, with its `rdf:type` statements kept apart from all the others."""

    statements: list[Statement]
    memberships: list[Membership]


def read_statements(dump: Path) -> Iterator[Statement]:
    """All statements of a plain or gzipped file, `rdf:type` included."""
    opener = gzip.open if dump.suffix == ".gz" else open
    with opener(dump, "rt", encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("<", "_")):
                subject, predicate, tail = line.rstrip().split(maxsplit=2)
                yield subject, predicate, tail


def object_of(tail: str) -> str:
    """The IRI or blank node that the tail of a statement starts with."""
    return tail.split()[0]


def load(dump: Path) -> Graph:
    graph = Graph(statements=[], memberships=[])
    for subject, predicate, tail in read_statements(dump):
        if predicate == RDF_TYPE:
            graph.memberships.append((subject, object_of(tail)))
        else:
            graph.statements.append((subject, predicate, tail))
    return graph


def save(graph: Graph, scratch: Path) -> Path:
    """Write the graph into the folder `scratch`. Each call overwrites the same file."""
    lines = [" ".join(statement) for statement in graph.statements]
    lines += [f"{instance} {RDF_TYPE} {class_iri} ." for instance, class_iri in graph.memberships]
    path = scratch / "changed.nt"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def with_noise(graph: Graph) -> Graph:
    """Drop some statements, and copy some others with a random predicate. The classes stay."""
    rng = random.Random(1)
    predicates = sorted({predicate for _, predicate, _ in graph.statements})
    added = [
        (subject, rng.choice(predicates), tail)
        for subject, _, tail in graph.statements
        if rng.random() < NOISE_ADDED_SHARE
    ]
    kept = [statement for statement in graph.statements if rng.random() >= NOISE_DROPPED_SHARE]
    return Graph(kept + added, graph.memberships)


def entailed(statements: list[Statement], memberships: set[Membership]) -> set[Membership]:
    """The memberships that follow from these by one or more `rdfs:subClassOf` statements."""
    superclasses = defaultdict(set)
    for subject, predicate, tail in statements:
        if predicate == SUBCLASS_OF:
            superclasses[subject].add(object_of(tail))
    reached: set[Membership] = set()
    frontier = memberships
    while frontier:
        one_level_up = {
            (instance, superclass)
            for instance, class_iri in frontier
            for superclass in superclasses[class_iri]
        }
        frontier = one_level_up - reached
        reached |= frontier
    return reached
