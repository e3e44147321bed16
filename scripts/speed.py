"""The whole default job against oxttl parsing alone, by threads, and on compressed input."""

from pathlib import Path

import plots
from harness import OXTTL, STATIX, Cost, Word, generate, measure, print_table

ROUNDS = 3
COMPRESSORS = {"gzip": "-6", "bzip2": "-9", "zstd": "-3"}


def fastest(commands: dict[str, list[Word]]) -> dict[str, Cost]:
    """Each command's best round. They take turns, so that a slow spell hits them all."""
    rounds = [{name: measure(*words) for name, words in commands.items()} for _ in range(ROUNDS)]
    return {name: min((r[name] for r in rounds), key=lambda c: c.seconds) for name in commands}


def job(dump: Path, threads: int, ending: str = "cnl") -> list[Word]:
    return [STATIX, "infer", dump, "-q", "--threads", threads, "-o", dump.parent / f"out.{ending}"]


def run(triples: int, scratch: Path, folder: Path) -> None:
    dump = generate(scratch / "dump.nt", "--triples", triples)
    costs = fastest(
        {
            "oxttl, parsing only": [OXTTL, dump],
            "statix, 1 thread": job(dump, 1),
            "statix, 2 threads": job(dump, 2),
            "statix, 2 threads, to .tsv": job(dump, 2, "tsv"),
        }
    )
    oxttl, single, *_ = (cost.seconds for cost in costs.values())
    print_table(
        f"Speed on {triples:,} triples, {dump.stat().st_size / 1e9:.1f} GB",
        ["program", "seconds", "times oxttl's speed", "times 1 thread's"],
        [[name, c.seconds, oxttl / c.seconds, single / c.seconds] for name, c in costs.items()],
    )
    plots.bars(folder / "speed.png", "seconds", {name: c.seconds for name, c in costs.items()})

    # bzip2 takes minutes to compress the whole dump, and the ratio does not depend on the size.
    dump = generate(dump, "--triples", triples // 4)
    rows = []
    for tool, level in COMPRESSORS.items():
        packed = scratch / f"dump.{tool}"
        with packed.open("wb") as out:
            measure(tool, level, "-c", dump, stdout=out)
        costs = fastest(
            {"plain": job(dump, 2), "tool": [tool, "-dc", packed], "job": job(packed, 2)}
        )
        plain, unpack, whole = costs.values()
        ratio = whole.cpu_seconds / (unpack.cpu_seconds + plain.cpu_seconds)
        rows.append([tool, whole.seconds, whole.cpu_seconds, unpack.cpu_seconds, ratio])
    print_table(
        f"Compressed input, {triples // 4:,} triples",
        ["input", "seconds", "CPU seconds", "CPU of the tool", "CPU / (tool + plain job)"],
        rows,
    )
