"""Reads a Python file object for the Rust library: its content as bytes, and its path.

The path matters because relative IRIs in a file are resolved against the file's URL.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CHUNK_SIZE = 256 << 10
DECLARED_ENCODING = re.compile(r"""\A(\ufeff?\s*<\?xml\s[^>]*?encoding\s*=\s*["'])[^"'>]*""")


def chunks(file: Any) -> Iterator[bytes]:
    """The content of a binary or text file, in chunks.

    Text is encoded as UTF-8. If it has an XML declaration, that is changed to say so, or the
    library would decode the bytes by the file's original encoding.
    """
    chunk = file.read(CHUNK_SIZE)
    if isinstance(chunk, str):
        # A short read may end within the declaration.
        while 0 < len(chunk) < CHUNK_SIZE and ">" not in chunk and (more := file.read(CHUNK_SIZE)):
            chunk += more
        chunk = DECLARED_ENCODING.sub(r"\1UTF-8", chunk)
    while chunk:
        yield chunk.encode(errors="surrogatepass") if isinstance(chunk, str) else bytes(chunk)
        chunk = file.read(CHUNK_SIZE)


def path_of(file: Any) -> Path | None:
    """The path of an open file, or None. An archive member or an upload has a name but no path."""
    name = _name(file) if hasattr(file, "read") else None
    # A name in angle brackets, such as "<stdin>", is not a path.
    if not name or (name.startswith("<") and name.endswith(">")):
        return None
    path = Path(name)
    try:
        descriptor = file.fileno()
    except (AttributeError, OSError, ValueError):
        return path if path.is_absolute() and os.path.exists(path) else None
    if path.is_absolute() or _is_same_file(path, descriptor):
        return path
    # The working directory has changed since the file was opened.
    path = Path(os.path.realpath(f"/proc/self/fd/{descriptor}"))
    return path if _is_same_file(path, descriptor) else None


def _name(file: Any) -> str | None:
    # Before Python 3.13, bz2 and lzma do not pass on the name of the file that they wrap.
    binary = getattr(file, "buffer", file)
    for layer in file, getattr(binary, "_fp", None):
        name = getattr(layer, "name", None)
        if isinstance(name, str | bytes | os.PathLike):
            return os.fsdecode(name)
    return None


def _is_same_file(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError:
        return False
