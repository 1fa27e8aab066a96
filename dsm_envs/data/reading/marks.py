"""Whether a stamp marks the start or the end of its interval, by the words of the file."""

import re
from typing import Literal

Marks = Literal["start", "end"] | None

_STARTS = re.compile(
    r"\b(start|begin|from|von\b|van\b|fra\b|från|desde|d[ée]but|ini[cz]io|anfang|alk[ua])"
)
_ENDS = re.compile(
    r"\b(end|ends|ending|ended|until|hasta|slutt?|sluttid|sluttidspunkt|slutdatum|eind|einde|fim)\b"
    r"|\b(end|eind)(time|date|zeit|datum|tijd)|(?<!woch)(?<!wochen)(?<!leg)ende\b"
    r"|(period|interval|hour)end|\b(loppu|koniec|konec)"
)
# These are also plain words, countries and zones: "converted to CET", "Time (FIN)".
_SHORT_ENDS = re.compile(r"\b(to|bis|tot|till?|fine?|he)\b")
_TITLE_ENDS = re.compile(
    r"\b(hour|period|interval)[- ]ending\b|\bend of (the |each )?(\w+ )?(hour|period|interval)\b"
)


def marks_in_name(name: str) -> Marks:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()
    # INTERVALSTARTTIME has no breaks.
    if _STARTS.search(words) or "starttime" in words:
        return "start"
    words = re.sub(r"(converted|rounded|adjusted|relative|according) to", "", words)
    bare = re.sub(r"[(\[].*?[)\]]", "", words)
    ends = _ENDS.search(words) or _SHORT_ENDS.search(bare) or re.search(r"\((to|bis)\)", words)
    return "end" if ends else None


def marks_in_title(title: str) -> Marks:
    return "end" if _TITLE_ENDS.search(title.lower()) else None
