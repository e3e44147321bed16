"""Tests that need other programs. They run the release build, which must exist."""

import os
import subprocess
from pathlib import Path

import pytest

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
