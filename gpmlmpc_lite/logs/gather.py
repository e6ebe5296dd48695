"""Which of the sources hold the online log and which lab samples, and what they say together."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from .header import NEAR, MissingColumn
from .layout import Layout, check_rows
from .sheets import SHEET_LEFT_OUT
from .sources import Reader, find_sources
from .stamps import date_orders
from .table import Table
from .tags import split_tags
from .units import same_unit

Found = tuple[Layout, list[Table]]  # one table, split into its tags, and how it is to be read
_LAB_HINT = (
    "; if a file holds lab samples, name them in lab (--lab), "
    "and their time column in lab_time (--lab-time)"
)


def gather(
    sources: Any, layout: Layout, inputs: Sequence[str], lab: Sequence[str]
) -> tuple[list[Found], list[Found]]:
    """The tables of the online columns, and those of each lab column. Every source gives some."""
    online: list[Found] = []
    offline: list[Found] = []
    items, rows, notes = find_sources(sources, len(layout.names)), 0, layout.notes
    for source, read in items:
        earlier, miss = len(notes), None
        try:
            found = _read(read, layout)
        except MissingColumn as error:
            found, miss = [], error
        # Only beside the online values do the rows themselves tell when a sample was taken.
        times = [t for t in (layout.lab_time or layout.time, layout.time) if t or found]
        # Below a header whose data run to the end of the file, there is no other to search for.
        whole = found and len(notes) == earlier
        near = replace(layout, depth=found[0][1][0].header.line + NEAR) if whole else layout
        samples = [f for name in lab for f in _read_lab(read, near, name, times)]
        if miss and not samples:
            raise MissingColumn(f"{miss}{_LAB_HINT * (len(items) > 1)}", miss.names)
        if miss and set(miss.names) & set(layout.values):
            if set(inputs) - set(miss.names):  # no lab's file, but an online log with a fault
                raise miss
            if set(layout.values) - set(miss.names):
                notes.append(f"{source} has none of the inputs, so only its lab columns were read")
        used = tuple(f"{tags[0].source}," for _, tags in found + samples)
        notes[earlier:] = [
            n for n in notes[earlier:] if not (n.startswith(used) and n.endswith(SHEET_LEFT_OUT))
        ]
        online += found
        offline += samples
        rows += sum(len(table.lines) for _, tags in found for table in tags)
        check_rows(f"{source}, with the files before it", rows, len(layout.names))
    if miss and not online:
        raise miss
    for name in lab:
        if not any(name in each.values for each, _ in offline):
            raise ValueError(f"no source has the lab column {name!r} with a time{_LAB_HINT}")
    # A date that can be read in one way only, in any table, decides for the others.
    if len(every := [table for _, tags in online + offline for table in tags]) > 1:
        layout.date_orders.update(date_orders(c for table in every for c in table.cells.values()))
    return online, offline


def _read(read: Reader, layout: Layout) -> list[Found]:
    attempt = replace(layout, notes=[])  # which are of no interest if it fails
    found = [(layout, split_tags(table, attempt)) for table in read(attempt)]
    layout.notes.extend(attempt.notes)
    return found


def _read_lab(
    read: Reader, layout: Layout, name: str, times: Sequence[tuple[str, ...]]
) -> list[Found]:
    """The tables of one lab column. A lab's file need not have the form of the online log."""
    longs, batches = dict.fromkeys([layout.long, None]), dict.fromkeys([layout.batch, None])
    valids = [layout.valid, {}] if layout.valid else [{}]
    for time, long, batch, valid in product(dict.fromkeys(times), longs, batches, valids):
        with suppress(MissingColumn):
            own = replace(layout, values=(name,), time=time, long=long, batch=batch, valid=valid)
            return _read(read, own)
    return []


def common_units(found: Sequence[Found]) -> dict[str, str]:
    """The units that the sources state. They must agree."""
    units: dict[str, str] = {}
    for layout, tags in found:
        for table, name in product(tags, layout.values):
            unit = table.units.get(name)
            if unit and not same_unit(unit, units.setdefault(name, unit)):
                raise ValueError(
                    f"{table.at(0)}: column {name!r} is in {unit!r} here and in {units[name]!r} "
                    "in an earlier file; convert one of them"
                )
    return units
