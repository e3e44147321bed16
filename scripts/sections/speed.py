"""Whole jobs on real graphs: against parsers that do nothing else, and by format."""

from pathlib import Path

from common import copies
from common.harness import (
    OXTTL,
    RELEASE,
    STATIX,
    Word,
    dataset_name,
    measure,
    print_table,
    read_json,
)

ROUNDS = 5
MANY_THREADS = 16


def fastest(commands: dict[str, list[Word]]) -> dict[str, float]:
    """Each command's best time. They take turns, so that a slow spell hits them all."""
    rounds = [{name: measure(*words) for name, words in commands.items()} for _ in range(ROUNDS)]
    return {name: min(own[name].seconds for own in rounds) for name in commands}


def job(dump: Path, ending: str = "cnl", command: str = "infer", threads: int = 2) -> list[Word]:
    out = dump.parent / f"out.{ending}"
    return [STATIX, command, dump, "-q", "--threads", threads, "-o", out]


def serial_share(dump: Path) -> str:
    """What only one thread can do, over the CPU time with many. Reading counts its own by CPU time.
    The later stages count theirs by the clock, and so are taken from a run with one thread."""
    stats, stages = dump.parent / "stats.json", {}
    for threads in (1, MANY_THREADS):
        cost = measure(*job(dump, threads=threads), "--stats", stats)
        for own in read_json(stats)["stages"]:
            if threads == 1 or own["name"] == "read":
                stages[own["name"]] = own["serial_seconds"]
    return f"{sum(stages.values()) / cost.cpu_seconds:.1%}"


def formats(lines: Path) -> dict[str, Path]:
    def beside(name: str) -> Path:
        return lines.with_name(name)

    return {
        "N-Triples": lines,
        "Turtle": copies.as_turtle(lines, beside("prefixed.ttl"), prefixed=True),
        "Turtle, full IRIs": copies.as_turtle(lines, beside("full.ttl"), prefixed=False),
        "gzip": copies.piped(lines, beside("dump.nt.gz"), "gzip", "-6"),
        "zstd": copies.piped(lines, beside("dump.nt.zst"), "zstd", "-3"),
        "bzip2": copies.piped(lines, beside("dump.nt.bz2"), "lbzip2", "-9"),
        "HDT": copies.as_hdt(lines, beside("dump.hdt")),
    }


def run(dumps: list[Path], triples: int, scratch: Path) -> None:
    against, by_format, shares = [], [], []
    for dump in dumps:
        name, lines = dataset_name(dump), copies.of_lines(dump, triples, scratch / "dump.nt")
        files = formats(lines)
        others: dict[str, list[Word]] = {"oxttl": [OXTTL, lines], "serdi": ["serdi", "-b", lines]}
        others |= {"report": job(lines, "html"), "complete": job(lines, "tsv", "complete")}
        times = fastest(others | {kind: job(path) for kind, path in files.items()})
        ratios = [
            times["oxttl"] / times[own] for own in ("serdi", "N-Triples", "report", "complete")
        ]
        against.append([name, times["oxttl"], *ratios])
        plain = times["N-Triples"]
        by_format.append([name, plain, *(times[kind] / plain for kind in list(files)[1:])])
        shares.append([name, *map(serial_share, files.values())])
    header = ["graph", "oxttl, seconds", "serdi", "to .cnl", "to the report", "complete"]
    print_table("Times the speed of oxttl", header, against)
    print_table("Times as long as N-Triples", ["graph", "seconds", *list(files)[1:]], by_format)
    print_table("The share that only one thread can do", ["graph", *files], shares)


def rdf_xml(archive: Path, scratch: Path) -> None:
    members = copies.of_archive(archive, 3, scratch / "dump.tar")
    lines = copies.piped(members, scratch / "dump.nt", RELEASE / "examples" / "xml-to-lines")
    packed = copies.piped(members, scratch / "dump.tar.zst", "zstd", "-3")
    files = {"N-Triples": lines, "RDF/XML in a tar": members, "the same with zstd": packed}
    times, rows = fastest({kind: job(path) for kind, path in files.items()}), []
    for kind, path in files.items():
        measure(*job(path), "--stats", scratch / "stats.json")
        triples = read_json(scratch / "stats.json")["triples"]
        rows.append([kind, triples, times[kind], times[kind] / times["N-Triples"]])
    print_table(
        f"RDF/XML: {dataset_name(archive)}", ["format", "triples", "seconds", "ratio"], rows
    )
