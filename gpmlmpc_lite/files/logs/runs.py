"""From a table to runs: the numbers of each batch, on the clock that the logger kept."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from .clock import Rows, holds_numbers, parse_stamps, scale_numbers
from .limits import check_size
from .numbers import parse_numbers
from .table import Table, blank

_DIGITS = 6  # of a second: a float holds no more of a time since 1970


@dataclass(frozen=True)
class Layout:
    """Which columns to read, and how. `read_batches` documents each field."""

    values: tuple[str, ...]
    time: str
    batch: str | None
    resampled: bool
    decimal: str | None
    dayfirst: bool | None
    time_unit: str | None


@dataclass(frozen=True, eq=False)
class Run:
    """One batch: rising `times`, (N,), in seconds from its start, and `values`, (N, columns)."""

    name: str
    times: Array
    values: Array
    lines: Rows
    place: str

    def at(self, row: int | np.integer) -> str:
        """Where a row came from, for messages."""
        return f"{self.place} {self.lines[row]}"


def split_runs(table: Table, layout: Layout, notes: list[str]) -> list[Run]:
    """The runs in `table`, in the order in which they first appear."""
    groups, time = _groups(table, layout.batch, notes), layout.time
    numeric = holds_numbers(table, time)
    columns = parse_numbers(table, [time] * numeric + [*layout.values], layout.decimal)
    if numeric:
        times = scale_numbers(table, time, columns.pop(time), layout.time_unit, notes)
    else:
        parts = list(groups.values())
        times = parse_stamps(table, time, parts, layout.time_unit, layout.dayfirst, notes)
    values = np.column_stack(list(columns.values()))
    if (untimed := np.isnan(times)).any():
        notes.append(f"{table.at(untimed.argmax())}: left out {untimed.sum()} row(s) with no time")

    runs = []
    repeats: list[int] = []
    for name, rows in groups.items():
        timed = rows[~untimed[rows]]
        kept = _rising(table, layout, timed, times, values)
        repeats.extend(timed[~kept])
        rows = timed[kept]
        elapsed = np.round(times[rows] - times[rows[:1]], _DIGITS)
        runs.append(Run(name, elapsed, values[rows], table.lines[rows], table.place))
    if repeats:
        notes.append(f"{table.at(repeats[0])}: left out {len(repeats)} row(s) whose time repeats")
    return runs


def _groups(table: Table, batch: str | None, notes: list[str]) -> dict[str, Rows]:
    """The rows of each batch, under its name."""
    if batch is None:
        return {table.source: np.arange(len(table.lines))}
    from pandas import factorize

    cells = table.columns[batch]
    codes, labels = factorize(cells.astype(object))
    check_size(f"{table.source}, column {batch!r}", "batches", len(labels))
    unnamed = blank(cells)
    if unnamed.mean() > 0.5:
        raise table.fault(unnamed.argmax(), batch, "is empty, like most; name every row's batch")
    if unnamed.any():
        notes.append(f"{table.at(unnamed.argmax())}: left out {unnamed.sum()} row(s) with no batch")
    named = np.flatnonzero(~unnamed)
    order = named[np.argsort(codes[named], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {f"{table.source}, batch {labels[codes[rows[0]]]}": rows for rows in groups}


def _rising(table: Table, layout: Layout, rows: Rows, times: Array, values: Array) -> Rows:
    """Which of `rows` to keep: the last of those that share a time. Time must not fall."""
    steps = np.round(np.diff(times[rows]), _DIGITS)
    if (steps < 0).any():
        k = (steps < 0).argmax()
        hint = "" if layout.batch else "; if a new batch starts here, name a batch column (--batch)"
        before = str(table.columns[layout.time][rows[k]])
        raise table.fault(
            rows[k + 1], layout.time, f"follows {before!r}: time runs backwards{hint}"
        )
    if not layout.resampled:
        for k in np.flatnonzero(steps == 0):
            if not np.array_equal(values[rows[k]], values[rows[k + 1]], equal_nan=True):
                cause = "repeats the time before it with other values; to resample, set dt (--dt)"
                raise table.fault(rows[k + 1], layout.time, cause)
    return np.append(steps > 0, True)[: len(rows)]
