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
_CLOCK = re.compile(
    r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?(?![\d:])\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?)",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[./-] ?(\d\d?)[./-] ?(\d{1,4})\.?")
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
_EPOCH = datetime.date(1970, 1, 1)
_UNLIKE = "is not a time, or not written like those above it"


class Clock(NamedTuple):
    """Each row's time, (N,), NaN for none. Clocks of one `kind` count from the same origin."""

    seconds: Array
    kind: str


def is_date(text: str) -> bool:
    """Whether `text` is a date, and no more."""
    text = text.strip().removesuffix(MIDNIGHT)
    return ":" not in text and any(_midnight(text, order) is not None for order in _ORDERS)


def is_time_of_day(text: str) -> bool:
    """Whether `text` is a time such as 10:30:00, with no date."""
    return bool(_CLOCK.fullmatch(text.strip()))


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


def agree(first: Array, second: Array, batches: Sequence[Rows]) -> bool:
    """Whether two readings of a clock give the same steps within each batch."""
    return _first_difference(first - second, batches) is None


def _first_difference(offset: Array, batches: Sequence[Rows]) -> int | None:
    for rows in batches:
        timed = rows[~np.isnan(offset[rows])]
        if (differs := np.abs(np.diff(offset[timed])) > 1).any():
            return int(timed[differs.argmax() + 1])
    return None


def parse_stamps(
    table: Table,
    name: str,
    batches: Sequence[Rows],
    layout: Layout,
    added: Array | float = 0.0,
    like: Array | None = None,
) -> Clock:
    """The clock in column `name`, plus `added` seconds.

    Of several ways to read the dates, one that agrees with the clock `like` is preferred.
    """
    seconds, dates, first_rows, zoned = _split(
        table, name, layout.time_unit or table.time_unit(name)
    )
    seconds += added
    if (opening := next(iter(first_rows), "")) == "":
        if len(first_rows) > 1:
            raise table.fault(list(first_rows.values())[1], name, _UNLIKE)
        for rows in batches:  # a time of day starts again at midnight
            timed = rows[~np.isnan(seconds[rows])]
            steps = np.diff(seconds[timed])
            seconds[timed[1:]] += DAY * np.cumsum((steps < 3600 - DAY) & (steps > -DAY))
        return Clock(seconds, ELAPSED)

    orders = layout.date_orders.get(_separator(opening)) or list(_ORDERS)
    if layout.dayfirst is not None:
        orders = ["dmy" if layout.dayfirst else "mdy"]
    starts: dict[str, list[float]] = {order: [] for order in orders}
    for text, row in first_rows.items():
        found = {order: _midnight(text, order) for order in starts}
        starts = {o: [*starts[o], start] for o, start in found.items() if start is not None}
        if not starts:
            raise table.fault(row, name, _UNLIKE)
    distinct = dict.fromkeys(map(tuple, starts.values()))
    readings = [np.array(days)[dates] + seconds for days in distinct]
    alike = [r for r in readings if like is not None and agree(r, like, batches)]
    first, *others = alike[:1] or readings
    advice = "can be read day first or month first"
    for other in others:
        if (differing := _first_difference(first - other, batches)) is not None:
            cause = f"is ambiguous: it {advice}; set dayfirst (--day-first or --month-first)"
            raise table.fault(differing, name, cause)
    if others:
        cause = f"{advice}, which makes no difference to the time within any batch"
        layout.notes.append(str(table.fault(min(first_rows.values()), name, cause)))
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
        if clock := _CLOCK.search(date):
            date = f"{date[: clock.start()].removesuffix('T')} {date[clock.end() :]}".strip(" ,_'")
            try:
                value = _clock_seconds(clock, bool(date), unit)
            except ValueError as error:
                raise table.fault(row, name, str(error)) from None
            has_zone = bool(clock[6] or clock[7])
            if zoned not in (None, has_zone):
                raise table.fault(row, name, "mixes times with and without a time zone")
            zoned = has_zone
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
        if match := re.fullmatch(r"(\d+) days?", text):
            return DAY * int(match[1])
        # What remains must name its month, or be in the compact ISO form: no order to guess.
        if re.search(r"\d", text) and re.search(r"^\d{8}(T|$)|[A-Za-z]{3}", text):
            if _DATE.search(text):
                return None
            from pandas import Timestamp

            with warnings.catch_warnings(action="error"):
                return Timestamp(text).timestamp()
    except (ValueError, OverflowError, Warning):
        pass
    return None
