"""Compares `statix infer --method stated` with sheXer. Both describe the classes of a dump.

One table has their time and memory. The other compares their *claims*: that a class has a property,
and that this property leads to a certain target class.
"""

import gzip
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from common.graphs import RDF_TYPE, entailed, load
from common.harness import MIB, STATIX, Argument, dataset_name, measure, print_table, read_json

# sheXer first counts a "profile" of each class, and then turns the profiles into shapes. That last
# step fails on some blank nodes.
SHEXER_PROGRAM = """
import json, sys
from shexer.shaper import Shaper
shaper = Shaper(graph_file_input=sys.argv[1], all_classes_mode=True)
try:
    shaper.shex_graph(output_file=sys.argv[2])
except TypeError as error:
    print("sheXer failed after its profile:", error, file=sys.stderr)
with open(sys.argv[3], "w") as out:
    json.dump([shaper._profile, shaper._shape_names], out)
"""

# statix lists at most this many target classes for a property.
MAX_TARGETS = 10
NO_TARGET = ""


class Claim(NamedTuple):
    class_iri: str
    predicate: str
    target: str = NO_TARGET


def statix_claims(path: Path) -> set[Claim]:
    """The claims in the .json output of statix."""
    claims = set()
    for described in read_json(path)["types"]:
        for prop in described["properties"]:
            if prop["direction"] == "out":
                claims.add(Claim(described["iri"], prop["iri"]))
                for target in prop["targets"]:
                    claims.add(Claim(described["iri"], prop["iri"], target["type"]))
    return claims


def shexer_claims(path: Path) -> set[Claim]:
    """The claims in sheXer's profile, which has every target. Its shapes keep only the best."""
    profile, shape_names = read_json(path)
    classes_of_shape = defaultdict(list)
    for class_iri, shape in shape_names.items():
        classes_of_shape[shape].append(class_iri)
    claims = set()
    for class_iri, properties in profile.items():
        for predicate, value_kinds in properties.items():
            if f"<{predicate}>" == RDF_TYPE:
                continue
            claims.add(Claim(class_iri, predicate))
            for kind in value_kinds:
                # A kind that refers to a shape has two characters before its name, and one after.
                for target in classes_of_shape[kind[2:-1]]:
                    claims.add(Claim(class_iri, predicate, target))
    return claims


def compare(dump: Path, ours: set[Claim], theirs: set[Claim]) -> list[int]:
    """Count the shared claims, the differences with each of two known causes, and all others."""
    graph = load(dump)
    stated = set(graph.memberships)
    # statix gives these classes the instances of their subclasses, and sheXer does not.
    superclasses = {iri[1:-1] for _, iri in entailed(graph.statements, stated) - stated}
    target_counts = Counter((claim.class_iri, claim.predicate) for claim in ours if claim.target)
    causes = Counter[str]()
    for claim in ours ^ theirs:
        if claim in ours and superclasses & {claim.class_iri, claim.target}:
            causes["subclass"] += 1
        elif claim in theirs and target_counts[claim.class_iri, claim.predicate] == MAX_TARGETS:
            causes["target limit"] += 1
        else:
            causes["unknown"] += 1
            print("only", "statix:" if claim in ours else "sheXer:", *claim, file=sys.stderr)
    return [len(ours & theirs), causes["subclass"], causes["target limit"], causes["unknown"]]


def run(dumps: list[Path], scratch: Path) -> None:
    cost_rows = []
    claim_rows = []
    plain = scratch / "dump.nt"
    stats_file = scratch / "stats.json"
    our_file = scratch / "ours.json"
    their_file = scratch / "theirs.json"
    outputs: list[Argument] = ["-o", scratch / "shapes.ttl", "-o", our_file, "--stats", stats_file]
    for dump in dumps:
        content = dump.read_bytes()
        plain.write_bytes(gzip.decompress(content) if dump.suffix == ".gz" else content)
        del content  # A child's peak memory starts at the size of this process.
        theirs = measure(sys.executable, "-c", SHEXER_PROGRAM, plain, scratch / "x", their_file)
        ours = measure(STATIX, "infer", plain, "-q", "--method=stated", *outputs)
        stats = read_json(stats_file)
        # statix stays smaller than this process, so its peak comes from its statistics.
        our_mib = max(stage["peak_memory_bytes"] for stage in stats["stages"]) / MIB
        times = [theirs.seconds, ours.seconds, theirs.seconds / ours.seconds]
        name = dataset_name(dump)
        cost_rows.append([name, stats["triples"], *times, theirs.resident_mib, our_mib])
        claim_rows.append(
            [name, *compare(plain, statix_claims(our_file), shexer_claims(their_file))]
        )
    header = ["dataset", "triples", "sheXer, seconds", "statix", "ratio", "sheXer, MiB", "statix"]
    print_table("Shapes of the stated classes", header, cost_rows)
    differences = ["ours by a subclass", "theirs past our tenth target", "other differences"]
    print_table("Properties and targets", ["dataset", "both", *differences], claim_rows)
