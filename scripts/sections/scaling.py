"""How the time, memory and disk of `statix infer` grow with the triples and with the signatures.

A *signature* is a distinct set of features, and clustering works on those. The dumps are generated
straight into a pipe, so that they take no disk. `million` is 1,000,000 times --scale.
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import plots
from common.harness import GENERATE, MIB, STATIX, Argument, measure, print_table, read_json

HEADER = ["dump", "--memory", "triples", "signatures", "seconds", "M triples/s"]
HEADER += ["heap MiB", "resident MiB", "work bytes a triple", "F1h"]


@dataclass
class Run:
    """The measurements of one job. `stats` is what --stats has written."""

    name: str
    memory_mib: int
    stats: dict[str, Any]
    seconds: float
    f1h: float

    def peak_bytes(self, resource: str) -> int:
        """The peak of "heap", "memory" or "disk" over all stages."""
        return max(int(stage[f"peak_{resource}_bytes"]) for stage in self.stats["stages"])

    def row(self) -> list[object]:
        triples = self.stats["triples"]
        counts = [self.name, f"{self.memory_mib}M", triples, self.stats["signatures"]]
        peaks = [
            self.peak_bytes("heap") // MIB,
            self.peak_bytes("memory") // MIB,
            self.peak_bytes("disk") / triples,
        ]
        return [*counts, self.seconds, triples / self.seconds / 1e6, *peaks, self.f1h]


def f1h(result: dict[str, Any]) -> float:
    """The F1h of a fully typed dump, from the counts in the .json output.

    Each class is matched with its best type by F1, and each type with its best class. F1h is the
    harmonic mean of the two averages, both weighted by size.
    """
    types = result["types"]
    class_sizes: dict[str, int] = {
        stated["iri"]: stated["instances"] for stated in result["stated_classes"]
    }
    memberships = sum(found_type["instances"] for found_type in types)
    best_of_class = dict.fromkeys(class_sizes, 0.0)
    mean_over_types = 0.0
    for found_type in types:
        best_of_type = 0.0
        for overlap in found_type["stated_classes"]:
            class_iri = overlap["iri"]
            f1 = 2 * overlap["instances"] / (found_type["instances"] + class_sizes[class_iri])
            best_of_type = max(best_of_type, f1)
            best_of_class[class_iri] = max(best_of_class[class_iri], f1)
        mean_over_types += best_of_type * found_type["instances"] / memberships
    weighted_sum = sum(class_sizes[iri] * f1 for iri, f1 in best_of_class.items())
    mean_over_classes = weighted_sum / sum(class_sizes.values())
    return 2 * mean_over_classes * mean_over_types / (mean_over_classes + mean_over_types)


def run_piped(name: str, source: list[Argument], memory_mib: int, scratch: Path) -> Run:
    """Run `infer` on what the command `source` prints. Its heap is limited to 1.5 budgets."""
    stats = scratch / "stats.json"
    types = scratch / "types.json"
    clusters = scratch / "types.cnl"
    with subprocess.Popen(list(map(str, source)), stdout=subprocess.PIPE) as writer:
        limit: list[Argument] = ["prlimit", f"--data={memory_mib * MIB * 3 // 2}"]
        job: list[Argument] = [STATIX, "infer", "-", "-q", "--memory", f"{memory_mib}M"]
        outputs: list[Argument] = ["-o", clusters, "-o", types, "-o", scratch / "report.html"]
        cost = measure(*limit, *job, *outputs, "--stats", stats, stdin=writer.stdout)
    clusters.unlink()
    return Run(name, memory_mib, read_json(stats), cost.seconds, f1h(read_json(types)))


def print_runs(title: str, runs: list[Run]) -> None:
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


def draw(path: Path, x_statistic: str, runs: list[Run]) -> None:
    seconds: plots.Series = {}
    memory: plots.Series = {}
    for run in runs:
        name = f"{run.name}, {run.memory_mib}M"
        size = run.stats[x_statistic]
        seconds.setdefault(name, []).append((size, run.seconds))
        memory.setdefault(name, []).append((size, run.peak_bytes("memory") / MIB))
    plots.draw_lines(path, x_statistic, [("seconds", seconds), ("peak resident MiB", memory)])


def by_triples(million: int, billion: bool, scratch: Path, plot_folder: Path) -> None:
    runs = []
    for size in [10, 100, 1000] if billion else [10, 100]:
        source: list[Argument] = [GENERATE, "--shape", "wikidata", "--triples", size * million]
        runs.append(run_piped("wikidata", source, 2048, scratch))
    print_runs("Scaling with the triples", runs)
    draw(plot_folder / "triples.png", "triples", runs)


def by_signatures(million: int, scratch: Path, plot_folder: Path) -> None:
    sources: list[list[Argument]] = [
        [GENERATE, "--triples", round(size * million), "--optional", 20] for size in (2.4, 7.5, 25)
    ]
    runs = [run_piped("20 optional properties", source, 1024, scratch) for source in sources]
    print_runs("Scaling with the signatures", runs)
    draw(plot_folder / "signatures.png", "signatures", runs)
