"""What a job has found."""

import html
import json
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import _blank_nodes
from ._native import Job, Rows
from ._running import run
from ._sources import StrPath
from ._temporary import temporary_folder


class Membership(NamedTuple):
    """`instance` is an IRI, or `_:` and a label. `type` is an IRI."""

    instance: str
    type: str
    confidence: float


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


def _types(report: dict[str, Any]) -> Iterator[Type]:
    for entry, parents in zip(report["types"], report["parents"], strict=True):
        above = tuple(report["types"][parent]["iri"] for parent in parents)
        match = entry["class"] and ClassMatch(**entry["class"])
        marks = tuple(entry["distinctive"])
        yield Type(entry["iri"], entry["name"], entry["instances"], above, marks, match)
    for (iri, statements), name in zip(report["added"], report["added_names"], strict=True):
        yield Type(iri, name, statements)


def _stream(rows: Rows) -> Iterator[Membership]:
    while batch := rows.take():
        for row in map(Membership._make, batch):
            if _blank_nodes.HEX_PREFIX in row.instance:
                row = row._replace(instance=_blank_nodes.decode(row.instance))
            yield row


class Result:
    """The result of a job. It is on disk, until it is closed or collected.

    A pickled copy has `types` and `stats`, but cannot give memberships or write files.
    """

    types: list[Type]
    """Each is followed by its subtypes. After `complete`, they are the classes that it adds."""
    stats: dict[str, Any]
    """The counts and costs, as --stats writes them."""

    def __init__(self, job: Job, report: str) -> None:
        parsed = json.loads(report)
        self.types = list(_types(parsed))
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
        rows = self._job_with_files().rows()
        stream = _stream(rows)
        weakref.finalize(stream, rows.close)
        return stream

    def write(self, *paths: StrPath, suspects: StrPath | None = None) -> None:
        """Write files as -o does, by their endings. `suspects` is for `complete`."""
        job = self._job_with_files()
        run(job, lambda _: job.write(paths, suspects))

    def close(self) -> None:
        """Delete the temporary files. `types` and `stats` stay."""
        if self._job is not None:
            self._job.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_job": None}

    def __copy__(self) -> "Result":
        """Unlike a pickled copy, it shares the files."""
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
        if self._job is None:
            # A notebook then shows the repr.
            return None
        with temporary_folder() as folder:
            page = folder / "report.html"
            self.write(page)
            text = html.escape(page.read_text(encoding="utf-8"))
        style = "width: 100%; height: 50em; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{text}"></iframe>'
