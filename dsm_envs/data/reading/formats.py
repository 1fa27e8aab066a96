"""Delimited text, workbooks, Parquet files, pandas objects and arrays, each as a `Table`."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsm_envs.data.reading.cells import trimmed
from dsm_envs.data.reading.delimited import read_delimited
from dsm_envs.data.reading.foreign import refuse_foreign
from dsm_envs.data.reading.request import Request
from dsm_envs.data.reading.table import Column, Table, check_size, name_columns
from dsm_envs.data.reading.workbook import read_workbook
from dsm_envs.support.errors import InputError, require_extra
from dsm_envs.support.text import check_unpacked_size, open_text, read_bytes


def read_table(request: Request) -> Table:
    """The source's cells, without empty rows."""
    source = request.source
    content = b"" if source.path is None else read_bytes(source.path)
    refuse_foreign(request, content)
    if content.startswith(b"PK\x03\x04"):
        table = read_workbook(request, content)
    elif source.sheet is not None:
        raise request.error(f"this is no workbook. Leave out {request.option('sheet')}.")
    elif isinstance(source.table, np.ndarray):
        table = _from_frame(request, _array_as_frame(request, source.table))
    elif source.path is None:
        table = _from_frame(request, source.table)
    elif content.startswith(b"PAR1"):
        table = _from_parquet(request, content)
    else:
        text = open_text(content, source.path, request.notes, source.encoding)
        table = read_delimited(request, text)
    filled = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns:
        if not filled.all():
            filled |= column.where(bool)
    if not filled.any():
        raise request.error("there are no rows of data. Check that it was saved completely.")
    # Where a frame's rows are counted off from a start, an empty one is a missing value.
    return table if request.source.start and not table.separator else table.keep(filled)


def _array_as_frame(request: Request, array: Any) -> Any:
    """Time runs down the rows. Columns are homes, or else the slots of a day."""
    step_minutes = request.source.step_minutes
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise request.error(
            f"it has the shape {array.shape} and the type {array.dtype}. Give numbers as [times] "
            "or [times, homes], or make it a pandas object."
        )
    if request.source.start is None or step_minutes is None:
        raise request.error("it has no times. Give 'start' and 'step_minutes' beside it.")
    if array.ndim == 2 and array.shape[1] * step_minutes == 1440:
        if request.per_home:
            raise request.error(
                f"its {array.shape[1]} columns may be homes or the slots of a day. For days give "
                "array.ravel(), and for homes pandas.DataFrame(array)."
            )
        array = array.ravel()
    frame = pd.DataFrame(array.astype(float))
    return frame.add_prefix("series ") if frame.shape[1] > 1 else frame.rename(columns={0: "value"})


def _from_frame(request: Request, frame: Any) -> Table:
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    check_size(request, *frame.shape)
    index = frame.index
    levels = [
        (name or "time", index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name or not pd.api.types.is_integer_dtype(index.get_level_values(level))
    ]
    named = levels + [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    names = name_columns([str(name) for name, _ in named], len(named))
    columns = [_typed(request, name, cells) for name, (_, cells) in zip(names, named, strict=True)]
    return Table(columns, np.arange(len(frame), dtype=np.int32) + 1)


class _NumberTexts(Sequence[str]):
    """Numbers written out only when asked, since a float column can hold millions."""

    def __init__(self, numbers: Any) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        number = self._numbers[index]
        return "" if number != number else f"{number:.15g}"


def _typed(request: Request, name: str, cells: Any) -> Column:
    try:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        raise request.error(f"the column '{name}' holds lists or objects. Drop it.") from None
    codes = codes.astype(np.int32)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        numbers = distinct.to_numpy(dtype=float, na_value=np.nan)
        return Column(name, _NumberTexts(numbers), codes, numbers)
    return Column(name, ["" if pd.isna(cell) else trimmed(str(cell)) for cell in distinct], codes)


def _from_parquet(request: Request, content: bytes) -> Table:
    parquet = require_extra("pyarrow.parquet", "files", f"{request.source.label}: reading Parquet")
    try:
        facts = parquet.read_metadata(io.BytesIO(content))
        groups = [facts.row_group(index) for index in range(facts.num_row_groups)]
        parts = [group.column(i) for group in groups for i in range(group.num_columns)]
        check_size(request, facts.num_rows, facts.num_columns)
        # A cell can hold a list.
        check_size(request, sum(part.num_values for part in parts), 1)
        unpacked_bytes = sum(part.total_uncompressed_size for part in parts)
        check_unpacked_size(request.source.label, len(content), unpacked_bytes)
        # As dictionaries, so that a text which stands in every row is held once.
        texts = {part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=sorted(texts))
        frame = file.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # pyarrow has no common base for what a damaged file raises
        raise request.error(f"a damaged Parquet file ({error}). Export it again.") from None
    return _from_frame(request, frame)
