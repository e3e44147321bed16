"""Measures `--violations`: how many planted errors it lists, and how long it takes.

One instance in 500 gets an error: a property removed, a second value, a wrong datatype, or a link
to an instance of another class. The rules of the clean graph are found here, without statix: what
holds for every instance of a stated class that has at least 100. An error counts if it breaks one.
"""

import argparse
import gzip
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from common.copies import enlarge_ntriples
from common.harness import (
    MIB,
    STATIX,
    Argument,
    build,
    dataset_name,
    generate,
    measure,
    print_table,
    read_json,
    statix,
)

TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
ONE_IN = 500
FEWEST_INSTANCES = 100
FEWEST_HOLDERS = 10
ERRORS = ["removed", "second value", "datatype", "link"]
ROUNDS = 5
GENERATED_SHAPES = ["plain", "wikidata"]

Properties = dict[str, list[str]]


def datatype(value: str) -> str:
    suffix = value.rpartition('"')[2]
    return "@" if suffix.startswith("@") else suffix


class Graph:
    def __init__(self, dump: Path) -> None:
        self.instances: dict[str, Properties] = defaultdict(lambda: defaultdict(list))
        with (gzip.open if dump.suffix == ".gz" else open)(dump, "rt", newline="\n") as lines:
            for line in lines:
                subject, predicate, value = line.rstrip().removesuffix(" .").split(" ", 2)
                self.instances[subject][predicate].append(value)
        self.members: dict[str, list[Properties]] = defaultdict(list)
        for properties in self.instances.values():
            for name in properties.get(TYPE, []):
                self.members[name].append(properties)

    def classes(self, node: str) -> set[str]:
        return set(self.instances.get(node, {}).get(TYPE, []))

    def has_rule(self, name: str, predicate: str, error: str, wrong_value: str) -> bool:
        """Whether the error is one that no instance of the class has."""
        members = self.members[name]
        held = [member[predicate] for member in members if predicate in member]
        if len(members) < FEWEST_INSTANCES or len(held) < max(FEWEST_HOLDERS, len(members) / 100):
            return False
        if error == "removed":
            return len(held) == len(members)
        if error == "second value":
            return all(len(values) == 1 for values in held)
        values = {value for values in held for value in values}
        if error == "datatype":
            kinds = {datatype(value) if value[0] == '"' else None for value in values}
            return len(kinds) == 1 and None not in kinds
        common_classes = set.intersection(*map(self.classes, values))
        return bool(common_classes - self.classes(wrong_value))

    def plant(self, chance: random.Random) -> list[tuple[str, str, str]]:
        """Spoil the graph. Return the instance, predicate and error of those that break a rule."""
        typed = sorted(node for node in self.instances if node[0] == "<" and self.classes(node))
        changes = []
        counted = []
        for subject in chance.sample(typed, len(self.instances) // ONE_IN):
            error = chance.choice(ERRORS)
            start = {"datatype": '"', "link": "<"}.get(error, "")
            properties = self.instances[subject]
            fitting = [name for name in properties if properties[name][0].startswith(start)]
            predicates = [name for name in fitting if name != TYPE]
            if not predicates:
                continue
            predicate = chance.choice(predicates)
            first, *others = properties[predicate]
            wrong_value = chance.choice(typed) if first[0] != '"' else '"7"^^<a:wrong>'
            second_value = wrong_value if first[0] != '"' else f'"1{first[1:]}'
            new_values = {"removed": [], "second value": [first, *others, second_value]}
            changes.append((subject, predicate, new_values.get(error, [wrong_value, *others])))
            classes = self.classes(subject)
            if any(self.has_rule(name, predicate, error, wrong_value) for name in classes):
                counted.append((subject, predicate, error))
        for subject, predicate, values in changes:
            self.instances[subject][predicate] = values
        return counted

    def write(self, path: Path) -> None:
        with path.open("w") as out:
            for subject, properties in self.instances.items():
                for predicate, values in properties.items():
                    out.writelines(f"{subject} {predicate} {value} .\n" for value in values)


def recall_rows(dump: Path, scratch: Path) -> list[list[object]]:
    graph = Graph(dump)
    planted = graph.plant(random.Random(1))
    graph.write(scratch / "spoilt.nt")
    totals = Counter(error for _, _, error in planted)
    rows: list[list[object]] = []
    for method in ("stated", "auto"):
        table = statix("infer", scratch / "spoilt.nt", "--method", method, "--violations", "-")
        cells = [line.split("\t") for line in table.split("\n")[1:-1]]
        listed = {(row[0], row[2]) for row in cells}
        found = Counter(error for subject, name, error in planted if (subject, name) in listed)
        by_error = [f"{found[error]} of {totals[error]}" for error in ERRORS]
        share = found.total() / totals.total()
        rows.append([dataset_name(dump), method, *by_error, share, len(cells)])
    return rows


def time_row(dump: Path, scratch: Path) -> list[object]:
    """Other validators get the dump and our shapes. Ours also has to derive them."""
    import pyrudof
    import pyshacl

    lines = scratch / "dump.nt"
    lines.write_bytes(gzip.decompress(dump.read_bytes()))
    shapes = scratch / "shapes.ttl"
    job: list[Argument] = [STATIX, "infer", lines, "-q", "--method", "stated", "-o", shapes]
    job += ["--violations", scratch / "violations.tsv"]
    ours = min(measure(*job).seconds for _ in range(ROUNDS))

    started = time.perf_counter()
    pyshacl.validate(str(lines), shacl_graph=str(shapes))
    python_seconds = time.perf_counter() - started
    started = time.perf_counter()
    rudof = pyrudof.Rudof(pyrudof.RudofConfig())
    rudof.read_data(lines.read_text(), pyrudof.RDFFormat.NTriples)
    rudof.read_shacl(shapes.read_text())
    rudof.validate_shacl()
    rust_seconds = time.perf_counter() - started
    return [dataset_name(dump), ours, python_seconds / ours, rust_seconds / ours]


def cost_row(source: str, scratch: Path) -> list[object]:
    """The job with violations takes turns with the job to the shapes alone."""
    name, _, count = source.partition("=")
    dump = scratch / "dump.nt"
    if name in GENERATED_SHAPES:
        generate(dump, "--shape", name, "--triples", count)
    else:
        enlarge_ntriples(Path(name), int(count or 1), dump)
    job: list[Argument] = [STATIX, "infer", dump, "-q", "--memory", "1G", "--tolerance", "0.01"]
    job += ["-o", scratch / "shapes.ttl", "--stats", scratch / "stats.json"]
    alone = []
    listing = []
    for _ in range(ROUNDS):
        alone.append(measure(*job).seconds)
        listing.append(measure(*job, "--violations", scratch / "violations.tsv").seconds)
    stats = read_json(scratch / "stats.json")
    heap = max(stage["peak_heap_bytes"] for stage in stats["stages"]) // MIB
    counts = [dataset_name(Path(name)), stats["triples"], stats["validation"]["violations"]]
    return [*counts, min(alone), min(listing), min(listing) / min(alone), heap]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", nargs="*", type=Path, default=[], help="N-Triples to spoil")
    parser.add_argument("--time", nargs="*", type=Path, default=[], help=".nt.gz files to time")
    parser.add_argument(
        "--cost",
        nargs="*",
        default=[],
        metavar="SOURCE[=TRIPLES]",
        help=f"a file, which is repeated up to TRIPLES, or one of the shapes {GENERATED_SHAPES}",
    )
    args = parser.parse_args()
    if not (args.plant or args.time or args.cost):
        sys.exit("name some dumps with --plant, --time or --cost")
    build()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if args.plant:
            rows = (row for dump in args.plant for row in recall_rows(dump, scratch))
            print_table("Planted errors", ["graph", "types", *ERRORS, "listed", "all rows"], rows)
        if args.time:
            header = ["graph", "seconds", "pySHACL", "rudof"]
            times = (time_row(dump, scratch) for dump in args.time)
            print_table("Time, and how many times as long the others take", header, times)
        if args.cost:
            header = ["graph", "triples", "violations", "shapes", "with violations", "ratio"]
            costs = (cost_row(source, scratch) for source in args.cost)
            print_table("Seconds with and without violations", [*header, "heap MiB"], costs)


if __name__ == "__main__":
    main()
