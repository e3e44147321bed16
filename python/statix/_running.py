"""Runs a job on a thread, while the caller's own feeds it and takes Ctrl-C."""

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


def run(
    job: Job,
    work: Callable[[list[StrPath | Feed]], T],
    source: Source | None = None,
    base: str | None = None,
) -> T:
    serialiser = Serialiser(has_base=base is not None)
    inputs: list[StrPath | Feed] = []
    feeds: list[tuple[Feed, Source]] = []
    for single_source in [] if source is None else _sources.listed(source):
        if isinstance(single_source, str | os.PathLike):
            inputs.append(single_source)
        else:
            feed = Feed(_sources.name(single_source), _files.path_of(single_source))
            feeds.append((feed, single_source))
            inputs.append(feed)
    job.reset()
    with ThreadPoolExecutor(1, "statix") as pool:
        try:
            outcome = pool.submit(work, inputs)
            for feed, single_source in feeds:
                all(map(feed.put, _sources.chunks(single_source, serialiser)))
                feed.close()
            value = outcome.result()
        except BaseException:
            # This comes first, so that the job never takes a broken feed for a whole one.
            job.cancel()
            for feed, _ in feeds:
                feed.close()
            raise
    for message in [*serialiser.warnings(), *job.take_warnings()]:
        warnings.warn(message, DataWarning, stacklevel=3)
    return value
