"""What the job needs of an open file."""

import re
from collections.abc import Iterator
from typing import Any

CHUNK = 256 << 10
DECLARED_ENCODING = re.compile(r"""\A(\ufeff?\s*<\?xml\s[^>]*?encoding\s*=\s*["'])[^"'>]*""")


def chunks(file: Any) -> Iterator[bytes]:
    """Text comes as UTF-8, and its XML declaration says so, lest it be decoded a second time."""
    chunk = file.read(CHUNK)
    if isinstance(chunk, str):
        # A short read may end within the declaration.
        while 0 < len(chunk) < CHUNK and ">" not in chunk and (more := file.read(CHUNK)):
            chunk += more
        chunk = DECLARED_ENCODING.sub(r"\1UTF-8", chunk)
    while chunk:
        yield chunk.encode(errors="surrogatepass") if isinstance(chunk, str) else bytes(chunk)
        chunk = file.read(CHUNK)
