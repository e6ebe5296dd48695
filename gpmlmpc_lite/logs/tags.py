"""Tables in which each tag keeps its own time, split into a table for each tag."""

from dataclasses import replace

import numpy as np

from .companions import tag_clocks
from .header import Header
from .layout import Layout
from .marks import note_quality
from .table import Table, blank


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
