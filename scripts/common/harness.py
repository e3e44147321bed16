"""Builds the programs, runs them, measures them and prints tables, for the other scripts."""

import json
import os
import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).resolve().parents[2]
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
STATIX = RELEASE / "statix"
GENERATE = RELEASE / "examples" / "generate"
OXTTL = RELEASE / "examples" / "oxttl-baseline"
MIB = 1 << 20

Word = str | int | Path


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    resident_mib: float


def build() -> None:
    command = ["cargo", "build", "--quiet", "--release", "--locked", "--bins", "--examples"]
    subprocess.run(command, cwd=ROOT, check=True)


def measure(
    *command: Word, stdin: IO[bytes] | None = None, stdout: IO[bytes] | None = None
) -> Cost:
    """Run a command that must succeed. What it prints goes to `stdout`, or nowhere."""
    words, started = list(map(str, command)), time.perf_counter()
    child = subprocess.Popen(words, stdin=stdin, stdout=stdout or subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, words)
    seconds = time.perf_counter() - started
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def statix(*args: Word) -> str:
    """Run statix, and return what it prints. Its warnings are shown only if it fails."""
    done = subprocess.run([STATIX, *map(str, args)], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def generate(path: Path, *flags: Word) -> Path:
    with path.open("wb") as out:
        measure(GENERATE, *flags, stdout=out)
    return path


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def evaluate(truth: Path, found: Path) -> dict[str, float]:
    scores: dict[str, float] = json.loads(statix("eval", "--json", "--truth", truth, found))
    return scores


def discover(dump: Path, scratch: Path, *flags: Word) -> dict[str, float]:
    """The scores of the types found in a dump against its stated classes."""
    statix("infer", dump, "-o", scratch / "found.cnl", "--stats", scratch / "stats.json", *flags)
    return evaluate(dump, scratch / "found.cnl")


def one_cluster(dump: Path, scratch: Path) -> dict[str, float]:
    """The scores of putting all instances in one type."""
    count = json.loads(statix("infer", dump, "-q", "--stats", "-"))["instances"]
    (scratch / "one.cnl").write_text(" ".join(map(str, range(count))))
    return evaluate(dump, scratch / "one.cnl")


def dataset_name(path: Path) -> str:
    return path.name.split(".")[0]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.3f}" if value < 10 else f"{value:,.1f}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(cell, row)), "|", flush=True)


def with_mean(rows: dict[str, list[float]]) -> list[list[object]]:
    mean = [sum(column) / len(rows) for column in zip(*rows.values(), strict=True)]
    return [[name, *values] for name, values in (rows | {"**mean**": mean}).items()]
