"""SDA, the paper's unsupervised baseline, by Kellou-Menouer and Kedad: DBSCAN on the Jaccard
similarity of the instances' incoming and outgoing properties."""

import gzip
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from sections.accuracy import TYPE
from sklearn.cluster import DBSCAN
from sklearn.metrics import pairwise_distances

MIN_POINTS = 3


def property_sets(dump: Path) -> list[frozenset[str]]:
    """Those of the subjects, in the order of their first appearance."""
    outgoing: dict[str, set[str]] = {}
    incoming = defaultdict(set)
    with (gzip.open if dump.suffix == ".gz" else open)(dump, "rt", encoding="utf-8") as lines:
        for line in (own for own in lines if own.startswith(("<", "_"))):
            subject, predicate, rest = line.split(maxsplit=2)
            own = outgoing.setdefault(subject, set())
            if predicate != TYPE:
                own.add(predicate)
                incoming[rest.split()[0]].add(f"^{predicate}")
    return [frozenset(own | incoming[subject]) for subject, own in outgoing.items()]


def cluster(dump: Path, found: Path) -> None:
    """The radius is where the sorted distances to the nearest other property set jump most."""
    sets = property_sets(dump)
    counts, names = Counter(sets), sorted(frozenset[str]().union(*sets))
    table = np.array([[name in own for name in names] for own in counts])
    distances = np.nan_to_num(pairwise_distances(table, metric="jaccard"))
    nearest = np.sort((distances + 2 * np.eye(len(counts))).min(axis=1))
    radius = nearest[np.argmax(np.diff(nearest))] if len(counts) > 1 else 1.0
    model = DBSCAN(eps=radius, min_samples=MIN_POINTS, metric="precomputed")
    labels = model.fit_predict(distances, sample_weight=list(counts.values()))
    label_of, members = dict(zip(counts, labels, strict=True)), defaultdict(list)
    for number, own in enumerate(sets):
        members[label_of[own]].append(str(number))
    found.write_text("".join(" ".join(ids) + "\n" for label, ids in members.items() if label >= 0))
