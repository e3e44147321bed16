"""`--method stated` beside sheXer: the time, the memory, and what each says of a class."""

import gzip
import sys
from collections import Counter, defaultdict
from pathlib import Path

from common.harness import MIB, STATIX, dataset_name, measure, print_table, read_json
from sections.accuracy import TYPE, load
from sections.completion import implied

# Its last step, from the profile to shapes, fails on some blank nodes.
SHEXER = """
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

# A class, a property, and the class that it leads to or nothing.
Claim = tuple[str, str, str]


def ours(path: Path) -> tuple[set[Claim], set[Claim]]:
    """What statix says, and the properties whose list of targets is full."""
    claims, full = set(), set()
    for own in read_json(path)["types"]:
        for outgoing in (one for one in own["properties"] if one["direction"] == "out"):
            targets = [target["type"] for target in outgoing["targets"]]
            claims |= {(own["iri"], outgoing["iri"], target) for target in ["", *targets]}
            if len(targets) == 10:
                full.add((own["iri"], outgoing["iri"], ""))
    return claims, full


def theirs(path: Path) -> set[Claim]:
    """From sheXer's profile, which has every target. Its shapes keep only the best."""
    profile, names = read_json(path)
    classes = defaultdict(list)
    for name, shape in names.items():
        classes[shape].append(name)
    return {
        (name, predicate, target)
        for name, properties in profile.items()
        for predicate, kinds in properties.items()
        if predicate != TYPE[1:-1]
        for target in ["", *(own for kind in kinds for own in classes[kind[2:-1]])]
    }


def compare(dump: Path, scratch: Path) -> list[int]:
    (found, full), expected = ours(scratch / "ours.json"), theirs(scratch / "theirs.json")
    others, classes = load(dump)
    inheriting = {name[1:-1] for _, name in implied(others, set(classes)) - set(classes)}
    kinds = Counter[str]()
    for claim in found ^ expected:
        if claim in found and inheriting & {claim[0], claim[2]}:
            kinds["subclass"] += 1
        elif claim in expected and (*claim[:2], "") in full:
            kinds["tenth"] += 1
        else:
            kinds["other"] += 1
            print("only", "statix:" if claim in found else "sheXer:", *claim, file=sys.stderr)
    return [len(found & expected), kinds["subclass"], kinds["tenth"], kinds["other"]]


def run(dumps: list[Path], scratch: Path) -> None:
    costs, claims, plain, stats = [], [], scratch / "dump.nt", scratch / "stats.json"
    for dump in dumps:
        plain.write_bytes((gzip.decompress if dump.suffix == ".gz" else bytes)(dump.read_bytes()))
        slow = measure(sys.executable, "-c", SHEXER, plain, scratch / "x", scratch / "theirs.json")
        outputs: list[str | Path] = ["-o", scratch / "shapes.ttl", "-o", scratch / "ours.json"]
        fast = measure(STATIX, "infer", plain, "-q", "--method=stated", *outputs, "--stats", stats)
        # The kernel's count for so small a child would be this script's own size.
        resident = max(stage["peak_memory_bytes"] for stage in read_json(stats)["stages"]) / MIB
        times = [slow.seconds, fast.seconds, slow.seconds / fast.seconds]
        name, triples = dataset_name(dump), read_json(stats)["triples"]
        costs.append([name, triples, *times, slow.resident_mib, resident])
        claims.append([name, *compare(plain, scratch)])
    header = ["dataset", "triples", "sheXer, seconds", "statix", "ratio", "sheXer, MiB", "statix"]
    print_table("Shapes of the stated classes", header, costs)
    differences = ["ours by a subclass", "theirs past our tenth target", "other differences"]
    print_table("Properties and targets", ["dataset", "both", *differences], claims)
