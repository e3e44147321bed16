"""A temporary folder that only the process that made it deletes.

With `tempfile.TemporaryDirectory`, a forked child would delete its parent's folder on exit.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def temporary_folder() -> Iterator[Path]:
    creator = os.getpid()
    folder = Path(tempfile.mkdtemp(prefix="statix-"))
    try:
        yield folder
    finally:
        if os.getpid() == creator:
            shutil.rmtree(folder, ignore_errors=True)
