"""Time, memory and disk as the triples and the signatures grow. All input comes through a pipe."""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import plots
from common.harness import GENERATE, MIB, STATIX, Word, measure, print_table, read_json

HEADER = ["dump", "--memory", "triples", "signatures", "seconds", "M triples/s"]
HEADER += ["heap MiB", "resident MiB", "work bytes a triple", "F1h"]


@dataclass
class Run:
    name: str
    memory_mib: int
    stats: dict[str, Any]
    seconds: float
    f1h: float

    def peak(self, what: str) -> int:
        return max(int(stage[f"peak_{what}_bytes"]) for stage in self.stats["stages"])

    def row(self) -> list[object]:
        triples = self.stats["triples"]
        counts = [self.name, f"{self.memory_mib}M", triples, self.stats["signatures"]]
        peaks = [self.peak("heap") // MIB, self.peak("memory") // MIB, self.peak("disk") / triples]
        return [*counts, self.seconds, triples / self.seconds / 1e6, *peaks, self.f1h]


def f1h(result: dict[str, Any]) -> float:
    """Size-weighted F1h of a fully typed dump, from the counts in the .json output."""
    types = result["types"]
    class_sizes: dict[str, int] = {own["iri"]: own["instances"] for own in result["stated_classes"]}
    best_of_class = dict.fromkeys(class_sizes, 0.0)
    backward, memberships = 0.0, sum(own["instances"] for own in types)
    for own in types:
        best = 0.0
        for stated in own["stated_classes"]:
            f1 = 2 * stated["instances"] / (own["instances"] + class_sizes[stated["iri"]])
            best, best_of_class[stated["iri"]] = (
                max(best, f1),
                max(best_of_class[stated["iri"]], f1),
            )
        backward += best * own["instances"] / memberships
    forward = sum(class_sizes[c] * f1 for c, f1 in best_of_class.items()) / sum(
        class_sizes.values()
    )
    return 2 * forward * backward / (forward + backward)


def piped(name: str, source: list[Word], memory_mib: int, scratch: Path) -> Run:
    """Run the job to types and a report. The kernel holds its heap to 1.5 times the budget."""
    stats, types, ids = scratch / "stats.json", scratch / "types.json", scratch / "types.cnl"
    with subprocess.Popen(list(map(str, source)), stdout=subprocess.PIPE) as writer:
        limit: list[Word] = ["prlimit", f"--data={memory_mib * MIB * 3 // 2}"]
        job: list[Word] = [STATIX, "infer", "-", "-q", "--memory", f"{memory_mib}M"]
        outputs: list[Word] = ["-o", ids, "-o", types, "-o", scratch / "report.html"]
        cost = measure(*limit, *job, *outputs, "--stats", stats, stdin=writer.stdout)
    ids.unlink()
    return Run(name, memory_mib, read_json(stats), cost.seconds, f1h(read_json(types)))


def report(title: str, runs: list[Run]) -> None:
    print_table(title, HEADER, [run.row() for run in runs])
    sizes = ["peak_heap_bytes", "peak_memory_bytes", "peak_disk_bytes"]
    print_table(
        "The stages of the last run",
        ["stage", "seconds", "heap MiB", "resident MiB", "disk MiB"],
        [
            [stage["name"], stage["seconds"], *(stage[size] // MIB for size in sizes)]
            for stage in runs[-1].stats["stages"]
        ],
    )


def draw(path: Path, across: str, runs: list[Run]) -> None:
    seconds: plots.Series = {}
    memory: plots.Series = {}
    for run in runs:
        name, size = f"{run.name}, {run.memory_mib}M", run.stats[across]
        seconds.setdefault(name, []).append((size, run.seconds))
        memory.setdefault(name, []).append((size, run.peak("memory") / MIB))
    plots.lines(path, across, [("seconds", seconds), ("peak resident MiB", memory)])


def by_triples(million: int, billion: bool, scratch: Path, folder: Path) -> None:
    runs = []
    for size in [10, 100, 1000] if billion else [10, 100]:
        source: list[Word] = [GENERATE, "--shape", "wikidata", "--triples", size * million]
        runs.append(piped("wikidata", source, 2048, scratch))
    report("Scaling with the triples", runs)
    draw(folder / "triples.png", "triples", runs)


def by_signatures(million: int, scratch: Path, folder: Path) -> None:
    sources: list[list[Word]] = [
        [GENERATE, "--triples", round(size * million), "--optional", 20] for size in (2.4, 7.5, 25)
    ]
    runs = [piped("20 optional properties", source, 1024, scratch) for source in sources]
    report("Scaling with the signatures", runs)
    draw(folder / "signatures.png", "signatures", runs)
