"""The types of the keyword arguments of `infer`, `complete` and `assign`.

Each keyword means what the command's flag of the same name does, unless its docstring says
otherwise: `keep_going` is --keep-going. python/src/options.rs reads them.
"""

from typing import Literal, TypedDict

from ._sources import StrPath


class ReadingOptions(TypedDict, total=False):
    """The options that `infer`, `complete` and `assign` all take."""

    preset: Literal["wikidata"] | None
    format: str | None
    strict: bool
    keep_going: bool
    contexts: dict[str, StrPath]
    """Local copies of JSON-LD contexts, by their IRIs."""
    base: str | None
    type_predicate: str
    subclass_predicate: str
    language: str
    labels_from: StrPath | None
    memory: int | str | None
    """Bytes, or a size such as "4G"."""
    threads: int | None
    work: StrPath | None


class _MethodOptions(ReadingOptions, total=False):
    """The options that `infer` and `complete` share."""

    method: Literal["auto", "paper", "stated"]
    hints: StrPath | None
    sample: StrPath | None


class AssignOptions(ReadingOptions, total=False):
    """The options of `assign`, which `infer` has too."""

    tolerance: float | None
    check_shapes: bool
    """True puts a summary of the violations into `stats["validation"]`."""


class InferOptions(_MethodOptions, AssignOptions, total=False):
    """The options of `infer`."""

    values: bool
    """False is --no-values."""
    reduce: bool
    """False is --no-reduce."""
    top_level: bool
    similarity: Literal["cosine", "jaccard"]
    resolution: float


class CompleteOptions(_MethodOptions, total=False):
    """The options of `complete`."""

    min_confidence: float
    top: int | None
    objects: bool
    entailed: bool
    """False is --no-entailed."""
