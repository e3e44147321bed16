"""Turns whatever holds RDF into paths, or into chunks of bytes. It imports no RDF library."""

import io
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any, TypeAlias

from . import _files

StrPath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = StrPath | bytes | IO[bytes] | IO[str] | Iterable[Any]

TRIPLES_IN_CHUNK = 1000
SPECIAL_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
SPECIAL_IN_TEXT = re.compile(r'[\x00-\x1f"\\]')
PLAIN_LABEL = re.compile(r"[A-Za-z0-9]+")


def _is_triple(value: object) -> bool:
    if isinstance(value, tuple):
        return len(value) in (3, 4)
    return hasattr(value, "predicate")


def listed(source: Source) -> list[Source]:
    """A list is of sources, unless it is of triples."""
    if isinstance(source, list | tuple) and source and not _is_triple(source[0]):
        return list(source)
    return [source]


def name(source: Source) -> str:
    file_name = getattr(source, "name", None)
    return file_name if isinstance(file_name, str) else f"the {type(source).__name__}"


def chunks(source: Any) -> Iterator[bytes]:
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if hasattr(source, "read"):
        yield from _files.chunks(source)
    elif isinstance(source, Iterable):
        lines = map(_line, source)
        while text := "".join(itertools.islice(lines, TRIPLES_IN_CHUNK)):
            yield _encoded(text)
    else:
        raise TypeError(f"expected a path, bytes, a file or a graph, not {type(source).__name__}")


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _line(triple: Any) -> str:
    if not _is_triple(triple):
        raise TypeError(f"expected a triple, not {triple!r:.80}; several paths go in a list")
    if isinstance(triple, tuple):
        return " ".join(map(_term, triple[:3])) + " .\n"
    # pyoxigraph writes its quads as N-Quads, which spares a call for each term.
    return f"{triple} .\n"


def _escaped(special: re.Pattern[str], text: str) -> str:
    return special.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


def _term(term: Any) -> str:
    """rdflib's own serialiser refuses the invalid IRIs that its parsers take."""
    if not isinstance(term, str):
        return str(term)
    if hasattr(term, "datatype"):
        literal: Any = term
        text = f'"{_escaped(SPECIAL_IN_TEXT, str(term))}"'
        if literal.language:
            return f"{text}@{literal.language}"
        return f"{text}^^{_term(literal.datatype)}" if literal.datatype else text
    if hasattr(term, "skolemize"):
        return f"_:{term}" if PLAIN_LABEL.fullmatch(term) else f"_:x-{_encoded(term).hex()}"
    return f"<{_escaped(SPECIAL_IN_IRI, str(term))}>"
