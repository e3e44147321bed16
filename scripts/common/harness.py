"""Builds statix, runs and measures commands, and prints tables as Markdown.

Here and in the other scripts, `scratch` is a temporary folder whose files may be overwritten.
"""

import itertools
import json
import os
import subprocess
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parents[2]
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
STATIX = RELEASE / "statix"
GENERATE = RELEASE / "examples" / "generate"
OXTTL = RELEASE / "examples" / "oxttl-baseline"
MIB = 1 << 20

# One word of a command line.
Argument = str | int | Path


@dataclass
class Cost:
    """What a command took: time by the clock, CPU time, and its peak resident memory."""

    seconds: float
    cpu_seconds: float
    resident_mib: float


def build() -> None:
    command = ["cargo", "build", "--quiet", "--release", "--locked", "--bins", "--examples"]
    subprocess.run(command, cwd=ROOT, check=True)


def measure(
    *command: Argument, stdin: IO[bytes] | None = None, stdout: IO[bytes] | None = None
) -> Cost:
    """Run a command that must succeed. What it prints goes to `stdout`, or nowhere."""
    words = list(map(str, command))
    started = time.perf_counter()
    child = subprocess.Popen(words, stdin=stdin, stdout=stdout or subprocess.DEVNULL)
    # Unlike `child.wait`, this also returns the resources that the child has used.
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, words)
    seconds = time.perf_counter() - started
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def statix(*args: Argument) -> str:
    """Run statix, and return what it prints. Its warnings are shown only if it fails."""
    process = subprocess.run([STATIX, *map(str, args)], capture_output=True, text=True, check=False)
    if process.returncode:
        raise SystemExit(process.stderr)
    return process.stdout


def table_rows(table: str) -> Iterator[list[str]]:
    """The fields of each row of a .tsv result, without the header."""
    return (line.split("\t") for line in table.split("\n")[1:-1])


def generate(path: Path, *flags: Argument) -> Path:
    """Write a synthetic dump to `path`, with these flags of tools/generate."""
    with path.open("wb") as out:
        measure(GENERATE, *flags, stdout=out)
    return path


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def evaluate(truth: Path, clusters: Path) -> dict[str, float]:
    """The scores of `statix eval` for a .cnl file of clusters, against the classes in `truth`.

    The main one is "f1h". It matches each class with its best cluster and each cluster with its
    best class, and is the harmonic mean of the two average F1 scores.
    """
    scores: dict[str, float] = json.loads(statix("eval", "--json", "--truth", truth, clusters))
    return scores


def infer_and_score(dump: Path, scratch: Path, *flags: Argument) -> dict[str, float]:
    """Score the types of `statix infer` against the stated classes. It leaves stats.json."""
    statix("infer", dump, "-o", scratch / "found.cnl", "--stats", scratch / "stats.json", *flags)
    return evaluate(dump, scratch / "found.cnl")


def score_one_cluster(dump: Path, scratch: Path) -> dict[str, float]:
    """The scores of the trivial baseline that puts all instances in one type."""
    count = json.loads(statix("infer", dump, "-q", "--stats", "-"))["instances"]
    (scratch / "one.cnl").write_text(" ".join(map(str, range(count))))
    return evaluate(dump, scratch / "one.cnl")


def dataset_name(path: Path) -> str:
    """The file's name without any endings."""
    return path.name.split(".")[0]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.3f}" if value < 10 else f"{value:,.1f}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    print(f"\n## {title}\n")
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(cell, row)), "|", flush=True)


def with_mean(rows: dict[str, list[float]]) -> list[list[object]]:
    """A table of named rows, with a last row that has the mean of each column."""
    mean = [sum(column) / len(rows) for column in zip(*rows.values(), strict=True)]
    return [[name, *values] for name, values in (rows | {"**mean**": mean}).items()]
