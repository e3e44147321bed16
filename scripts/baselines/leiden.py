"""statix beside Leiden, for accuracy and time."""

import json
import random
import sys
import time
from array import array
from pathlib import Path

from common.harness import (
    dataset_name,
    discover,
    evaluate,
    print_table,
    read_json,
    statix,
    with_mean,
)

# The graph of the instances is quadratic, and igraph holds it in memory.
MOST_INSTANCES = 6000


def leiden_seconds(network: Path, count: int, found: Path) -> float:
    """Cluster an .rcg file by modularity. Loading the graph is not timed."""
    import igraph

    sources, targets, weights = array("l"), array("l"), array("d")
    with network.open() as lines:
        for line in (line for line in lines if not line.startswith("/")):
            source, *links = line.split()
            for target, _, weight in (link.partition(":") for link in links):
                sources.append(int(source[:-1]))
                targets.append(int(target))
                weights.append(float(weight))
    graph = igraph.Graph(count, zip(sources, targets, strict=True))
    random.seed(1)
    started = time.perf_counter()
    clusters = graph.community_leiden("modularity", weights=weights.tolist())
    seconds = time.perf_counter() - started
    found.write_text("".join(" ".join(map(str, members)) + "\n" for members in clusters))
    return seconds


def leiden(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    network, found = scratch / "graph.rcg", scratch / "leiden.cnl"
    for dump in dumps:
        count = json.loads(statix("infer", dump, "-q", "--stats", "-"))["instances"]
        if count > MOST_INSTANCES:
            print(f"{dump.name} has too many instances for Leiden", file=sys.stderr)
            continue
        statix("compat", "-p", network, dump)
        seconds = [leiden_seconds(network, count, found)]
        scores = [evaluate(dump, found)["f1h"]]
        for method in ("paper", "auto"):
            scores.append(discover(dump, scratch, "--method", method)["f1h"])
            seconds.append(sum(s["seconds"] for s in read_json(scratch / "stats.json")["stages"]))
        rows[dataset_name(dump)] = scores + seconds
    header = ["F1h: Leiden", "paper", "auto", "seconds: Leiden alone", "paper, whole job", "auto"]
    print_table("Leiden on the paper's similarity graph", ["dataset", *header], with_mean(rows))
