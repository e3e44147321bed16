"""Helpers for the tests that need other programs, such as Chromium, rapper and Slurm.

They run the release build: `cargo build --release --bins --examples` must come first.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
STATIX = RELEASE / "statix"


def statix(*args: str | Path) -> str:
    """Run the command, which must succeed, and return what it prints."""
    process = subprocess.run([STATIX, *args], capture_output=True, text=True, check=False)
    assert process.returncode == 0, process.stderr
    return process.stdout


def generate(path: Path, *flags: str) -> Path:
    """Write a synthetic dump to `path`, with these flags of tools/generate."""
    with path.open("wb") as out:
        subprocess.run([RELEASE / "examples" / "generate", *flags], stdout=out, check=True)
    return path


def shared(name: str) -> Path:
    """A file of ../shared/data. The test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("../shared/data is absent")
    return path


@pytest.fixture
def page() -> Iterator[Page]:
    """A browser page. The test fails if it raises an error, logs, or uses the network."""
    faults: list[object] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on(
            "request",
            lambda request: None if request.url.startswith("file:") else faults.append(request),
        )
        yield page
    assert not faults
