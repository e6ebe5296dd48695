"""Columns that nobody asked for, but that change the meaning of those that were."""

import re
from collections.abc import Sequence

from .header import Header
from .layout import Layout
from .marks import QUALITY
from .stamps import is_date, is_time_of_day
from .units import words

_DATE_NAME = re.compile(r"\b(dat(e|um)|day)\b")


def wanted_columns(header: Header, layout: Layout, first: Sequence[str]) -> list[int]:
    """The positions of the columns that were named and of their companions, by the `first` row."""
    named = [i for found in header.matches.values() for i in found]
    clocks = [*tag_clocks(header, layout).values(), *date_column(header, layout, first)]
    codes = [i for i, cell in enumerate(header.cells) if QUALITY.search(words(cell))]
    return sorted({*named, *clocks, *codes})


def tag_clocks(header: Header, layout: Layout) -> dict[str, int]:
    """The position of each value's time column, if the header has several; else nothing.

    They have one name, apart from a number (Time, Time.1) or the tag beside them (T1 Time).
    """
    if len(layout.time) != 1 or layout.long:
        return {}
    parts = [set(re.findall(r"[^\W\d_]+|\d+", cell)) for cell in (*header.cells, "")]
    stems = [{w for w in a - b if w.isalpha()} for a, b in zip(parts, parts[1:], strict=False)]
    clocks = set(header.matches[layout.time[0]])
    # A single letter says too little: t2 may be a temperature.
    if len("".join(stem := stems[min(clocks)])) > 1:
        clocks |= {i for i, s in enumerate(stems) if s == stem} - {*header.positions.values()}
    if len(clocks) < 2:
        return {}
    values = {name: header.positions[name] for name in layout.values}
    if min(clocks) < min(values.values()):  # each clock stands before its tag
        return {name: max(c for c in clocks if c < i) for name, i in values.items()}
    return {n: min((c for c in clocks if c > i), default=max(clocks)) for n, i in values.items()}


def date_column(header: Header, layout: Layout, first: Sequence[str]) -> list[int]:
    """The position of the date, if the time is a time of day and the `first` row has a date."""
    if len(layout.time) != 1 or not is_time_of_day(first[time := header.positions[layout.time[0]]]):
        return []
    named = [bool(_DATE_NAME.search(words(cell))) for cell in header.cells]
    found = [i for i, cell in enumerate(first[: len(named)]) if named[i] or is_date(cell)]
    nearest = sorted(found, key=lambda i: (not is_date(first[i]), not named[i], abs(i - time)))
    return [i for i in nearest if i != time][:1]
