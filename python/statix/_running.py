"""Runs a call of the Rust library on a second thread.

The calling thread stays in Python. So it can take Ctrl-C, and can read the sources that are not
paths, such as open files and graphs. It sends the bytes of each to the job through a `Feed`.
"""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from . import _files, _sources
from ._native import Feed, Job
from ._sources import Source, StrPath
from ._triples import Serialiser

T = TypeVar("T")


class DataWarning(UserWarning):
    """Something that may affect the result, such as a skipped line."""


def run_job(
    job: Job,
    call: Callable[[list[StrPath | Feed]], T],
    source: Source | None = None,
    base: str | None = None,
) -> T:
    """Return what `call`, a method of `job`, gives for the inputs in `source`.

    `base` is the option of that name. The job's warnings are issued as `DataWarning`s at the end.
    """
    serialiser = Serialiser(has_base=base is not None)
    inputs: list[StrPath | Feed] = []
    feeds: list[tuple[Feed, Source]] = []
    for single_source in [] if source is None else _sources.as_list(source):
        if isinstance(single_source, str | os.PathLike):
            inputs.append(single_source)
        else:
            feed = Feed(_sources.display_name(single_source), _files.path_of(single_source))
            feeds.append((feed, single_source))
            inputs.append(feed)
    job.reset()
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="statix") as pool:
        try:
            future = pool.submit(call, inputs)
            for feed, single_source in feeds:
                for chunk in _sources.chunks(single_source, serialiser):
                    is_still_read = feed.put(chunk)
                    if not is_still_read:
                        break
                feed.close()
            value = future.result()
        except BaseException:
            # The job is cancelled first, or it would take a closed feed for a complete input.
            job.cancel()
            for feed, _ in feeds:
                feed.close()
            raise
    for message in [*serialiser.warnings(), *job.take_warnings()]:
        warnings.warn(message, DataWarning, stacklevel=3)
    return value
