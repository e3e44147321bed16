"""The speed of whole jobs on real graphs, which are enlarged to a given number of triples.

Jobs are compared with oxttl and serdi, which only parse the file, and with the same job on other
formats of the graph.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import copies
from common.harness import (
    OXTTL,
    RELEASE,
    STATIX,
    Argument,
    dataset_name,
    measure,
    print_table,
    read_json,
)

ROUNDS = 3
MANY_THREADS = 16
BLOCK_BYTES = 256 << 10


def fastest(commands: dict[str, list[Argument]]) -> dict[str, float]:
    """Each command's best time. They take turns, so that a busy machine slows them all alike."""
    rounds = [{name: measure(*words) for name, words in commands.items()} for _ in range(ROUNDS)]
    return {name: min(costs[name].seconds for costs in rounds) for name in commands}


def job_command(
    dump: Path, ending: str = "cnl", command: str = "infer", threads: int = 2
) -> list[Argument]:
    out = dump.parent / f"out.{ending}"
    return [STATIX, command, dump, "-q", "--threads", threads, "-o", out]


def serial_share(dump: Path) -> str:
    """The share of a job's CPU time, with many threads, that only one thread can do.

    The read stage reports its serial part in CPU time, so that comes from the run with many
    threads. The later stages report theirs by the clock, so those come from a run with one thread.
    """
    stats = dump.parent / "stats.json"
    serial_seconds = {}
    for threads in (1, MANY_THREADS):
        cost = measure(*job_command(dump, threads=threads), "--stats", stats)
        for stage in read_json(stats)["stages"]:
            if threads == 1 or stage["name"] == "read":
                serial_seconds[stage["name"]] = stage["serial_seconds"]
    return f"{sum(serial_seconds.values()) / cost.cpu_seconds:.1%}"


def in_all_formats(lines: Path) -> dict[str, Path]:
    """Convert a file of N-Triples, and return the file of each format, itself first."""

    def beside(name: str) -> Path:
        return lines.with_name(name)

    return {
        "N-Triples": lines,
        "Turtle": copies.as_turtle(lines, beside("prefixed.ttl"), prefixed=True),
        "Turtle, full IRIs": copies.as_turtle(lines, beside("full.ttl"), prefixed=False),
        "gzip": copies.pipe_through(lines, beside("dump.nt.gz"), "gzip", "-6"),
        "zstd": copies.pipe_through(lines, beside("dump.nt.zst"), "zstd", "-3"),
        "bzip2": copies.pipe_through(lines, beside("dump.nt.bz2"), "lbzip2", "-9"),
        "HDT": copies.as_hdt(lines, beside("dump.hdt")),
    }


def run(dumps: list[Path], triples: int, scratch: Path) -> None:
    parser_rows = []
    format_rows = []
    serial_rows = []
    for dump in dumps:
        name = dataset_name(dump)
        lines = copies.enlarge_ntriples(dump, triples, scratch / "dump.nt")
        files = in_all_formats(lines)
        commands: dict[str, list[Argument]] = {
            "oxttl": [OXTTL, lines],
            "serdi": ["serdi", "-b", lines],
        }
        commands |= {
            "report": job_command(lines, "html"),
            "complete": job_command(lines, "tsv", "complete"),
        }
        times = fastest(commands | {kind: job_command(path) for kind, path in files.items()})
        ratios = [
            times["oxttl"] / times[rival] for rival in ("serdi", "N-Triples", "report", "complete")
        ]
        parser_rows.append([name, times["oxttl"], *ratios])
        plain = times["N-Triples"]
        format_rows.append([name, plain, *(times[kind] / plain for kind in list(files)[1:])])
        serial_rows.append([name, *map(serial_share, files.values())])
    header = ["graph", "oxttl, seconds", "serdi", "to .cnl", "to the report", "complete"]
    print_table("Times the speed of oxttl", header, parser_rows)
    print_table("Times as long as N-Triples", ["graph", "seconds", *list(files)[1:]], format_rows)
    print_table("The share that only one thread can do", ["graph", *files], serial_rows)


def bare_read_seconds(dump: Path) -> float:
    """How long two threads take just to read a file. No job can be faster."""

    def read_every_other_block(first_block: int) -> None:
        block = bytearray(BLOCK_BYTES)
        with dump.open("rb", buffering=0) as file:
            for offset in range(first_block * BLOCK_BYTES, dump.stat().st_size, 2 * BLOCK_BYTES):
                os.preadv(file.fileno(), [block], offset)

    started = time.perf_counter()
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(read_every_other_block, range(2)))
    return time.perf_counter() - started


def beside_baseline(sizes: dict[Path, int], baseline: Path, scratch: Path) -> None:
    """Compare the jobs to .cnl and to the report with oxttl, and with another build of statix.

    `sizes` has the number of triples that each dump is enlarged to.
    """
    rows = []
    for dump, triples in sizes.items():
        lines = copies.enlarge_ntriples(dump, triples, scratch / "dump.nt")
        commands: dict[str, list[Argument]] = {"oxttl": [OXTTL, lines]}
        for ending in ("cnl", "html"):
            command = job_command(lines, ending)
            commands |= {ending: command, f"baseline {ending}": [baseline, *command[1:]]}
        times = fastest(commands)
        row: list[object] = [dataset_name(dump), bare_read_seconds(lines)]
        for ending in ("cnl", "html"):
            seconds = times[ending]
            row += [seconds, times[f"baseline {ending}"] / seconds, times["oxttl"] / seconds]
        rows.append(row)
    ratios = ["times the baseline", "times oxttl"]
    header = ["graph", "bare read, seconds", "to .cnl", *ratios, "to the report", *ratios]
    print_table("Speed beside a baseline", header, rows)


def rdf_xml(archive: Path, scratch: Path) -> None:
    """Compare a .tar.zst of RDF/XML files with the same graph as N-Triples."""
    members = copies.enlarge_archive(archive, 3, scratch / "dump.tar")
    lines = copies.pipe_through(members, scratch / "dump.nt", RELEASE / "examples" / "xml-to-lines")
    packed = copies.pipe_through(members, scratch / "dump.tar.zst", "zstd", "-3")
    files = {"N-Triples": lines, "RDF/XML in a tar": members, "the same with zstd": packed}
    times = fastest({kind: job_command(path) for kind, path in files.items()})
    rows = []
    for kind, path in files.items():
        measure(*job_command(path), "--stats", scratch / "stats.json")
        triples = read_json(scratch / "stats.json")["triples"]
        rows.append([kind, triples, times[kind], times[kind] / times["N-Triples"]])
    print_table(
        f"RDF/XML: {dataset_name(archive)}", ["format", "triples", "seconds", "ratio"], rows
    )
