"""SDA by Kellou-Menouer and Kedad, the unsupervised baseline of the StaTIX paper.

It describes each instance by the set of its incoming and outgoing properties, and clusters those
sets with DBSCAN under the Jaccard distance.
"""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from common.graphs import RDF_TYPE, object_of, read_statements
from sklearn.cluster import DBSCAN
from sklearn.metrics import pairwise_distances

MIN_POINTS = 3


def property_sets(dump: Path) -> list[frozenset[str]]:
    """The properties of each subject, in order of first appearance. Incoming ones start with ^."""
    outgoing: dict[str, set[str]] = {}
    incoming = defaultdict(set)
    for subject, predicate, tail in read_statements(dump):
        predicates = outgoing.setdefault(subject, set())
        if predicate != RDF_TYPE:
            predicates.add(predicate)
            incoming[object_of(tail)].add(f"^{predicate}")
    return [frozenset(predicates | incoming[subject]) for subject, predicates in outgoing.items()]


def cluster(dump: Path, output: Path) -> None:
    """Write the clusters as a .cnl file, which has a line of instance numbers for each."""
    instance_sets = property_sets(dump)
    # Each distinct set is one point, weighted by its number of instances.
    set_counts = Counter(instance_sets)
    all_properties = sorted(frozenset[str]().union(*instance_sets))
    points = np.array(
        [[name in properties for name in all_properties] for properties in set_counts]
    )
    distances = np.nan_to_num(pairwise_distances(points, metric="jaccard"))
    # The radius is at the largest gap in the sorted distances to each point's nearest neighbour.
    # Adding 2 to the diagonal keeps a point from being its nearest neighbour.
    nearest = np.sort((distances + 2 * np.eye(len(set_counts))).min(axis=1))
    radius = nearest[np.argmax(np.diff(nearest))] if len(set_counts) > 1 else 1.0
    model = DBSCAN(eps=radius, min_samples=MIN_POINTS, metric="precomputed")
    labels = model.fit_predict(distances, sample_weight=list(set_counts.values()))

    label_of_set = dict(zip(set_counts, labels, strict=True))
    members = defaultdict(list)
    for instance, properties in enumerate(instance_sets):
        label = label_of_set[properties]
        # DBSCAN labels noise as -1.
        if label >= 0:
            members[label].append(str(instance))
    output.write_text("".join(" ".join(instances) + "\n" for instances in members.values()))
