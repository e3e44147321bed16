"""Finds out what kinds of things an RDF dump holds.

>>> import statix
>>> result = statix.infer(b"<a:ada> a <a:Person> ; <a:born> 1815 . <a:alan> <a:born> 1912 .")
>>> [(kind.name, kind.instances) for kind in result.types]
[('Person', 2)]
"""

from __future__ import annotations

import sys

from . import _native
from ._native import Error
from ._options import AssignOptions, CompleteOptions, InferOptions, ReadingOptions
from ._result import ClassMatch, Membership, Result, Type, Violation
from ._running import DataWarning, run_job
from ._sources import Source, StrPath
from ._temporary import temporary_folder

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

__all__ = [
    "ClassMatch",
    "CompleteOptions",
    "DataWarning",
    "Error",
    "InferOptions",
    "Membership",
    "ReadingOptions",
    "Result",
    "Source",
    "Type",
    "Violation",
    "assign",
    "complete",
    "infer",
]
__version__ = _native.VERSION


def infer(source: Source, **options: Unpack[InferOptions]) -> Result:
    """Discover the types and subtypes.

    `source` is a path, bytes, an open file, an rdflib or pyoxigraph graph, any iterable of their
    triples, or a list of those.

    >>> result = infer(b"<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .", memory="1G")
    >>> [row.instance for row in result.memberships()]
    ['a:ada', 'a:bath']
    """
    job = _native.Job(dict(options))
    return Result(job, run_job(job, job.infer, source, options.get("base")))


def complete(source: Source, **options: Unpack[CompleteOptions]) -> Result:
    """Find the type statements that the data lacks, among the classes that it already uses.

    >>> result = complete(b"<a:ada> a <a:Person> ; <a:born> 1815 . <a:alan> <a:born> 1912 .")
    >>> [(row.instance, row.type) for row in result.memberships()]
    [('a:alan', 'a:Person')]
    """
    job = _native.Job(dict(options))
    return Result(job, run_job(job, job.complete, source, options.get("base")))


def assign(source: Source, *, types: StrPath | Result, **options: Unpack[AssignOptions]) -> Result:
    """Give new data the types of a `.statix` file, or of a result of `infer`.

    >>> old = infer(b"<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .")
    >>> new = assign(b"<a:alan> <a:born> 1912 . <a:fugue> <a:tempo> 72 .", types=old)
    >>> [kind.name for kind in new.types], new.stats["untyped"]
    (['Thing (born)'], 1)
    """
    job = _native.Job(dict(options))
    with temporary_folder() as folder:
        if isinstance(types, Result):
            path: StrPath = folder / "types.statix"
            types.write(path)
        else:
            path = types
        report = run_job(job, lambda inputs: job.assign(path, inputs), source, options.get("base"))
        return Result(job, report)
