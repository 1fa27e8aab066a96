"""Users' files as text, whatever program saved them."""

import codecs
import gzip
import zlib
from pathlib import Path

from dsm_envs.core.errors import InputError

MAX_FILE_BYTES = 2**30

# UTF-32's marks begin with UTF-16's, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"PAR1": "a Parquet file",
}


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's Unicode text, unzipped if it is gzipped, with every line end as a newline."""
    return decode_text(read_bytes(path, max_bytes), path)


def decode_text(content: bytes, path: Path, notes: list[str] | None = None) -> str:
    """The text in the bytes of `path`. A code page is guessed only if `notes` can say so."""
    for signature, kind in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path}: this is {kind}, not text. Save it as text first.")
    try:
        text = _decode(content, notes)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not text in a known encoding. Save it as UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Check that it was saved completely.")
    return text


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's bytes, unzipped if it is gzipped."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if zipped else file).read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check or replace it.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than {max_bytes // 2**20} MB. Cut it to what you need.")
    return content


def _decode(content: bytes, notes: list[str] | None) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:1000]
    if head.count(0) > len(head) // 3:
        return content.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if notes is None:
            raise
        # Digits and separators are the same in every Windows code page; only names can differ.
        notes.append("Read the bytes that are not UTF-8 as Windows-1252, so names may look wrong.")
        return content.decode("utf-8", errors="dsm_envs.cp1252")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("dsm_envs.cp1252", _as_cp1252)
