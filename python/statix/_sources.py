"""Tells apart the kinds of *source*, the first argument of `infer`, `complete` and `assign`.

The Rust library opens a path by itself. Any other source is turned into chunks of bytes here.
"""

import io
import os
from collections.abc import Iterable, Iterator
from typing import IO, Any, TypeAlias

from . import _files
from ._triples import Serialiser, is_triple

StrPath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = StrPath | bytes | IO[bytes] | IO[str] | Iterable[Any]


def as_list(source: Source) -> list[Source]:
    """The single sources in `source`. A list of triples is one source, and not several."""
    if isinstance(source, list | tuple) and source and not is_triple(source[0]):
        return list(source)
    return [source]


def display_name(source: Source) -> str:
    """What messages call a source: its file name, or else something like "the bytes"."""
    file_name = getattr(source, "name", None)
    return file_name if isinstance(file_name, str) else f"the {type(source).__name__}"


def chunks(source: Any, serialiser: Serialiser) -> Iterator[bytes]:
    """The content of a source that is not a path. A graph is serialised as N-Triples."""
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if hasattr(source, "read"):
        yield from _files.chunks(source)
    elif isinstance(source, Iterable):
        yield from serialiser.chunks(source)
    else:
        raise TypeError(f"expected a path, bytes, a file or a graph, not {type(source).__name__}")
