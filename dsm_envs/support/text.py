"""Users' files as text, whatever program saved them."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from dsm_envs.support.errors import InputError

MAX_FILE_BYTES = 2**30
# Real tables shrink to between a third and a thirtieth.
MAX_UNPACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 64 * 2**20

CHUNK_SIZE = 2**20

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
    text = open_text(read_bytes(path, max_bytes), path).read()
    return text.replace("\ufeff", "").rstrip("\x1a")


def open_text(
    content: bytes, path: Path, notes: list[str] | None = None, encoding: str | None = None
) -> TextIO:
    """The bytes of `path` as a stream, which spares a large file a second copy in memory.

    A code page is guessed only if `notes` can say so.
    """
    for signature, kind in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path}: this is {kind}, not text. Save it as text first.")
    marked = _marked_encoding(content)
    attempts = [(marked or encoding or "utf-8", "strict")]
    if notes is not None and not (marked or encoding):
        # Digits and separators are the same in every Windows code page; only names can differ.
        attempts.append(("utf-8", "dsm_envs.cp1252"))
    for name, errors in attempts:
        stream = io.TextIOWrapper(io.BytesIO(content), name, errors)
        if _is_text(stream, path):
            if notes is not None and errors != "strict":
                notes.append(
                    "Read the bytes that are not UTF-8 as Windows-1252. If names look wrong, "
                    "give --encoding."
                )
            stream.seek(0)
            return stream
    raise InputError(
        f"{path}: this is not text in {encoding or 'a known encoding'}. Save it as UTF-8."
    )


def chunks(stream: TextIO) -> Iterator[str]:
    return iter(lambda: stream.read(CHUNK_SIZE), "")


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's bytes, unzipped if it is gzipped. One over the limit is not kept in memory."""
    try:
        with path.open("rb") as file:
            check_unpacked_size(path, path.stat().st_size, path.stat().st_size, max_bytes)
            content = io.BytesIO()
            # A pipe has no size to ask for.
            while chunk := file.read(CHUNK_SIZE):
                content.write(chunk)
                check_unpacked_size(path, content.tell(), content.tell(), max_bytes)
        packed = content.getvalue()
        return _unzipped(path, packed, max_bytes) if packed.startswith(b"\x1f\x8b") else packed
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check or replace it.") from None


def check_unpacked_size(
    path: Path | str, packed_bytes: int, unpacked_bytes: int, max_bytes: int = MAX_FILE_BYTES
) -> None:
    if unpacked_bytes > max_bytes:
        raise InputError(f"{path}: larger than {max_bytes // 2**20:,} MB. Cut it to what you need.")
    if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_UNPACKING_RATIO * packed_bytes):
        raise InputError(
            f"{path}: unpacks to over {MAX_UNPACKING_RATIO} times its size. If it is sound, save "
            "it as plain text."
        )


def _unzipped(path: Path, packed: bytes, max_bytes: int) -> bytes:
    """Measured first, because the size that a gzip file states can be false."""
    with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
        while file.read(CHUNK_SIZE):
            check_unpacked_size(path, len(packed), file.tell(), max_bytes)
        size = file.tell()
        file.seek(0)
        return file.read(size)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:1000]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_text(stream: TextIO, path: Path) -> bool:
    blank = True
    try:
        for chunk in chunks(stream):
            if "\0" in chunk:
                raise InputError(f"{path}: this is not text, as it holds NUL. Save it as UTF-8.")
            blank = blank and not chunk.strip("\ufeff\x1a \t\n")
    except UnicodeError:
        return False
    if blank:
        raise InputError(f"{path}: the file is empty. Check that it was saved completely.")
    return True


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("dsm_envs.cp1252", _as_cp1252)
