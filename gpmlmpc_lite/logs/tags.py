"""Columns that change the meaning of those that were asked for: tags, their clocks, a date."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .header import Header
from .layout import Layout
from .numbers import QUALITY, note_quality
from .stamps import CLOCK, is_date
from .table import Table, blank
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
    time = header.positions[layout.time[0]] if len(layout.time) == 1 else None
    if time is None or not CLOCK.fullmatch(first[time].strip()):
        return []
    named = [bool(_DATE_NAME.search(words(cell))) for cell in header.cells]
    found = [i for i, cell in enumerate(first[: len(named)]) if named[i] or is_date(cell)]
    nearest = sorted(found, key=lambda i: (not is_date(first[i]), not named[i], abs(i - time)))
    return [i for i in nearest if i != time][:1]


def split_tags(table: Table, layout: Layout) -> list[Table]:
    """`table` itself if its values share one clock; else a table for each of them."""
    for name, (first, *others) in table.header.matches.items():
        same = all(_equal(table, first, i) for i in others)
        if not same and (name,) != layout.time:
            raise table.header.doubled(f"{table.place} {table.header.line}", name)
    if not layout.valid:
        note_quality(table, layout)
    if layout.long:
        return _by_row(table, layout, layout.long[0], layout.long[1])
    clocks = tag_clocks(table.header, layout)
    if all(_equal(table, table.header.positions[layout.time[0]], i) for i in clocks.values()):
        return [table]
    found = ", ".join(f"{name!r} by column {i + 1}" for name, i in clocks.items())
    layout.notes.append(
        f"there are several time columns, so each tag was timed by its own: {found}"
    )
    tables = []
    for name, i in clocks.items():
        columns = {k: v for k, v in table.columns.items() if k == name or k not in layout.values}
        own = replace(table, columns=columns | {layout.time[0]: table.cells[i]})
        filled = ~(blank(table.cells[i]) & blank(table.columns[name]))  # tags differ in length
        tables.append(own.take(filled) if filled.any() else own)
    return tables


def _equal(table: Table, first: int, second: int) -> bool:
    a, b = table.cells[first], table.cells[second]
    return first == second or (a.dtype == b.dtype and bool(((a == b) | blank(a) & blank(b)).all()))


def _by_row(table: Table, layout: Layout, tag: str, value: str) -> list[Table]:
    """The rows of each wanted tag. Tags are matched like the names in a header."""
    from pandas import factorize

    codes, found = factorize(table.columns[tag].astype(object))
    tags = Header.of(0, list(map(str, found)), layout.values)
    if tags.missing:
        raise tags.absence(table.source, f"missing tag: column {tag!r}")
    tags.check(f"{table.source}, among the tags in {tag!r}")
    used = {i for matches in tags.matches.values() for i in matches}
    rest = Header.of(0, [cell for i, cell in enumerate(tags.cells) if i not in used], layout.values)
    tables = []
    for name, matches in tags.matches.items():
        for i in rest.matches[name]:
            layout.notes.append(
                f"{table.source}: tag {rest.cells[i]!r} is not {name!r}, and was left out"
            )
        own = table.take(np.isin(codes, matches))
        columns = {name if k == value else k: v for k, v in own.columns.items() if k != tag}
        tables.append(replace(own, columns=columns, units=own.units | tags.units))
    return tables
