"""Cells as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .layout import Layout
from .table import TEXT, Cells, Table, blank

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+(?:[{mark}]\d*)?)"
    )
    for mark, group in (".,", ",.")
}
_GROUPING = {mark: re.compile(rf"[^\d{mark}eE+-]") for mark in ".,"}
_SWITCH = {"true": "1", "false": "0"}
_NAME = {".": "point", ",": "comma"}
_CUSTOMS: dict[str | None, str] = {",": ".", ";": ","}  # the mark that goes with a delimiter


class NotANumber(ValueError):
    """A cell holds other text where a number should be."""


def holds_numbers(table: Table, name: str) -> bool:
    """Whether a column holds plain numbers, judged by its first value."""
    cells = table.columns[name]
    if cells.dtype != TEXT:
        return True
    filled = np.flatnonzero(~blank(cells))
    return not len(filled) or bool(_marks(cells[filled[0]]))


def parse_numbers(table: Table, names: Sequence[str], layout: Layout) -> dict[str, Array]:
    """The columns `names` as floats, with NaN for an empty cell.

    A cell such as 1,5 or 0.125 shows the decimal mark, and 1,234 does not. A column that shows none
    follows the other columns, or else the custom of its kind of file.
    """
    texts = [name for name in names if table.columns[name].dtype == TEXT]
    shown = {name: layout.decimal or _shown_mark(table.columns[name]) for name in texts}
    in_file = {mark for mark in shown.values() if mark}
    common = in_file.pop() if len(in_file) == 1 else None
    custom = _CUSTOMS.get(table.delimiter)
    columns = {}
    for name in names:
        values = table.columns[name]
        if name in texts:
            mark = shown[name] or common or custom or "."
            # Whole thousands beside columns of decimals are usual, if one program wrote them all.
            usual = table.delimiter and common and not shown[name] and custom in (None, common)
            if not (layout.decimal or usual):
                _check_thousands(table, name, mark)
            values = _convert(table, name, mark)
        if (infinite := np.isinf(values)).any():
            raise table.fault(infinite.argmax(), name, "is not a finite number")
        columns[name] = values
    return columns


def non_numbers(cells: Cells) -> list[str]:
    """The distinct texts among `cells` that are no numbers."""
    return [c for c in dict.fromkeys(map(str, cells[~blank(cells)].tolist())) if not _marks(c)]


def _plain(cell: str) -> str:
    return _SWITCH.get(cell.lower(), cell.replace("−", "-").removeprefix("'"))


def _marks(cell: str) -> list[str]:
    """The decimal marks under which `cell` is a number."""
    plain = _plain(cell)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(plain)]


def _holding(cells: Cells, *signs: str) -> Cells:
    """The rows of the cells that hold any of `signs`."""
    return np.flatnonzero(np.any([np.strings.find(cells, sign) >= 0 for sign in signs], axis=0))


def _shown_mark(cells: Cells) -> str | None:
    for row in _holding(cells, ".", ","):
        if len(marks := _marks(cells[row])) == 1:
            return marks[0]
    return None


def _check_thousands(table: Table, name: str, mark: str) -> None:
    """Refuse to read 20,125 as twenty thousand, unless a cell such as 1,234.5 sets the example."""
    cells, other = table.columns[name], "," if mark == "." else "."
    rows = _holding(cells, other)
    ambiguous = next((row for row in rows if len(_marks(cells[row])) == 2), None)
    if ambiguous is not None and not any(_marks(cells[row]) == [mark] for row in rows):
        cause = f"is ambiguous: the {_NAME[other]} may mark decimals or thousands"
        raise table.fault(ambiguous, name, f"{cause}; set decimal (--decimal) to '.' or ','")


def _convert(table: Table, name: str, mark: str) -> Array:
    cells = table.columns[name]
    filled = np.flatnonzero(~blank(cells))
    values = np.full(len(cells), np.nan)
    # Most columns hold nothing but digits, signs and the mark, and convert in one go.
    if not np.strings.str_len(np.strings.lstrip(cells[filled], "0123456789+-eE" + mark)).any():
        try:
            values[filled] = np.strings.replace(cells[filled], mark, ".").astype(float)
            return values
        except ValueError:
            pass
    for row in filled:
        plain, own = _plain(cells[row]), mark
        if not _NUMBER[mark].fullmatch(plain):
            marks = _marks(plain)
            # A sheet's typed numbers have a point, whatever mark the text beside them has.
            if table.delimiter or not marks:
                detail = f" with a decimal {_NAME[mark]}" if marks else ""
                raise NotANumber(table.fault(row, name, f"is not a number{detail}; correct it"))
            own = marks[0]
        values[row] = float(_GROUPING[own].sub("", plain).replace(own, "."))
    return values
