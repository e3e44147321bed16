"""Carries any label of a blank node through N-Triples, which allows only some."""

import re

HEX_PREFIX = "statix-hex-"
# These are from the N-Triples grammar, less U+2040, which the reader reserves.
FIRST_CHARACTERS = (
    r"A-Za-z0-9_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
LATER_CHARACTERS = rf"{FIRST_CHARACTERS}\-\u00b7\u0300-\u036f\u203f"
VALID_LABEL = re.compile(rf"[{FIRST_CHARACTERS}](?:\.?[{LATER_CHARACTERS}])*")
ENCODED_NODE = re.compile(rf"(?P<start>_:(?:d\d+-)?){HEX_PREFIX}(?P<hex>(?:[0-9a-f]{{2}})*)")


def encode(label: str) -> str:
    """The node in N-Triples."""
    if VALID_LABEL.fullmatch(label) and HEX_PREFIX not in label:
        return f"_:{label}"
    return f"_:{HEX_PREFIX}{label.encode(errors='surrogatepass').hex()}"


def decode(instance: str) -> str:
    """The instance, with the label that it had before `encode`."""
    encoded = ENCODED_NODE.fullmatch(instance)
    if not encoded:
        return instance
    try:
        return encoded["start"] + bytes.fromhex(encoded["hex"]).decode(errors="surrogatepass")
    except UnicodeDecodeError:
        # A file had this label, so it is not one of ours.
        return instance
