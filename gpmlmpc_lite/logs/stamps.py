"""Timestamps and times of day, as seconds."""

import datetime
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .layout import Layout
from .table import TEXT, Cells, Rows, Table, blank

DAY = 86400.0
MIDNIGHT = " 00:00:00"  # which spreadsheets add to a date
ELAPSED = "times without a date"
CLOCK = re.compile(
    r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?(?![\d:])\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?)",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[./-] ?(\d\d?)[./-] ?(\d{1,4})\.?")
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_EPOCH = datetime.date(1970, 1, 1)
_ARGUMENT = "dayfirst (--day-first or --month-first)"
_UNLIKE = "is not a time, or not written like those above it"


class Clock(NamedTuple):
    """Each row's time, (N,), NaN for none. Clocks of one `kind` count from the same origin."""

    seconds: Array
    kind: str


def is_date(text: str) -> bool:
    """Whether `text` is a date, and no more."""
    text = text.strip().removesuffix(MIDNIGHT)
    return ":" not in text and any(_midnight(text, order) is not None for order in _ORDERS)


def date_orders(columns: Iterable[Cells]) -> dict[str, list[str]]:
    """For each separator, the orders of day, month and year that fit every date written with it."""
    orders: dict[str, list[str]] = {}
    for cells in columns:
        first = _DATE.search(str(cells[blank(cells).argmin()])) if cells.dtype == TEXT else None
        if first and len(first[1]) < 4:
            for date in {match[0] for cell in cells if (match := _DATE.search(cell))}:
                fits = orders.get(_separator(date), list(_ORDERS))
                orders[_separator(date)] = [o for o in fits if _midnight(date, o) is not None]
    return orders


def _separator(date: str) -> str:
    return date.lstrip("0123456789")[:1]


def first_jump(offset: Array, batches: Sequence[Rows]) -> int | None:
    """The first row at which the `offset` between two readings of a clock changes in a batch."""
    for rows in batches:
        timed = rows[~np.isnan(offset[rows])]
        if (differs := np.abs(np.diff(offset[timed])) > 1).any():
            return int(timed[differs.argmax() + 1])
    return None


def parse_stamps(
    table: Table, name: str, batches: Sequence[Rows], layout: Layout, added: Array | float = 0.0
) -> Clock:
    """The clock in column `name`, plus `added` seconds.

    Of several ways to read the dates, one under which the clock runs on at midnight is preferred.
    """
    unit = layout.time_unit or table.time_unit(name)
    seconds, dates, first_rows, zoned = _split(table, name, unit)
    seconds += added
    daily = seconds.copy()
    for rows in batches:  # a time of day starts again at midnight
        timed = rows[~np.isnan(seconds[rows])]
        steps = np.diff(seconds[timed])
        daily[timed[1:]] += DAY * np.cumsum((steps <= 3600 - DAY) & (steps > -DAY))
    if (opening := next(iter(first_rows), "")) == "":
        if len(first_rows) > 1:
            raise table.fault(list(first_rows.values())[1], name, _UNLIKE)
        return Clock(daily, ELAPSED)

    numeric = _DATE.fullmatch(opening)
    given = {True: ["dmy"], False: ["mdy"], None: []}[layout.dayfirst if numeric else None]
    orders = [*given, *_ORDERS] if given else layout.date_orders.get(_separator(opening))
    starts: dict[str, list[float]] = {order: [] for order in orders or _ORDERS}
    for text, row in first_rows.items():
        found = {order: _midnight(text, order) for order in starts}
        starts = {o: [*starts[o], start] for o, start in found.items() if start is not None}
        if not starts or set(given) - starts.keys():
            raise table.fault(row, name, _UNLIKE)
    distinct = list(dict.fromkeys(map(tuple, starts.values())))
    if not numeric:  # In 24-Mar-25, the field that changes more is the day.
        distinct = [min(distinct, key=lambda days: max(days) - min(days))]
    readings = [np.array(days)[dates] + seconds for days in distinct]
    unbroken = [each for each in readings if first_jump(each - daily, batches) is None]
    first, *others = readings[:1] if given else unbroken or readings
    if unbroken and (jump := first_jump(first - daily, batches)) is not None:
        cause = "opens a gap that another order of day and month would close"
        layout.notes.append(f"{table.fault(jump, name, cause)}; check {_ARGUMENT}")
    for other in others:
        row, cause = int((abs(first - other) > 0).argmax()), "can be read day first or month first"
        if first_jump(first - other, batches) is not None:
            raise table.fault(row, name, f"is ambiguous: it {cause}; set {_ARGUMENT}")
    if others:
        cause += ", which makes no difference to the time within any batch"
        layout.notes.append(str(table.fault(row, name, cause)))
    dated = f"timestamps {'with' if zoned else 'without'} a zone"
    return Clock(first, ELAPSED if "day" in opening.partition(" ")[2] else dated)


