"""Measures the results that have ten thousand types or more: the report, and `assign`.

It needs Chromium on the PATH, and playwright.
"""

import argparse
import random
import shutil
import tempfile
import time
from pathlib import Path

from common.harness import (
    STATIX,
    build,
    evaluate,
    generate,
    measure,
    print_table,
    read_json,
    statix,
)
from playwright.sync_api import sync_playwright

KINDS = 10_000
SHARED_PROPERTIES = 200


def write_kinds(path: Path, seed: int) -> Path:
    """Write a dump of KINDS classes, each with three properties that no other class has.

    Each instance also has one random shared property. Another seed gives other instances.
    """
    rng = random.Random(seed)
    with path.open("w") as out:
        for kind in range(KINDS):
            for number in range(5 + 500 // (kind + 1)):
                subject = f"<http://e.org/s{seed}-{kind}-{number}>"
                out.write(f"{subject} a <http://e.org/Kind{kind}> .\n")
                shared = f"shared{rng.randrange(SHARED_PROPERTIES)}"
                for name in [f"p{kind}a", f"p{kind}b", f"p{kind}c", shared]:
                    out.write(f'{subject} <http://e.org/{name}> "{rng.random()}" .\n')
    return path


def seconds_to_show(report: Path) -> float:
    """The time from opening the page until the first frame with its types is drawn."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
        started = time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector("#rows tr")
        page.evaluate("new Promise(requestAnimationFrame)")
        return time.perf_counter() - started


def report_row(name: str, dump: Path, *flags: str) -> list[object]:
    """The number of types in a dump, and the size and loading time of its HTML report."""
    report = dump.with_suffix(".html")
    stats = dump.with_suffix(".json")
    statix("infer", dump, "-o", report, "--stats", stats, *flags)
    return [name, read_json(stats)["types"], report.stat().st_size / 1e6, seconds_to_show(report)]


def assign_row(saved_dump: Path, new_dump: Path) -> list[object]:
    """Save the types of one dump, and measure how fast and how well they fit another."""
    saved = saved_dump.with_suffix(".statix")
    inferred = saved_dump.with_suffix(".cnl")
    assigned = new_dump.with_suffix(".cnl")
    statix("infer", saved_dump, "-o", saved, "-o", inferred)
    cost = measure(STATIX, "assign", "-q", "--types", saved, new_dump, "-o", assigned)
    scores = [evaluate(saved_dump, inferred)["f1h"], evaluate(new_dump, assigned)["f1h"]]
    return [saved.stat().st_size / 1e6, cost.seconds, *scores]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triples", type=int, default=5_000_000, help="of the Wikidata shape")
    triples = parser.parse_args().triples
    build()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        shape = generate(scratch / "shape.nt", "--shape", "wikidata", "--triples", triples)
        kinds = write_kinds(scratch / "kinds.nt", seed=1)
        reports = [
            report_row("Wikidata shape, stated", shape, "--method", "stated"),
            report_row("Wikidata shape", shape),
            report_row("10,000 kinds", kinds),
        ]
        print_table("The report", ["dump", "types", "MB", "seconds to show"], reports)
        assigned = assign_row(kinds, write_kinds(scratch / "new.nt", seed=2))
        header = ["MB saved", "seconds", "F1h of infer", "F1h of assign"]
        print_table("`assign` on new instances of 10,000 kinds", header, [assigned])


if __name__ == "__main__":
    main()
