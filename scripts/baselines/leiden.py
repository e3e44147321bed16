"""Compares statix with the Leiden algorithm, in accuracy and time.

`statix compat -p` writes the similarity graph of the instances, as the StaTIX paper defines it.
igraph's Leiden then clusters that graph, in place of the paper's clustering.
"""

import json
import random
import sys
import time
from array import array
from pathlib import Path

from common.harness import (
    dataset_name,
    evaluate,
    infer_and_score,
    print_table,
    read_json,
    statix,
    with_mean,
)

# The similarity graph is quadratic in the instances, and igraph holds it in memory.
MAX_INSTANCES = 6000


def run_leiden(network: Path, instance_count: int, clusters_file: Path) -> float:
    """Cluster a graph by modularity, write the clusters, and return the time without loading.

    The graph is an .rcg file, with lines such as `0> 1:0.5 2:0.25` for the links of node 0.
    """
    import igraph

    sources = array("l")
    targets = array("l")
    weights = array("d")
    with network.open() as lines:
        for line in lines:
            if line.startswith("/"):
                continue
            source, *links = line.split()
            for link in links:
                target, _, weight = link.partition(":")
                sources.append(int(source.removesuffix(">")))
                targets.append(int(target))
                weights.append(float(weight))
    graph = igraph.Graph(instance_count, zip(sources, targets, strict=True))
    random.seed(1)
    started = time.perf_counter()
    clusters = graph.community_leiden("modularity", weights=weights.tolist())
    seconds = time.perf_counter() - started
    clusters_file.write_text("".join(" ".join(map(str, members)) + "\n" for members in clusters))
    return seconds


def run(dumps: list[Path], scratch: Path) -> None:
    rows = {}
    network = scratch / "graph.rcg"
    clusters_file = scratch / "leiden.cnl"
    for dump in dumps:
        instance_count = json.loads(statix("infer", dump, "-q", "--stats", "-"))["instances"]
        if instance_count > MAX_INSTANCES:
            print(f"{dump.name} has too many instances for Leiden", file=sys.stderr)
            continue
        statix("compat", "-p", network, dump)
        seconds = [run_leiden(network, instance_count, clusters_file)]
        scores = [evaluate(dump, clusters_file)["f1h"]]
        for method in ("paper", "auto"):
            scores.append(infer_and_score(dump, scratch, "--method", method)["f1h"])
            stages = read_json(scratch / "stats.json")["stages"]
            seconds.append(sum(stage["seconds"] for stage in stages))
        rows[dataset_name(dump)] = scores + seconds
    header = ["F1h: Leiden", "paper", "auto", "seconds: Leiden alone", "paper, whole job", "auto"]
    print_table("Leiden on the paper's similarity graph", ["dataset", *header], with_mean(rows))
