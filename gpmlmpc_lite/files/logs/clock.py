"""The time column as seconds, from numbers, times of day or timestamps."""

import datetime
import re
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...checks import Array
from .numbers import is_number
from .table import TEXT, Table, blank

TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "ns": "ns|nanos(ec(ond)?s?)?",
    "us": "[uµμ]s(ec)?|micros(ec(ond)?s?)?",
    "ms": "ms(ecs?)?|millis(ec(ond)?s?)?",
    "s": "s|se[ck]s?|seconds?|sekunden",
    "min": "mins?|minute[sn]?|mm:ss",
    "h": "h|hrs?|hours?|std|stunden|hh?:mm",
    "d": "d|days?|tage?",
}
_SPELLED_OUT = re.compile(r"(?:milli|micro|nano)?seconds|millis|minutes|hours|days")
_CLOCK = re.compile(
    r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?(?![\d:])\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:(Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?)",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[./-] ?(\d\d?)[./-] ?(\d{1,4})\.?")
_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
_DAY = 86400.0
_UNLIKE = "is not a time, or not written like those above it"
Rows = NDArray[np.intp]


def holds_numbers(table: Table, name: str) -> bool:
    """Whether the time column holds plain numbers, judged by its first value."""
    cells = table.columns[name]
    if cells.dtype != TEXT:
        return True
    filled = np.flatnonzero(~blank(cells))
    return not len(filled) or is_number(cells[filled[0]])


def scale_numbers(
    table: Table, name: str, values: Array, unit: str | None, notes: list[str]
) -> Array:
    """Numbers as seconds. Their `unit` is the one given, the column's own, or else seconds."""
    if unit := unit or _stated_unit(table, name):
        return values * TIME_UNITS[unit]
    advice = f"set time_unit (--time-unit) to one of {', '.join(TIME_UNITS)}"
    low, high = np.nanmin(values), np.nanmax(values)
    if high > 1e11:
        raise table.fault(np.nanargmax(values), name, f"is too large to be seconds; {advice}")
    dated = re.search(r"\bdat(e|um)", _words(table.labels[name]))
    if 30_000 < low <= high < 60_000 and (dated or high - low < 0.05 * len(values)):
        cause = f"may be seconds or a spreadsheet's count of days; {advice}"
        raise table.fault(np.nanargmin(values), name, cause)
    if all(map(_is_compact_date, values[~np.isnan(values)])):
        cause = "may be seconds or a date; write a date as 2024-03-25, or else " + advice
        raise table.fault(np.nanargmin(values), name, cause)
    if name in table.units:
        notes.append(
            f"{table.source}: the unit {table.units[name]!r} of {name!r} is unknown and was read "
            f"as seconds; otherwise {advice}"
        )
    return values


def _is_compact_date(value: float) -> bool:
    """Whether `value` reads as a date such as 20240325."""
    return (
        1970 <= value // 10_000 < 2100 and 1 <= value // 100 % 100 <= 12 and 1 <= value % 100 <= 31
    )


def _words(label: str) -> str:
    """``ElapsedMinutes`` or ``time_min`` as words in lower case, with one space between them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^t)(?=[A-Z])|(?<![hmsHMS]):", " ", label)
    words = " ".join(re.findall(r"(?:[^\W_]|:)+", spaced.lower()))
    return re.sub(r"(milli|micro|nano) ", r"\1", words)


def _stated_unit(table: Table, name: str) -> str | None:
    """The unit in brackets or below the header, or else in the name: time_min, MinutesElapsed."""
    words = []
    if name in table.units:
        words.append(table.units[name].lower().rstrip("."))
    else:
        for label in (table.labels[name], name):
            phrase = re.sub(r" of (the )?day\b", "", _words(label))
            # A short word counts only at the end: "min time" states no unit.
            words += [phrase.rpartition(" ")[2], *_SPELLED_OUT.findall(phrase)]
    found = (u for word in words for u, forms in _SPELLINGS.items() if re.fullmatch(forms, word))
    return next(found, None)


def parse_stamps(
    table: Table,
    name: str,
    batches: Sequence[Rows],
    unit: str | None,
    dayfirst: bool | None,
    notes: list[str],
) -> Array:
    """Timestamps, or times without a date, as seconds from some origin; NaN for empty cells."""
    seconds, dates, first_rows = _split(table, name, unit or _stated_unit(table, name))
    if next(iter(first_rows)) == "":
        if len(first_rows) > 1:
            raise table.fault(list(first_rows.values())[1], name, _UNLIKE)
        for rows in batches:  # a time of day starts again at midnight
            timed = rows[~np.isnan(seconds[rows])]
            steps = np.diff(seconds[timed])
            seconds[timed[1:]] += _DAY * np.cumsum((steps < 3600 - _DAY) & (steps > -_DAY))
        return seconds

    orders = list(_ORDERS) if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    starts: dict[str, list[float]] = {order: [] for order in orders}
    for text, row in first_rows.items():
        found = {order: _midnight(text, order) for order in starts}
        starts = {o: [*starts[o], start] for o, start in found.items() if start is not None}
        if not starts:
            raise table.fault(row, name, _UNLIKE)
    distinct = list(dict.fromkeys(map(tuple, starts.values())))
    first, *others = ((np.array(days) - days[0])[dates] + seconds for days in distinct)
    advice = "can be read day first or month first"
    for other in others:
        for rows in batches:
            timed = rows[~np.isnan(seconds[rows])]
            differs = np.abs(np.diff((first - other)[timed])) > 1
            if differs.any():
                cause = f"{advice}; set dayfirst (--day-first or --month-first)"
                raise table.fault(timed[differs.argmax() + 1], name, f"is ambiguous: it {cause}")
    if others:
        cause = f"{advice}, which makes no difference to the time within any batch"
        notes.append(str(table.fault(min(first_rows.values()), name, cause)))
    return first


def _split(table: Table, name: str, unit: str | None) -> tuple[Array, Rows, dict[str, int]]:
    """Each cell's seconds since midnight, the index of its date, and each date's first row."""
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
    return seconds, dates, first_rows


def _clock_seconds(clock: re.Match[str], dated: bool, unit: str | None) -> float:
    first, second, third, fraction, half, _, sign, zone_hours, zone_minutes = clock.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    if minutes > 59 or seconds > 60 or (dated and hours > 24) or (half and hours > 12):
        raise ValueError("is not a time")
    if third is None and not (dated or half):
        if fraction or unit == "min":
            hours, minutes, seconds = 0, hours, minutes
        elif unit != "h":
            raise ValueError(
                "is ambiguous: it may be hours:minutes or minutes:seconds; "
                "set time_unit (--time-unit) to h or min"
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
            return _DAY * datetime.date(century + int(year), int(month), int(day)).toordinal()
        if match := re.fullmatch(r"(\d+) days?", text):
            return _DAY * int(match[1])
        # What remains must name its month, or be in the compact ISO form: no order to guess.
        if re.search(r"\d", text) and re.search(r"^\d{8}(T|$)|[A-Za-z]{3}", text):
            if _DATE.search(text):
                return None
            from pandas import Timestamp

            with warnings.catch_warnings(action="error"):
                return Timestamp(text).timestamp() + _DAY * datetime.date(1970, 1, 1).toordinal()
    except (ValueError, OverflowError, Warning):
        pass
    return None
