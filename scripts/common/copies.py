"""Makes a real graph larger, by copies with renamed instances, and writes it in each format."""

import gzip
import io
import re
import subprocess
import tarfile
from collections import Counter
from pathlib import Path

from common.harness import RELEASE, ROOT, Word, measure

NAMESPACE = re.compile(rb"<([^<>\s]*[/#])[^<>\s]*>")
MOST_PREFIXES = 100


def piped(source: Path, target: Path, *command: Word) -> Path:
    with source.open("rb") as text, target.open("wb") as out:
        measure(*command, stdin=text, stdout=out)
    return target


def of_lines(dump: Path, triples: int, path: Path) -> Path:
    """Subjects get the number of their copy, wherever they stand. Classes and literals stay."""
    with (gzip.open if dump.suffix == ".gz" else open)(dump, "rb") as lines:
        rows = [line.split(b" ", 2) for line in lines if line.startswith((b"<", b"_"))]
    classes = {rest for _, predicate, rest in rows if predicate.endswith(b"-ns#type>")}
    subjects = {row[0] for row in rows}

    def renamed(term: bytes, copy: bytes) -> bytes:
        return term[:-1] + copy + b">" if term.endswith(b">") else term + copy

    with path.open("wb") as out:
        for copy in (b"c%d" % number for number in range(-(-triples // len(rows)))):
            for subject, predicate, rest in rows:
                if rest[:-3] in subjects and rest not in classes:
                    rest = renamed(rest[:-3], copy) + b" .\n"
                out.write(b" ".join((renamed(subject, copy), predicate, rest)))
    return path


def as_turtle(lines: Path, path: Path, prefixed: bool) -> Path:
    """By serdi, with a prefix for each of the commonest namespaces or with none."""
    with lines.open("rb") as text:
        found = Counter(NAMESPACE.findall(text.read(200 << 20 if prefixed else 0)))
    # serdi takes the first prefix that fits, so the longest go first.
    names = sorted((name for name, _ in found.most_common(MOST_PREFIXES)), key=len, reverse=True)
    path.with_suffix(".head").write_bytes(
        b"".join(b"@prefix n%d: <%s> .\n" % pair for pair in enumerate(names))
    )
    script = 'cat "$0" - | serdi -l -i turtle -o turtle -'
    return piped(lines, path, "sh", "-c", script, path.with_suffix(".head"))


def as_hdt(lines: Path, path: Path) -> Path:
    package: list[Word] = ["--manifest-path", ROOT / "tools" / "hdt" / "Cargo.toml"]
    package += ["--target-dir", RELEASE.parent / "hdt", "--example", "to-hdt"]
    measure("cargo", "run", "--quiet", "--release", "--locked", *package, lines, path)
    return path


def of_archive(archive: Path, copies: int, path: Path) -> Path:
    """From a .tar.zst of RDF/XML files with an xml:base, which each copy changes."""
    packed = io.BytesIO(subprocess.check_output(["zstd", "-dc", archive]))
    with tarfile.open(fileobj=packed) as source, tarfile.open(path, "w") as target:
        for copy in range(copies):
            for member in source.getmembers():
                if content := source.extractfile(member):
                    base = b"\\1copy%d/" % copy
                    text = re.sub(b'(xml:base="[^"]*)', base, content.read(), count=1)
                    own = tarfile.TarInfo(f"{copy}/{member.name}")
                    own.size = len(text)
                    target.addfile(own, io.BytesIO(text))
    return path
