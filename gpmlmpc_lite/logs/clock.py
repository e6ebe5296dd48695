"""The time of each row in seconds, from one column, from several, or from none."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..checks import Array
from .layout import Layout
from .numbers import holds_numbers, parse_numbers
from .stamps import DAY, ELAPSED, MIDNIGHT, Clock, first_jump, is_date, parse_stamps
from .table import TEXT, Cells, Rows, Table, blank
from .tags import date_column
from .units import TIME_UNITS, words

_ADVICE = f"set time_unit (--time-unit) to one of {', '.join(TIME_UNITS)}"
_CALENDAR = {"year": "y|yy|yyyy|yr|year|jahr", "month": "mo|mon|month|monat"}
_BEYOND_A_DAY = re.compile(r"24:(?!00:00)|(2[5-9]|[3-9]\d|\d{3,}):")
_IN_ORDER = ("year", "month", "d", "h", "min", "s")


def read_clock(
    table: Table, layout: Layout, numbers: Mapping[str, Array], batches: Sequence[Rows]
) -> Clock:
    """The clock of `table`. `numbers` holds those of its time columns that are plain numbers."""
    if len(layout.time) > 1:
        return _combine(table, layout, numbers, batches)
    if layout.time:
        (name,) = layout.time
        untimed = blank(table.columns[name])
        if (~untimed).sum() > 1 or not untimed.any():
            if name in numbers:
                return Clock(_scale(table, name, numbers[name], layout), ELAPSED)
            clock = parse_stamps(table, name, batches, layout)
            return _with_date(table, layout, clock, batches)
        cause = f"{table.at(untimed.argmax())}: {untimed.sum()} row(s) have no time in {name!r}"
        if layout.dt is None or untimed.all():
            raise ValueError(f"{cause}; if rows are evenly spaced, give dt (--dt) and no time")
        layout.notes.append(f"{cause}, so all rows were taken to be dt apart")
    seconds = np.zeros(len(table.lines))
    for rows in batches:
        seconds[rows] = np.arange(len(rows)) * (layout.dt or 0)
    return Clock(seconds, ELAPSED)


def _scale(table: Table, name: str, values: Array, layout: Layout) -> Array:
    """Numbers as seconds. Their unit is the one given, the column's own, or else seconds."""
    if unit := layout.time_unit or table.time_unit(name):
        return values * TIME_UNITS[unit]
    low, high = np.nanmin(values), np.nanmax(values)
    if high > 1e11:
        raise table.fault(np.nanargmax(values), name, f"is too large to be seconds; {_ADVICE}")
    dated = re.search(r"\bdat(e|um)", words(table.header.labels[name]))
    if 30_000 < low <= high < 60_000 and (dated or high - low < 0.05 * len(values)):
        cause = f"may be seconds or a spreadsheet's count of days; {_ADVICE}"
        raise table.fault(np.nanargmin(values), name, cause)
    if all(map(_is_compact_date, values[~np.isnan(values)])):
        cause = "may be seconds or a date; write a date as 2024-03-25, or else " + _ADVICE
        raise table.fault(np.nanargmin(values), name, cause)
    stated = table.units.get(name)
    fault = f"the unit {stated!r} of {name!r} is unknown" if stated else f"{name!r} has no unit"
    layout.notes.append(f"{fault} and was read as seconds{_suspicion(values)}; {_ADVICE}")
    return values


def _suspicion(values: Array) -> str:
    """What else the steps between `values` suggest than seconds."""
    steps = np.diff(np.unique(values[~np.isnan(values)]))
    step = float(f"{np.median(steps):.3g}") if len(steps) else 1.0
    if step >= 100 and (step % 60 or not step % 1000):  # 300 or 3600 are usual as seconds
        return f", but steps of {step:g} suggest milliseconds"
    if step < 0.1 or (step < 1 and round(100 * step, 6) % 1):
        return f", but steps of {step:g} suggest days, hours or minutes"
    return ""


def _is_compact_date(value: float) -> bool:
    """Whether `value` reads as a date such as 20240325."""
    return (
        1970 <= value // 10_000 < 2100 and 1 <= value // 100 % 100 <= 12 and 1 <= value % 100 <= 31
    )