def _split(table: Table, name: str, unit: str | None) -> tuple[Array, Rows, dict[str, int], bool]:
    """Each cell's seconds since midnight and index of its date; each date's first row; if zoned."""
    cells = table.columns[name]
    seconds, dates = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=np.intp)
    indices: dict[str, int] = {}
    first_rows: dict[str, int] = {}
    zoned = None
    for row in np.flatnonzero(~blank(cells)).tolist():
        date, value = cells[row], 0.0
        if clock := CLOCK.search(date):
            date = f"{date[: clock.start()].removesuffix('T')} {date[clock.end() :]}".strip(" ,_'")
            try:
                value = _clock_seconds(clock, date not in ("", "-"), unit)
            except ValueError as error:
                raise table.fault(row, name, str(error)) from None
            has_zone = bool(clock[6] or clock[7])
            if zoned not in (None, has_zone):
                raise table.fault(row, name, "mixes times with and without a time zone")
            zoned = has_zone
            if date == "-":  # a time before the start
                date, value = "", -value
        if date not in indices:
            indices[date], first_rows[date] = len(indices), row
        seconds[row], dates[row] = value, indices[date]
    return seconds, dates, first_rows, bool(zoned)


def _clock_seconds(clock: re.Match[str], dated: bool, unit: str | None) -> float:
    first, second, third, fraction, half, _, sign, zone_hours, zone_minutes = clock.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    # Some loggers round 59.6 up to 60 without carrying.
    if (
        minutes > 59 + (third is None)
        or seconds > 60
        or (dated and hours > 24)
        or (half and hours > 12)
    ):
        raise ValueError("is not a time")
    if third is None and not (dated or half):
        if fraction or unit == "min":
            hours, minutes, seconds = 0, hours, minutes
        elif unit != "h":
            raise ValueError(
                "is ambiguous: it may be hours:minutes or minutes:seconds; "
                "set time_unit (--time-unit) to h or min, or add a column of dates to time (--time)"
            )
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    if sign:
        minutes -= int(sign + "1") * (60 * int(zone_hours) + int(zone_minutes or 0))
    return 3600 * hours + 60 * minutes + seconds + (float("." + fraction[1:]) if fraction else 0)


def _midnight(text: str, order: str) -> float | None:
    """The start of a date in seconds, or None if it is no date with its fields in this `order`."""
    try:
        if match := _DATE.fullmatch(text):
            fields = match.groups()
            year, month, day = (fields[i] for i in _ORDERS["ymd" if len(match[1]) == 4 else order])
            if len(year) not in (2, 4):
                return None
            century = 2000 if len(year) == 2 else 0
            return DAY * (datetime.date(century + int(year), int(month), int(day)) - _EPOCH).days
        if match := re.fullmatch(r"(-?\d+) days?( \+)?", text):
            return DAY * int(match[1])
        # What remains must name its month, or be in the compact ISO form.
        numbers = re.findall(r"\d+", text)
        if numbers and re.search(r"^\d{8}(T|$)|[A-Za-z]{3}", text) and not _DATE.search(text):
            from pandas import Timestamp

            if len(numbers) == 1 and len(numbers[0]) < 3:  # no year, so it may be a leap year
                text += " 2000" if order == "ymd" else " 2001"
            elif order == "ymd" and re.fullmatch(r"\d\d\W?[A-Za-z]+\W?\d\d", text):
                text = "20" + text
            with warnings.catch_warnings(action="error"):
                return Timestamp(text).timestamp()
    except (ValueError, OverflowError, Warning):
        pass
    return None
