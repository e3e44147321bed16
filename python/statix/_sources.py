"""Turns whatever holds RDF into paths, or into chunks of bytes. It imports no RDF library."""

import io
import os
from collections.abc import Iterable, Iterator
from typing import IO, Any, TypeAlias

from . import _files
from ._triples import Serialiser, is_triple

StrPath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = StrPath | bytes | IO[bytes] | IO[str] | Iterable[Any]


def listed(source: Source) -> list[Source]:
    """A list is of sources, unless it is of triples."""
    if isinstance(source, list | tuple) and source and not is_triple(source[0]):
        return list(source)
    return [source]


def name(source: Source) -> str:
    file_name = getattr(source, "name", None)
    return file_name if isinstance(file_name, str) else f"the {type(source).__name__}"


def chunks(source: Any, serialiser: Serialiser) -> Iterator[bytes]:
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if hasattr(source, "read"):
        yield from _files.chunks(source)
    elif isinstance(source, Iterable):
        yield from serialiser.chunks(source)
    else:
        raise TypeError(f"expected a path, bytes, a file or a graph, not {type(source).__name__}")
