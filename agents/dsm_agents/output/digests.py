"""A short stand-in for a setting that is too long to show, such as a list of households."""

import hashlib

_OPENING_CHARACTERS = 40


def in_brief(value: object, text: str) -> str:
    """A list's length or else how `text` opens, with a digest that tells it from others."""
    what = f"{len(value):,} listed" if isinstance(value, list) else f"{text[:_OPENING_CHARACTERS]}…"
    # A file's name need not be valid Unicode.
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
    return f"{what} (sha256 {digest[:12]})"
