"""Workbooks and DataFrames, whose cells already have types."""

import datetime
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .header import Header, Row, find_header
from .limits import check_size
from .table import TEXT, Cells, Table, collect

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, SyntaxError, OSError, TypeError)


def read_workbook(path: Path, names: Sequence[str], notes: list[str]) -> list[Table]:
    """A table for each sheet that has the wanted columns."""
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we skip
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            check_size(str(path), "bytes", unpacked)
            sheets = load_workbook(file, read_only=True, data_only=True).worksheets
            return _read_sheets(path, sheets, names, notes)
    except _DAMAGE as error:
        raise ValueError(f"{path}: not a readable .xlsx workbook ({error})") from None


def _read_sheets(
    path: Path, sheets: Sequence[Any], names: Sequence[str], notes: list[str]
) -> list[Table]:
    tables, misses = [], []
    for sheet in sheets:
        source = f"{path}[{sheet.title}]" if len(sheets) > 1 else str(path)
        rows = _sheet_rows(sheet)
        header = find_header(rows, names)
        where = f"{source}, row {header.line}"
        if header.missing:
            misses.append((header, header.absence(where)))
        else:
            header.check(where)
            tables.append(collect(source, header, rows, None, notes))
    if not tables:
        raise max(misses, key=lambda miss: miss[0].rank)[1]
    notes.extend(
        f"{error}; the sheet was left out" for miss, error in misses if any(miss.matches.values())
    )
    return tables


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_as_text(value) for value in values]


def read_frame(frame: "DataFrame", source: str, names: Sequence[str]) -> Table:
    """The wanted columns of a DataFrame. A named index counts as a column; rows count from 0."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    labels = [
        f"{label[0]} ({label[-1]})" if isinstance(label, tuple) else str(label)
        for label in (*frame.columns, *levels)
    ]
    header = Header.of(0, labels, names)
    header.check(source)
    if frame.empty:
        raise ValueError(f"{source}: there are no rows of data")
    width = frame.shape[1]
    columns = {
        name: _cells(
            frame.iloc[:, i] if i < width else frame.index.get_level_values(levels[i - width])
        )
        for name, i in header.positions.items()
    }
    return Table(source, columns, header.labels, header.units, np.arange(len(frame)))


def _cells(column: "Series") -> Cells:
    if column.dtype.kind in "fb":
        return column.to_numpy(dtype=float, na_value=np.nan)
    cells = np.array([_as_text(value) for value in column], dtype=TEXT)
    cells[np.asarray(column.isna())] = ""
    return np.strings.strip(cells)


def _as_text(value: Any) -> str:
    """A typed cell as text that can be read in one way only."""
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = str(value)
    # 1.234 could be a thousand and more, and 1.2340 cannot.
    return (
        text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )
