"""Cells as numbers, and the words, placeholders and codes that mean no reading."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..checks import Array
from .layout import Layout
from .table import TEXT, Cells, Table, blank
from .units import words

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
NO_READING = np.inf  # Unlike an empty cell, it ends a value that is held. No file may hold it.
QUALITY = re.compile(r"\b(valid(ity)?|qual(ity|ität)?|status|flags?|questionable|gültig(keit)?)\b")
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
_PLACEHOLDERS = (-1, -99, -99.9, -127, -32768, 32767, 65535, *_NINES, *(-n for n in _NINES))
_MOST_CODES = 10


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


def read_values(table: Table, times: Sequence[str], layout: Layout) -> dict[str, Array]:
    """The columns `times` and the table's values as floats, with `NO_READING` where it says so."""
    invalid = np.zeros(len(table.lines), dtype=bool)
    for name, good in layout.valid.items():
        codes, rows = np.unique(table.columns[name], return_inverse=True)
        invalid |= ~np.array([bool(_forms(code) & _forms(*good)) for code in codes])[rows]
        if invalid.all() and len(invalid):
            raise table.fault(0, name, "is not listed in valid (--valid), and no row is left")
    missing = _forms(*layout.missing)
    absent = {name: invalid for name in layout.values if name in table.columns}
    for name in absent:
        cells = table.columns[name]
        plain = np.strings.lower(cells.astype(TEXT)) if layout.missing else cells
        absent[name] = np.any([invalid, *(plain == str(mark) for mark in missing)], axis=0)
        table = table.adding(name, np.where(absent[name], "" if cells.dtype == TEXT else 0, cells))
    columns = parse_numbers(table, [*times, *absent], layout)
    numbers = [mark for mark in missing if not isinstance(mark, str)]
    for name, rows in absent.items():
        columns[name] = np.where(rows | np.isin(columns[name], numbers), NO_READING, columns[name])
    if found := {name: marks for name in absent if (marks := _placeholders(columns[name]))}:
        listed = ", ".join(dict.fromkeys(mark for marks in found.values() for mark in marks))
        held = " and ".join(f"{name!r} holds {', '.join(marks)}" for name, marks in found.items())
        layout.notes.append(f"{held}; if that means no reading, set missing=[{listed}] (--missing)")
    return columns


def _placeholders(values: Array) -> list[str]:
    """The customary marks for no reading that lie outside the range of a column's other values."""
    suspect = np.isin(values, _PLACEHOLDERS)
    others = values[np.isfinite(values) & ~suspect]
    low, high = others.min(initial=np.inf), others.max(initial=-np.inf)
    signed = low < 0 <= high or (high == 1 and np.isin(others, (0, 1)).all())  # where -1 is usual
    outside = (mark for mark in np.unique(values[suspect]) if not low <= mark <= high)
    return [f"{mark:g}" for mark in outside if not (mark == -1 and signed)]


def note_quality(table: Table, layout: Layout) -> None:
    """Point out each column that was not asked for, and seems to tell good rows from bad ones."""
    for i in sorted(table.cells.keys() - set(table.header.positions.values())):
        name = table.header.cells[i].strip()
        if QUALITY.search(words(name)) and 1 < len(codes := set(table.cells[i])) <= _MOST_CODES:
            layout.notes.append(
                f"column {name!r} holds the codes {_quoted(sorted(map(str, codes)))}, but every "
                "row was read; to leave out bad rows, give the good codes in valid (--valid)"
            )


def unlisted_marks(found: Iterable[tuple[Layout, list[Table]]]) -> str:
    """The end of a refusal, which lists every text that stands for a value in any of the tables."""
    texts = dict.fromkeys(
        text
        for layout, tags in found
        for table in tags
        for name in filter(table.columns.__contains__, layout.values)
        for text in map(str, dict.fromkeys(table.columns[name][~blank(table.columns[name])]))
        if not (_marks(text) or text.lower() in _forms(*layout.missing))
    )
    listed = _quoted(list(texts)[:_MOST_CODES])
    return listed and f", or list in missing (--missing) what means no reading: {listed}"


def _quoted(texts: Sequence[str]) -> str:
    return ", ".join(repr(text[:60]) for text in texts)


def _forms(*codes: object) -> set[str | float]:
    """`codes` as words and as the numbers that they may be, so that 1, "1,0" and "TRUE" agree."""
    texts = {str(code).strip().lower() for code in codes}
    return texts | {_number(text, mark) for text in texts for mark in _marks(text)}


def _number(cell: str, mark: str) -> float:
    return float(_GROUPING[mark].sub("", _plain(cell)).replace(mark, "."))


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
        marks = _marks(cells[row])
        # A sheet's typed numbers have a point, whatever mark the text beside them has.
        if mark not in marks and (table.delimiter or not marks):
            detail = f" with a decimal {_NAME[mark]}" if marks else ""
            raise NotANumber(table.fault(row, name, f"is not a number{detail}; correct it"))
        values[row] = _number(cells[row], mark if mark in marks else marks[0])
    return values
