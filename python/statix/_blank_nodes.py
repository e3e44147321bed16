"""Encodes the labels of blank nodes that N-Triples does not allow, and decodes them in results.

Graphs reach the Rust library as N-Triples, but rdflib takes any string as a label. An invalid label
is written in hexadecimal: "a b" becomes `_:statix-hex-612062`.
"""

import re

HEX_PREFIX = "statix-hex-"
# The characters are those of the N-Triples grammar, except U+2040, which the Rust reader reserves.
FIRST_CHARACTERS = (
    r"A-Za-z0-9_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
LATER_CHARACTERS = rf"{FIRST_CHARACTERS}\-\u00b7\u0300-\u036f\u203f"
VALID_LABEL = re.compile(rf"[{FIRST_CHARACTERS}](?:\.?[{LATER_CHARACTERS}])*")
# With several documents, the library puts "d1-", "d2-" and so on before the labels of each.
ENCODED_NODE = re.compile(rf"(?P<start>_:(?:d\d+-)?){HEX_PREFIX}(?P<hex>(?:[0-9a-f]{{2}})*)")


def encode(label: str) -> str:
    """The blank node with this label, as a term of N-Triples."""
    if VALID_LABEL.fullmatch(label) and HEX_PREFIX not in label:
        return f"_:{label}"
    return f"_:{HEX_PREFIX}{label.encode(errors='surrogatepass').hex()}"


def decode(instance: str) -> str:
    """Undo `encode` on an instance of a result. Any other instance is returned as it is."""
    encoded = ENCODED_NODE.fullmatch(instance)
    if not encoded:
        return instance
    try:
        return encoded["start"] + bytes.fromhex(encoded["hex"]).decode(errors="surrogatepass")
    except UnicodeDecodeError:
        # `encode` cannot have made this label, so it was like this in an input file.
        return instance
