"""How a log says that there was no reading: with a word, a placeholder or a column of codes."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..checks import Array
from .layout import Layout, as_mark
from .numbers import non_numbers, parse_numbers
from .table import TEXT, Table
from .units import words

NO_READING = np.inf  # Unlike an empty cell, it ends a value that is held. No file may hold it.
QUALITY = re.compile(r"\b(valid(ity)?|qual(ity|ität)?|status|flags?|questionable|gültig(keit)?)\b")
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
_PLACEHOLDERS = (-1, -99, -99.9, -127, -32768, 32767, 65535, *_NINES, *(-n for n in _NINES))
_MOST_CODES = 10


def read_values(table: Table, times: Sequence[str], layout: Layout) -> dict[str, Array]:
    """The columns `times` and the table's values as floats, with `NO_READING` where it says so."""
    invalid = np.zeros(len(table.lines), dtype=bool)
    for name, good in layout.valid.items():
        codes, rows = np.unique(table.columns[name], return_inverse=True)
        invalid |= ~np.array([as_mark(code) in good for code in codes])[rows]
        if invalid.all() and len(invalid):
            raise table.fault(0, name, "is not listed in valid (--valid), and no row is left")
    absent = {name: invalid for name in layout.values if name in table.columns}
    for name in absent:
        cells = table.columns[name]
        plain = np.strings.lower(cells.astype(TEXT)) if layout.missing else cells
        absent[name] = np.any([invalid, *(plain == str(mark) for mark in layout.missing)], axis=0)
        table = table.adding(name, np.where(absent[name], "" if cells.dtype == TEXT else 0, cells))
    columns = parse_numbers(table, [*times, *absent], layout)
    numbers = [mark for mark in layout.missing if not isinstance(mark, str)]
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
        for text in non_numbers(table.columns[name])
        if as_mark(text) not in layout.missing
    )
    listed = _quoted(list(texts)[:_MOST_CODES])
    return listed and f", or list in missing (--missing) what means no reading: {listed}"


def _quoted(texts: Sequence[str]) -> str:
    return ", ".join(repr(text[:60]) for text in texts)
