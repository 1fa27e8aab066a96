"""Formats that the reader does not take, each named with the way in."""

import re

from dsm_envs.data.reading.request import Request

_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": ("an old Excel workbook (xls)", "pandas.read_excel"),
    b"%PDF": ("a PDF document", ""),
    b"\x89HDF": ("an HDF5 or NetCDF file", "pandas.read_hdf or xarray.open_dataset"),
    b"CDF\x01": ("a NetCDF file", "xarray.open_dataset"),
    b"CDF\x02": ("a NetCDF file", "xarray.open_dataset"),
    b"SQLite format 3": ("an SQLite database", "pandas.read_sql"),
    b"ARROW1": ("a Feather file", "pandas.read_feather"),
    b"\x93NUMPY": ("a NumPy file", "numpy.load"),
    b"MATLAB 5.0 MAT": ("a MATLAB file", "scipy.io.loadmat"),
    b"\xfd7zXZ": ("packed with xz", "pandas.read_csv"),
    b"BZh91AY": ("packed with bzip2", "pandas.read_csv"),
}
_OPEN_DOCUMENT = b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet"
_PADDING = b"\xef\xbb\xbf\xff\xfe\x1a \t\r\n"


def refuse_foreign(request: Request, content: bytes) -> None:
    if found := _format_of(content):
        name, function = found
        way_in = (
            f" Or load it in Python with {function}, and pass the pandas object or array in place "
            "of the path: {'table': series, 'unit': ...}."
        )
        raise request.error(
            f"this is {name}, which is not read. Export CSV instead.{way_in if function else ''}"
        )


def _format_of(content: bytes) -> tuple[str, str] | None:
    for signature, found in _SIGNATURES.items():
        if content.startswith(signature):
            return found
    if _OPEN_DOCUMENT in content[:100]:
        return "an OpenDocument workbook (ods)", "pandas.read_excel"
    # Without its NULs, the punctuation of UTF-16 reads like that of UTF-8.
    head = content[:2000].replace(b"\0", b"").lstrip(_PADDING).lower()
    tail = content[-2000:].replace(b"\0", b"").rstrip(_PADDING)
    # A table may have a line of JSON above it, so the end counts too.
    is_closed = tail.endswith((b"}", b"]")) or b"\n" not in tail or b'":' in tail[-200:]
    if re.match(rb'\{\s*["}]|\[\s*[-\d\[{"\]]', head) and is_closed:
        return "JSON", "pandas.read_json or pandas.json_normalize"
    if head.startswith(b"<") and (tail.endswith(b">") or head.startswith(b"<?xml")):
        is_page = re.search(rb"<(!doctype html|html|table)", head) and b"<workbook" not in head
        return ("a web page (HTML)", "pandas.read_html") if is_page else ("XML", "pandas.read_xml")
    return None
