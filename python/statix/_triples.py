"""Writes the triples of rdflib and pyoxigraph as N-Triples, for the Rust library to parse.

Neither package is imported, so their objects are recognised by duck typing. An rdflib triple is a
tuple of `str` subclasses. A pyoxigraph triple has the attributes `subject`, `predicate` and
`object`, and the `str` of each of its terms is already N-Triples.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from . import _blank_nodes

TRIPLES_IN_CHUNK = 1000
SPECIAL_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
SPECIAL_IN_TEXT = re.compile(r'[\x00-\x1f"\\]')
SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:(?P<slashes>//)?")


def is_triple(value: object) -> bool:
    """Whether `value` is a triple or a quad of either package."""
    if isinstance(value, tuple):
        return len(value) in (3, 4)
    return hasattr(value, "predicate")


def _escaped(special: re.Pattern[str], text: str) -> str:
    return special.sub(lambda match: f"\\u{ord(match.group()):04X}", text)


class Serialiser:
    """Serialises the graphs of one job, and remembers what to warn about.

    rdflib's serialiser is not used because it refuses invalid IRIs that its parsers accept.
    """

    def __init__(self, has_base: bool) -> None:
        self._has_base = has_base
        self._first_relative_iri: str | None = None

    def chunks(self, triples: Iterable[Any]) -> Iterator[bytes]:
        lines = map(self._line, triples)
        while text := "".join(itertools.islice(lines, TRIPLES_IN_CHUNK)):
            yield text.encode(errors="surrogatepass")

    def warnings(self) -> Iterator[str]:
        if self._first_relative_iri is not None and not self._has_base:
            yield (
                f"the triples have relative IRIs, such as {self._first_relative_iri!r:.80}, which "
                "were resolved against statix://input-N; choose their base with the option `base`"
            )

    def _line(self, triple: Any) -> str:
        if not is_triple(triple):
            raise TypeError(f"expected a triple, not {triple!r:.80}; several paths go in a list")
        # The `str` of a pyoxigraph triple is faster than a call for each term. It will not do for
        # blank nodes, as pyoxigraph allows labels that N-Triples does not.
        if isinstance(triple, tuple) or "_:" in (statement := str(triple)):
            statement = self._terms(triple)
        return f"{statement} .\n"

    def _terms(self, triple: Any) -> str:
        if isinstance(triple, tuple):
            return " ".join(map(self._term, triple[:3]))
        return self._terms((triple.subject, triple.predicate, triple.object))

    def _term(self, term: Any) -> str:
        if not isinstance(term, str):
            # This is a nested triple, or a term of pyoxigraph.
            if is_triple(term):
                return f"<<( {self._terms(term)} )>>"
            text = str(term)
            return _blank_nodes.encode(text[2:]) if text.startswith("_:") else text
        # Of rdflib's terms, a Literal has `datatype`, a BNode has `skolemize`, and all have `n3`.
        if hasattr(term, "datatype"):
            return self._literal(term)
        if hasattr(term, "skolemize"):
            return _blank_nodes.encode(str(term))
        if not hasattr(term, "n3") and not self._looks_like_iri(term):
            raise TypeError(
                f"a plain string in a triple must be an absolute IRI, not {term!r:.80}; "
                "use the terms of rdflib or pyoxigraph, or pass N-Triples as bytes"
            )
        return self._iri(str(term))

    def _literal(self, literal: Any) -> str:
        text = f'"{_escaped(SPECIAL_IN_TEXT, str(literal))}"'
        if literal.language:
            return f"{text}@{literal.language}"
        return f"{text}^^{self._iri(str(literal.datatype))}" if literal.datatype else text

    def _iri(self, iri: str) -> str:
        if self._first_relative_iri is None and not SCHEME.match(iri):
            self._first_relative_iri = iri
        return f"<{_escaped(SPECIAL_IN_IRI, iri)}>"

    def _looks_like_iri(self, text: str) -> bool:
        """Whether a plain string is meant as an IRI, and not as a literal or a blank node."""
        scheme = SCHEME.match(text)
        if scheme and scheme["slashes"]:
            return True
        if SPECIAL_IN_IRI.search(text) or text.startswith("_:"):
            return False
        return scheme is not None or self._has_base
