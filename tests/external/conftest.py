"""Tests that need other programs. They run the release build, which must exist."""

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
    done = subprocess.run([STATIX, *args], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def generate(path: Path, *flags: str) -> Path:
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
    """A page that must raise no error and ask for nothing but itself."""
    faults: list[object] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on(
            "request", lambda sent: None if sent.url.startswith("file:") else faults.append(sent)
        )
        yield page
    assert not faults
