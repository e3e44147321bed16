"""How well `statix complete` predicts classes, beside the baseline SDType.

Each test changes the class statements of a real dump, and looks at what statix makes of that:

- It hides all classes of some instances, and scores the classes that are predicted for them.
- It replaces some classes by wrong ones, and scores the *suspects*: the statements statix doubts.
- It hides single class statements, and measures their mean reciprocal rank among the predictions.
"""

import hashlib
import heapq
import random
import zlib
from collections import Counter
from pathlib import Path

from baselines.sdtype import SDType
from common.graphs import Graph, Membership, entailed, load, save
from common.harness import (
    STATIX,
    Argument,
    dataset_name,
    measure,
    print_table,
    statix,
    table_rows,
    with_mean,
)

SDTYPE_THRESHOLD = 0.4
HIGH_CONFIDENCE = 0.9
SWAPPED_SHARE = 0.02
# Both methods rank at most this many classes for each instance.
MAX_RANKED = 50

Confidences = dict[Membership, float]


def parse_confidences(table: str) -> Confidences:
    """The memberships in a .tsv table. Without a third column, their confidence is 1."""
    return {
        (instance, class_iri): float(more_columns[0]) if more_columns else 1.0
        for instance, class_iri, *more_columns in table_rows(table)
    }


def predict_by_sdtype(graph: Graph, instances: set[str]) -> Confidences:
    model = SDType(graph)
    confidences = {}
    for instance in sorted(instances):
        votes = [(vote, class_iri) for class_iri, vote in model.missing_classes(instance).items()]
        for vote, class_iri in heapq.nlargest(MAX_RANKED, votes):
            confidences[instance, class_iri] = vote
    return confidences


def without(graph: Graph, hidden: set[Membership]) -> Graph:
    return Graph(graph.statements, [pair for pair in graph.memberships if pair not in hidden])


def score_hidden_instances(graph: Graph, scratch: Path) -> list[float]:
    """Hide the classes of a fifth of the instances.

    Return SDType's F1, statix's F1, and statix's precision and recall at a high confidence. A
    superclass of a hidden class counts as neither right nor wrong.
    """
    tested = {
        instance for instance, _ in graph.memberships if zlib.crc32(instance.encode()) % 5 == 0
    }
    hidden = {
        (instance, class_iri) for instance, class_iri in graph.memberships if instance in tested
    }
    neutral = entailed(graph.statements, hidden) - hidden
    shown = without(graph, hidden)

    def predictions(confidences: Confidences, threshold: float) -> set[Membership]:
        return {
            (instance, class_iri)
            for (instance, class_iri), confidence in confidences.items()
            if confidence >= threshold and instance in tested
        } - neutral

    def f1(predicted: set[Membership]) -> float:
        return 2 * len(predicted & hidden) / (len(predicted) + len(hidden))

    added = parse_confidences(statix("complete", save(shown, scratch), "-o", "-"))
    baseline = predictions(predict_by_sdtype(shown, tested), SDTYPE_THRESHOLD)
    confident = predictions(added, HIGH_CONFIDENCE)
    precision = len(confident & hidden) / max(1, len(confident))
    recall = len(confident & hidden) / len(hidden)
    return [f1(baseline), f1(predictions(added, 0)), precision, recall]


def score_suspects(graph: Graph, scratch: Path) -> list[float]:
    """Swap some stated classes for wrong ones, and return the suspects' precision and recall."""
    rng = random.Random(1)
    stated = set(graph.memberships)

    def with_wrong_class(membership: Membership) -> Membership:
        """A class is drawn in proportion to its size, until the instance does not have it."""
        instance, _ = membership
        for _, class_iri in rng.choices(graph.memberships, k=100):
            if (instance, class_iri) not in stated:
                return instance, class_iri
        return membership

    changed = [
        with_wrong_class(membership) if rng.random() < SWAPPED_SHARE else membership
        for membership in graph.memberships
    ]
    wrong = set(changed) - stated
    dump = save(Graph(graph.statements, changed), scratch)
    suspects = set(parse_confidences(statix("complete", dump, "--suspects", "-")))
    caught = len(wrong & suspects)
    return [caught / max(1, len(suspects)), caught / max(1, len(wrong))]


def run(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    for dump in dumps:
        graph = load(dump)
        rows[dataset_name(dump)] = score_hidden_instances(graph, scratch) + score_suspects(
            graph, scratch
        )
    header = ["dataset", "SDType: F1", "F1", "precision at 0.9", "recall at 0.9"]
    print_table("Completion", [*header, "suspects: precision", "recall"], with_mean(rows))


def mean_reciprocal_rank(
    confidences: Confidences, hidden: set[Membership], true: set[Membership]
) -> float:
    """The filtered MRR: only wrong classes push a hidden one down. An unranked one scores 0."""
    wrong_so_far = Counter[str]()
    total = 0.0
    for membership in sorted(confidences, key=lambda membership: -confidences[membership]):
        instance, _ = membership
        if membership in hidden:
            total += 1 / (wrong_so_far[instance] + 1)
        if membership not in true:
            wrong_so_far[instance] += 1
    return total / len(hidden)


def is_hidden_for_ranking(membership: Membership) -> bool:
    """True for about a tenth of all memberships: 26 of the 256 values of a hash's first byte."""
    return hashlib.md5("".join(membership).encode()).digest()[0] < 26


def rank(paths: list[Path], scratch: Path) -> None:
    """Print the mean reciprocal rank of hidden classes.

    A path is either a dump, of which a tenth of the class statements are hidden, or NAME.SPLIT.tsv,
    which lists held-out statements of the dump NAME.nt.gz.
    """
    rows = []
    for path in paths:
        name = dataset_name(path)
        if path.suffix == ".tsv":
            shown = load(path.with_name(f"{name}.nt.gz"))
            hidden = set(parse_confidences(path.read_text()))
            true: set[Membership] = set()
            for split in path.parent.glob(f"{name}.*.tsv"):
                true.update(parse_confidences(split.read_text()))
        else:
            graph = load(path)
            hidden = set(filter(is_hidden_for_ranking, graph.memberships))
            true = hidden
            shown = without(graph, hidden)
        ranking = scratch / "top.tsv"
        flags: list[Argument] = ["-q", "--min-confidence", 0, "--top", MAX_RANKED, "-o", ranking]
        cost = measure(STATIX, "complete", save(shown, scratch), *flags)
        by_sdtype = predict_by_sdtype(shown, {instance for instance, _ in hidden})
        sdtype_mrr = mean_reciprocal_rank(by_sdtype, hidden, true)
        statix_mrr = mean_reciprocal_rank(parse_confidences(ranking.read_text()), hidden, true)
        rows.append([name, sdtype_mrr, statix_mrr, cost.seconds])
    print_table("Mean reciprocal rank", ["dataset", "SDType", "statix", "seconds"], rows)
