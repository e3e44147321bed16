"""Time, memory and disk as the triples and the signatures grow. All input comes through a pipe."""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import plots
from harness import GENERATE, MIB, STATIX, Word, measure, print_table, read_json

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
    backward = 0.0
    for own in types:
        best = 0.0
        for stated in own["stated_classes"]:
            f1 = 2 * stated["instances"] / (own["instances"] + class_sizes[stated["iri"]])
            best, best_of_class[stated["iri"]] = (
                max(best, f1),
                max(best_of_class[stated["iri"]], f1),
            )
        backward += best * own["instances"] / sum(other["instances"] for other in types)
    forward = sum(class_sizes[c] * f1 for c, f1 in best_of_class.items()) / sum(
        class_sizes.values()
    )
    return 2 * forward * backward / (forward + backward)


def piped(name: str, source: list[Word], memory_mib: int, scratch: Path) -> Run:
    """Run the default job, with its heap held to 1.5 times the budget by the kernel."""
    stats, types, ids = scratch / "stats.json", scratch / "types.json", scratch / "types.cnl"
    with subprocess.Popen(list(map(str, source)), stdout=subprocess.PIPE) as writer:
        limit: list[Word] = ["prlimit", f"--data={memory_mib * MIB * 3 // 2}"]
        job: list[Word] = [STATIX, "infer", "-", "-q", "--memory", f"{memory_mib}M"]
        cost = measure(*limit, *job, "-o", ids, "-o", types, "--stats", stats, stdin=writer.stdout)
    ids.unlink()
    return Run(name, memory_mib, read_json(stats), cost.seconds, f1h(read_json(types)))


def report(title: str, runs: list[Run]) -> None:
    print_table(title, HEADER, [run.row() for run in runs])
    stages = runs[-1].stats["stages"]
    seconds = [stage["seconds"] for stage in stages]
    print_table("Seconds of the last run", [stage["name"] for stage in stages], [seconds])


def draw(path: Path, across: str, runs: list[Run]) -> None:
    seconds: plots.Series = {}
    memory: plots.Series = {}
    for run in runs:
        name, size = f"{run.name}, {run.memory_mib}M", run.stats[across]
        seconds.setdefault(name, []).append((size, run.seconds))
        memory.setdefault(name, []).append((size, run.peak("memory") / MIB))
    plots.lines(path, across, [("seconds", seconds), ("peak resident MiB", memory)])


def by_triples(million: int, billion: bool, scratch: Path, folder: Path) -> None:
    cases = [(order, size, 256) for order in ("grouped", "shuffled") for size in (10, 100)]
    cases += [("grouped", size, 1024) for size in (100, 1000) if billion]
    runs = []
    for order, size, memory in cases:
        flags = ["--shuffled"] if order == "shuffled" else []
        runs.append(piped(order, [GENERATE, "--triples", size * million, *flags], memory, scratch))
    report("Scaling with the triples", runs)
    draw(folder / "triples.png", "triples", runs)


def by_signatures(million: int, scratch: Path, folder: Path) -> None:
    sources: list[list[Word]] = [
        [GENERATE, "--triples", round(size * million), "--optional", 20] for size in (2.4, 7.5, 25)
    ]
    runs = [piped("20 optional properties", source, 1024, scratch) for source in sources]
    report("Scaling with the signatures", runs)
    draw(folder / "signatures.png", "signatures", runs)
