"""`Result`, which `infer`, `complete` and `assign` return, and the records in it.

A *class* is stated in the data, and a *type* is discovered by statix. The list of types and the
statistics are parsed from a JSON report. The types of each instance may be too many for memory, so
they stay in the files of the Rust job, and are streamed from there.
"""

import html
import json
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from . import _blank_nodes
from ._native import Job, Rows
from ._running import run_job
from ._sources import StrPath
from ._temporary import temporary_folder


class Membership(NamedTuple):
    """An instance (an IRI, or `_:` and a label) and the IRI of one of its types."""

    instance: str
    type: str
    confidence: float


class Violation(NamedTuple):
    """An instance that breaks a constraint of its type's shape.

    `value` is the offending value in N-Triples syntax. If the number of values is wrong,
    `value_count` has that number instead. `type` is rdfs:Resource for the dump-wide shape.
    """

    instance: str
    type: str
    property: str
    incoming: bool
    constraint: str
    value: str | None
    value_count: int | None


_Row = TypeVar("_Row", Membership, Violation)


@dataclass(frozen=True)
class ClassMatch:
    """How well a type agrees with a class."""

    iri: str
    name: str
    source: str
    precision: float
    recall: float
    f1: float


@dataclass(frozen=True)
class Type:
    """A type, with the IRIs of its direct supertypes and the properties that set it apart."""

    iri: str
    name: str
    instances: int
    parents: tuple[str, ...] = ()
    distinctive: tuple[str, ...] = ()
    match: ClassMatch | None = None


def _parse_types(report: dict[str, Any]) -> Iterator[Type]:
    """The discovered types of a report or, after `complete`, the classes that it adds."""
    for entry, parent_indices in zip(report["types"], report["parents"], strict=True):
        yield Type(
            iri=entry["iri"],
            name=entry["name"],
            instances=entry["instances"],
            parents=tuple(report["types"][index]["iri"] for index in parent_indices),
            distinctive=tuple(entry["distinctive"]),
            match=ClassMatch(**entry["class"]) if entry["class"] else None,
        )
    for (iri, statements), name in zip(report["added"], report["added_names"], strict=True):
        yield Type(iri, name, statements)


def _read_rows(rows: Rows, row_type: type[_Row]) -> Iterator[_Row]:
    while batch := rows.take():
        for row in map(row_type._make, batch):
            if _blank_nodes.HEX_PREFIX in row.instance:
                row = row._replace(instance=_blank_nodes.decode(row.instance))
            yield row


def _stream(rows: Rows, row_type: type[_Row]) -> Iterator[_Row]:
    stream = _read_rows(rows, row_type)
    weakref.finalize(stream, rows.close)
    return stream


class Result:
    """The result of a job. It keeps files on disk until it is closed or garbage-collected.

    A pickled copy has `types` and `stats`, but cannot give memberships or write files.
    """

    types: list[Type]
    """The types, each followed by its subtypes. After `complete`, the classes that it adds."""
    stats: dict[str, Any]
    """The counts and costs, as --stats writes them."""

    def __init__(self, job: Job, report: str) -> None:
        parsed = json.loads(report)
        self.types = list(_parse_types(parsed))
        self.stats = parsed["stats"]
        self._job: Job | None = job
        weakref.finalize(self, job.close)

    def _job_with_files(self) -> Job:
        if self._job is None:
            raise ValueError(
                "this result was pickled or deep-copied, which keeps only `types` and `stats`; "
                "its memberships and files stay with the original, so call memberships() or "
                "write() on that, and pass on the rows or the paths"
            )
        return self._job

    def memberships(self) -> Iterator[Membership]:
        """Stream each instance's types or, after `complete`, its missing classes.

        `pandas.DataFrame(result.memberships())` makes a table of them.
        """
        return _stream(self._job_with_files().rows(), Membership)

    def violations(self) -> Iterator[Violation]:
        """Stream the instances that break their types' shapes, at the option `tolerance`."""
        return _stream(self._job_with_files().violations(), Violation)

    def write(
        self, *paths: StrPath, suspects: StrPath | None = None, violations: StrPath | None = None
    ) -> None:
        """Write files as -o does, by their endings. The keywords are the flags of their names."""
        job = self._job_with_files()
        run_job(job, lambda _: job.write(paths, suspects, violations))

    def close(self) -> None:
        """Delete the temporary files. `types` and `stats` stay."""
        if self._job is not None:
            self._job.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_job": None}

    def __copy__(self) -> "Result":
        """A shallow copy shares the files of the original, unlike a pickled one."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<statix.Result: {self.stats['instances']:,} instances, {len(self.types):,} types>"

    def _repr_html_(self) -> str | None:
        """The HTML report in a frame, which Jupyter shows for a result."""
        if self._job is None:
            # A notebook then shows the repr.
            return None
        with temporary_folder() as folder:
            page = folder / "report.html"
            self.write(page)
            text = html.escape(page.read_text(encoding="utf-8"))
        style = "width: 100%; height: 50em; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{text}"></iframe>'
