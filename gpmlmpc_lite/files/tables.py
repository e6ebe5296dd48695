"""Tables as CSV and JSON, in which users' text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .atomic import PathLike, write_atomically

Row = Mapping[str, Any]
_FORMULA_SIGNS = ("=", "+", "-", "@")


def columns_of(rows: Iterable[Row]) -> list[str]:
    """Every key of `rows`, in order of first appearance."""
    return list(dict.fromkeys(name for row in rows for name in row))


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON: arrays become lists, NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_table(path: PathLike, rows: Iterable[Row], *, digits: int | None = None) -> None:
    """Write `rows` as CSV, atomically. None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers keep every
    digit, unless `digits` says how many significant ones to keep.
    """
    rows = list(rows)
    names = columns_of(rows)
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(_cell(name, digits) for name in names)
    writer.writerows([_cell(row.get(name), digits) for name in names] for row in rows)
    text = buffer.getvalue()
    # Without the byte-order mark, Excel shows °C as Â°C.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cell(value: Any, digits: int | None) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return value if digits is None else f"{value:.{digits}g}"
    if value is None or isinstance(value, int):
        return value
    text = str(value)
    risky = text.lstrip().startswith(_FORMULA_SIGNS) or text.startswith(("\t", "\r"))
    return "'" + text if risky else text
