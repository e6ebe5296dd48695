"""Workbooks and DataFrames, whose cells already have types."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from .body import read_sections
from .header import NEAR, Header, Row, find_header
from .layout import Layout, check_size
from .losses import Caution
from .table import TEXT, Cells, Table
from .tags import wanted_columns

if TYPE_CHECKING:
    from pandas import DataFrame, Series

SHEET_LEFT_OUT = "the sheet was left out"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, SyntaxError, OSError, TypeError)
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def read_workbook(path: Path, layout: Layout) -> list[Table]:
    """A table for each sheet that has the wanted columns."""
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we skip
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            check_size(str(path), "bytes", unpacked)
            sheets = load_workbook(_transitional(file), read_only=True, data_only=True).worksheets
            if not sheets:
                raise KeyError("it has no sheet of cells")
            return _read_sheets(path, sheets, layout)
    except _DAMAGE as error:
        raise ValueError(f"{path}: not a readable .xlsx workbook ({error})") from None


def _transitional(file: IO[bytes]) -> IO[bytes]:
    """A Strict Open XML workbook under the usual namespaces, which alone openpyxl knows."""
    book = zipfile.ZipFile(file)
    if not any(_STRICT.search(book.read(n)) for n in book.namelist() if n.endswith(".rels")):
        return file
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as usual:
        for name in book.namelist():
            part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", book.read(name))
            usual.writestr(name, part)
    return copy


def _read_sheets(path: Path, sheets: Sequence[Any], layout: Layout) -> list[Table]:
    tables, misses, shown = [], [], False
    for sheet in sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible"):
        source = f"{path}[{sheet.title}]" if len(sheets) > 1 else str(path)
        rows = _sheet_rows(sheet)
        header = find_header(rows, layout.names, layout.depth)
        where = f"{source}, row {header.line}"
        if header.missing:
            misses.append((header, header.absence(where)))
        elif shown and sheet.sheet_state != "visible":
            layout.notes.append(f"{source} is hidden, and was left out; to read it, unhide it")
        else:
            tables += read_sections(source, header, rows, None, layout)
            shown = sheet.sheet_state == "visible"
    if not tables:
        raise max(misses, key=lambda miss: miss[0].rank)[1]
    for miss, error in misses:
        if any(miss.matches.values()):
            batch = 2 * len(miss.missing) < len(layout.names)  # most likely, with a name mistyped
            layout.notes.append((Caution if batch else str)(f"{error}; {SHEET_LEFT_OUT}"))
    return tables


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_as_text(value) for value in values]


def read_frame(frame: "DataFrame", source: str, layout: Layout) -> list[Table]:
    """The wanted columns of a DataFrame. A named index counts as a column; rows count from 0."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    labels = [
        f"{label[0]} ({label[-1]})" if isinstance(label, tuple) else str(label)
        for label in (*frame.columns, *levels)
    ]
    header = Header.of(0, labels, layout.names)
    flat = frame.reset_index(levels)
    flat = flat.iloc[:, np.roll(np.arange(len(labels)), -len(levels))]  # the index goes last
    top = [list(map(_as_text, row)) for row in flat.head(NEAR).itertuples(index=False)]
    replace(header, below=top).check(source)
    if frame.empty:
        raise ValueError(f"{source}: there are no rows of data")
    cells = {i: _cells(flat.iloc[:, i]) for i in wanted_columns(header, layout, top[0])}
    columns, rows = {name: cells[i] for name, i in header.positions.items()}, np.arange(len(frame))
    return [Table(source, f"{source}, row", rows, header, cells, columns, header.units)]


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
    if type(value) is datetime.datetime and value.year in (1900, 1904):
        value -= _DAY_ZERO[value.year]  # A spreadsheet's time of a day or more comes as a date.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = str(value)
    # 1.234 could be a thousand and more, and 1.2340 cannot.
    return (
        text + "0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )
