"""Makes large inputs for the benchmarks out of small real graphs.

A graph is enlarged by repeating it with renamed instances, and can then be converted to other
formats. Each function writes one file, and returns its path.
"""

import gzip
import io
import math
import re
import subprocess
import tarfile
from collections import Counter
from pathlib import Path

from common.harness import RELEASE, ROOT, Argument, measure

NAMESPACE = re.compile(rb"<([^<>\s]*[/#])[^<>\s]*>")
MAX_PREFIXES = 100
# The namespaces are counted in this much of the start of a file.
NAMESPACE_SAMPLE_BYTES = 200 << 20


def pipe_through(source: Path, target: Path, *command: Argument) -> Path:
    """Run `command < source > target`."""
    with source.open("rb") as text, target.open("wb") as out:
        measure(*command, stdin=text, stdout=out)
    return target


def enlarge_ntriples(dump: Path, triples: int, path: Path) -> Path:
    """Repeat a dump until it has at least `triples` triples.

    Each subject gets the number of the copy as a suffix, also where it occurs as an object. Objects
    that are classes stay as they are, and so do literals. A large enough dump is only copied.
    """
    with (gzip.open if dump.suffix == ".gz" else open)(dump, "rb") as lines:
        rows = [line.split(b" ", 2) for line in lines if line.startswith((b"<", b"_"))]
    # The tail of a row is its object, followed by " .\n".
    classes = {tail for _, predicate, tail in rows if predicate.endswith(b"-ns#type>")}
    subjects = {subject for subject, _, _ in rows}

    def renamed(term: bytes, suffix: bytes) -> bytes:
        return term[:-1] + suffix + b">" if term.endswith(b">") else term + suffix

    # No valid UTF-8 has this byte. It marks the places of the suffix.
    placeholder = b"\xff"
    template = []
    for subject, predicate, tail in rows:
        object_term = tail[:-3]
        if object_term in subjects and tail not in classes:
            tail = renamed(object_term, placeholder) + b" .\n"
        template.append(b" ".join((renamed(subject, placeholder), predicate, tail)))
    between_suffixes = b"".join(template).split(placeholder)
    copy_count = math.ceil(triples / len(rows))
    with path.open("wb") as out:
        for copy in range(copy_count):
            suffix = b"c%d" % copy if copy_count > 1 else b""
            out.write(suffix.join(between_suffixes))
    return path


def as_turtle(lines: Path, path: Path, prefixed: bool) -> Path:
    """Convert N-Triples with serdi. If `prefixed`, the commonest namespaces get prefixes."""
    with lines.open("rb") as text:
        namespaces = Counter(
            NAMESPACE.findall(text.read(NAMESPACE_SAMPLE_BYTES if prefixed else 0))
        )
    # serdi takes the first prefix that fits, so the longest go first.
    names = sorted(
        (name for name, _ in namespaces.most_common(MAX_PREFIXES)), key=len, reverse=True
    )
    path.with_suffix(".head").write_bytes(
        b"".join(b"@prefix n%d: <%s> .\n" % pair for pair in enumerate(names))
    )
    script = 'cat "$0" - | serdi -l -i turtle -o turtle -'
    return pipe_through(lines, path, "sh", "-c", script, path.with_suffix(".head"))


def as_hdt(lines: Path, path: Path) -> Path:
    """Convert N-Triples with tools/hdt."""
    package: list[Argument] = ["--manifest-path", ROOT / "tools" / "hdt" / "Cargo.toml"]
    package += ["--target-dir", RELEASE.parent / "hdt", "--example", "to-hdt"]
    measure("cargo", "run", "--quiet", "--release", "--locked", *package, lines, path)
    return path


def enlarge_archive(archive: Path, copies: int, path: Path) -> Path:
    """Repeat a .tar.zst of RDF/XML files as a plain tar. Each copy gets another xml:base."""
    packed = io.BytesIO(subprocess.check_output(["zstd", "-dc", archive]))
    with tarfile.open(fileobj=packed) as source, tarfile.open(path, "w") as target:
        for copy in range(copies):
            for member in source.getmembers():
                if content := source.extractfile(member):
                    base = b"\\1copy%d/" % copy
                    text = re.sub(b'(xml:base="[^"]*)', base, content.read(), count=1)
                    header = tarfile.TarInfo(f"{copy}/{member.name}")
                    header.size = len(text)
                    target.addfile(header, io.BytesIO(text))
    return path
