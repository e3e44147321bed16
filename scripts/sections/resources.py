"""How much slower `statix infer` is with little --memory, and how much faster with two threads.

Both are measured on generated dumps of `triples` triples, and on real dumps that are enlarged to
half of that.
"""

from pathlib import Path
from typing import Any

from common import copies
from common.harness import (
    GENERATE,
    STATIX,
    Argument,
    dataset_name,
    generate,
    measure,
    print_table,
    read_json,
)

from sections.scaling import run_piped

SMALL_BUDGET_MIB = 32
LARGE_BUDGET_MIB = 2048


def seconds_after_reading(stats: dict[str, Any]) -> float:
    return sum(float(stage["seconds"]) for stage in stats["stages"] if stage["name"] != "read")


def report_job(dump: Path, scratch: Path, *flags: Argument) -> dict[str, Any]:
    """Run `infer` and return its statistics. The HTML report makes it run all its stages."""
    outputs: list[Argument] = ["-o", scratch / "types.cnl", "-o", scratch / "report.html"]
    measure(STATIX, "infer", dump, "-q", *outputs, "--stats", scratch / "stats.json", *flags)
    stats: dict[str, Any] = read_json(scratch / "stats.json")
    return stats


def enlarged(dump: Path, triples: int, scratch: Path) -> Path:
    return copies.enlarge_ntriples(dump, triples, scratch / f"{dataset_name(dump)}.nt")


def by_budget(triples: int, dumps: list[Path], scratch: Path) -> None:
    budgets = (SMALL_BUDGET_MIB, LARGE_BUDGET_MIB)
    stats_by_dump = {}
    for order, flags in {"grouped": [], "shuffled": ["--shuffled"]}.items():
        source: list[Argument] = [GENERATE, "--triples", triples, *flags]
        stats_by_dump[order] = [run_piped(order, source, mib, scratch).stats for mib in budgets]
    for original in dumps:
        dump = enlarged(original, triples // 2, scratch)
        runs = [report_job(dump, scratch, "--memory", f"{mib}M") for mib in budgets]
        stats_by_dump[dataset_name(dump)] = runs
    rows = []
    for name, (small_stats, large_stats) in stats_by_dump.items():
        small = seconds_after_reading(small_stats)
        large = seconds_after_reading(large_stats)
        rows.append([name, small_stats["triples"], small, large, small / large])
    header = ["dump", "triples", *(f"{mib}M" for mib in budgets), "ratio"]
    print_table("Seconds after reading, by --memory", header, rows)


def by_threads(triples: int, dumps: list[Path], scratch: Path) -> None:
    generated = generate(scratch / "wikidata.nt", "--shape", "wikidata", "--triples", triples)
    for dump in [generated, *(enlarged(original, triples // 2, scratch) for original in dumps)]:
        one_thread = report_job(dump, scratch, "--memory", "2G", "--threads", 1)
        two_threads = report_job(dump, scratch, "--memory", "2G", "--threads", 2)
        # For each stage: the seconds with one thread, with two, and of work that is not parallel.
        times: dict[str, tuple[float, ...]] = {
            single["name"]: (single["seconds"], double["seconds"], single["serial_seconds"])
            for single, double in zip(one_thread["stages"], two_threads["stages"], strict=True)
        }
        times["**job**"] = tuple(map(sum, zip(*times.values(), strict=True)))
        print_table(
            f"Threads on {dataset_name(dump)}, {one_thread['triples']:,} triples",
            ["stage", "seconds, 1 thread", "2 threads", "ratio", "one-thread share"],
            [
                [stage, with_one, with_two, with_one / with_two, f"{serial / with_one:.1%}"]
                for stage, (with_one, with_two, serial) in times.items()
            ],
        )