def _combine(
    table: Table, layout: Layout, numbers: Mapping[str, Array], batches: Sequence[Rows]
) -> Clock:
    """Join the columns of text into one timestamp, and add the numbers, each in its own unit."""
    for name in layout.time:
        if blank(table.columns[name]).all():
            raise table.fault(0, name, "is empty, like every cell below it")
    texts = [table.columns[name] for name in layout.time if name not in numbers]
    texts = [np.strings.replace(text, MIDNIGHT, "") for text in texts]
    units = {name: _part(table, name) for name in layout.time if name in numbers}
    if not texts and len(units) in (5, 6) and not all(units.values()):
        units = dict(zip(units, _IN_ORDER, strict=False))
    parts = {unit: numbers[name] for name, unit in units.items() if unit}
    added: Array = np.zeros(len(table.lines))
    if {"year", "month", "d"} <= parts.keys():
        parts["year"] = parts["year"] + 2000 * (parts["year"] < 100)
        year, month, day = (_as_digits(parts[unit]) for unit in _IN_ORDER[:3])
        texts.insert(0, year + "-" + month + "-" + day)
        units = {name: unit for name, unit in units.items() if unit not in _IN_ORDER[:3]}
    for name, unit in units.items():
        if not unit and _is_compact_date(np.nanmax(numbers[name])):
            texts.insert(0, _as_digits(numbers[name]))
        elif (unit := unit or layout.time_unit) in TIME_UNITS:
            added = added + numbers[name] * TIME_UNITS[str(unit)]
        else:
            cause = "is no known part of a time; name the columns Year, Month, Day, Hour, Minute"
            raise table.fault(0, name, f"{cause} and Second, or {_ADVICE}")
    texts.sort(key=lambda text: not any(map(is_date, text[:10])))  # the date goes first
    stamps = texts[0] if texts else np.full(len(added), "0:00:00", dtype=TEXT)
    for text in texts[1:]:
        stamps = stamps + " " + text
    stamps = np.where(np.any([blank(table.columns[n]) for n in layout.time], axis=0), "", stamps)
    name = " + ".join(layout.time)
    joined = table.adding(name, stamps.astype(TEXT))
    return parse_stamps(joined, name, batches, layout, added)


def _part(table: Table, name: str) -> str | None:
    """Which part of a time a column of numbers holds: year, month or one of `TIME_UNITS`."""
    label = words(table.header.labels.get(name, ""))
    calendar = (part for part, forms in _CALENDAR.items() if re.fullmatch(forms, label))
    return next(calendar, None) or table.time_unit(name)


def _as_digits(values: Array) -> Cells:
    return np.nan_to_num(values).astype(int).astype(TEXT)


def _with_date(table: Table, layout: Layout, clock: Clock, batches: Sequence[Rows]) -> Clock:
    """`clock`, with the date from a column beside it if it is a time of day."""
    (time,) = layout.time
    first = [str(table.cells.get(i, [""])[0]) for i in range(len(table.header.cells))]
    found = [i for i in date_column(table.header, layout, first) if i in table.cells]
    if not found or (layout.time_unit or table.time_unit(time)) == "min":
        return clock
    name = f"{table.header.cells[found[0]].strip()} (column {found[0] + 1})"
    cells = table.cells[found[0]]
    empty = blank(cells) | np.isnan(clock.seconds)
    # Some logs give the date only where it changes.
    cells = cells[np.maximum.accumulate(np.where(empty, empty.argmin(), np.arange(len(cells))))]
    dated = table.adding(name, cells)
    numeric = holds_numbers(dated, name)
    if numeric or all(map(is_date, set(cells.tolist()))):
        both = replace(layout, time=(name, time), time_unit="d" if numeric else None)
        numbers = parse_numbers(dated, [name] * numeric, layout)
        # Beyond a day, the clock is a stopwatch and counts the days itself.
        if any(map(_BEYOND_A_DAY.match, table.columns[time])):
            return clock
        joined = _combine(dated, both, numbers, batches)
        if first_jump(joined.seconds - clock.seconds, batches) is None:
            return joined
        # A date that stays as midnight passes is that of the batch's start.
        if not any((np.diff(joined.seconds[rows]) < -DAY / 2).any() for rows in batches):
            layout.notes.append(f"{table.source}: the time was read from {name} and {time!r}")
            return joined
    layout.notes.append(
        f"{table.source}: {name} does not fit {time!r} as its date, so a new day was counted "
        "wherever the time passes midnight; if that is wrong, give time (--time) as a list"
    )
    return clock
