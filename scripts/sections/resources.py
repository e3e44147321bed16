"""What a small budget costs, and what more threads gain, stage by stage."""

from pathlib import Path
from typing import Any

from common import copies
from common.harness import (
    GENERATE,
    STATIX,
    Word,
    dataset_name,
    generate,
    measure,
    print_table,
    read_json,
)

from sections.scaling import piped

SMALL_MIB, LARGE_MIB = 32, 2048


def after_reading(stats: dict[str, Any]) -> float:
    return sum(float(stage["seconds"]) for stage in stats["stages"] if stage["name"] != "read")


def report_job(dump: Path, scratch: Path, *flags: Word) -> dict[str, Any]:
    """The statistics of the job to types and a report, which joins the links."""
    outputs: list[Word] = ["-o", scratch / "types.cnl", "-o", scratch / "report.html"]
    measure(STATIX, "infer", dump, "-q", *outputs, "--stats", scratch / "stats.json", *flags)
    stats: dict[str, Any] = read_json(scratch / "stats.json")
    return stats


def enlarged(dump: Path, triples: int, scratch: Path) -> Path:
    return copies.of_lines(dump, triples, scratch / f"{dataset_name(dump)}.nt")


def by_budget(triples: int, dumps: list[Path], scratch: Path) -> None:
    budgets, pairs = (SMALL_MIB, LARGE_MIB), {}
    for order, flags in {"grouped": [], "shuffled": ["--shuffled"]}.items():
        source: list[Word] = [GENERATE, "--triples", triples, *flags]
        pairs[order] = [piped(order, source, mib, scratch).stats for mib in budgets]
    for dump in (enlarged(own, triples // 2, scratch) for own in dumps):
        runs = [report_job(dump, scratch, "--memory", f"{mib}M") for mib in budgets]
        pairs[dataset_name(dump)] = runs
    rows = []
    for name, pair in pairs.items():
        small, large = map(after_reading, pair)
        rows.append([name, pair[0]["triples"], small, large, small / large])
    header = ["dump", "triples", *(f"{mib}M" for mib in budgets), "ratio"]
    print_table("Seconds after reading, by --memory", header, rows)


def by_threads(triples: int, dumps: list[Path], scratch: Path) -> None:
    shape = generate(scratch / "wikidata.nt", "--shape", "wikidata", "--triples", triples)
    for dump in [shape, *(enlarged(own, triples // 2, scratch) for own in dumps)]:
        one, two = (report_job(dump, scratch, "--memory", "2G", "--threads", n) for n in (1, 2))
        times: dict[str, tuple[float, ...]] = {
            own["name"]: (own["seconds"], other["seconds"], own["serial_seconds"])
            for own, other in zip(one["stages"], two["stages"], strict=True)
        }
        times["**job**"] = tuple(map(sum, zip(*times.values(), strict=True)))
        print_table(
            f"Threads on {dataset_name(dump)}, {one['triples']:,} triples",
            ["stage", "seconds, 1 thread", "2 threads", "ratio", "one-thread share"],
            [[name, a, b, a / b, f"{serial / a:.1%}"] for name, (a, b, serial) in times.items()],
        )
