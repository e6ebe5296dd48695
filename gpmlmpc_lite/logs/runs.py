"""From tables to runs: the numbers of each batch, on the clock that the logger kept."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from .clock import read_clock
from .coarse import spread_stamps
from .layout import Layout
from .limits import check_size
from .losses import rows_left_out
from .numbers import NO_READING, holds_numbers, parse_numbers, placeholders
from .table import Rows, Table, blank

_DIGITS = 6  # of a second: a float holds no more of a time since 1970
_FEW_REPEATS = 0.1  # With more, as a share of the rows, the samples do not follow the stamps.


@dataclass(frozen=True, eq=False)
class Run:
    """One batch: `values`, (N, columns), at `times`, (N,), in seconds after `start`."""

    source: str
    label: str | None  # in the batch column
    clock: str  # its kind, for telling whether two runs' starts compare
    start: float
    times: Array
    values: Array
    lines: Rows
    place: str

    @property
    def name(self) -> str:
        """How messages and results call it."""
        return self.source if self.label is None else f"{self.source}, batch {self.label}"

    def at(self, row: int | np.integer) -> str:
        """Where a row came from, for messages."""
        return f"{self.place} {self.lines[row]}"

    def take(self, rows: Rows | slice) -> "Run":
        """Some of the rows."""
        return replace(
            self, times=self.times[rows], values=self.values[rows], lines=self.lines[rows]
        )


def split_runs(table: Table, layout: Layout) -> list[Run]:
    """The rows of each batch as they stand, with a column for each of `layout.values`."""
    groups = _groups(table, layout)
    names = [name for name in layout.values if name in table.columns]
    numeric = [name for name in layout.time if holds_numbers(table, name)]
    numbers = parse_numbers(table, numeric + names, layout.decimal, names, layout.missing)
    values = np.full((len(table.lines), len(layout.values)), np.nan)
    for name in names:
        values[:, layout.values.index(name)] = column = numbers.pop(name)
        layout.notes.extend(placeholders(name, column))
    times, kind = read_clock(table, layout, numbers, list(groups.values()))
    if (untimed := np.isnan(times)).any():
        where, remedy = table.at(untimed.argmax()), "give each row its time"
        layout.notes.append(rows_left_out(where, untimed.sum(), len(times), "with no time", remedy))
    runs = []
    for label, rows in groups.items():
        rows = rows[~untimed[rows]]
        start = float(times[rows[0]]) if len(rows) else 0.0
        elapsed, lines = np.round(times[rows] - start, _DIGITS), table.lines[rows]
        runs.append(
            Run(table.source, label, kind, start, elapsed, values[rows], lines, table.place)
        )
    return runs


def online_runs(tags: Sequence[Table], layout: Layout) -> list[Run]:
    """The batches of a table or of its `tags`, with rising times and NaN for no reading."""
    pieces: dict[str, list[Run]] = {}
    for table in tags:
        runs = split_runs(table, layout)
        for name in layout.values:
            if name in table.columns:
                table.check_filled(name)
        for run in runs:
            _check_order(run, table, layout)
            pieces.setdefault(run.name, []).append(_one_row_a_time(run, layout))
    return [_finish(_join(each), layout.hold) for each in pieces.values()]


def _groups(table: Table, layout: Layout) -> dict[str | None, Rows]:
    """The rows of each batch, under its label, in the order in which they first appear."""
    if (batch := layout.batch) is None:
        return {None: np.arange(len(table.lines))}
    from pandas import factorize

    cells = table.columns[batch]
    codes, labels = factorize(cells.astype(object))
    check_size(f"{table.source}, column {batch!r}", "batches", len(labels))
    unnamed, remedy = blank(cells), "name every row's batch"
    if unnamed.mean() > 0.5:
        raise table.fault(unnamed.argmax(), batch, f"is empty, like most; {remedy}")
    if unnamed.any():
        where = table.at(unnamed.argmax())
        layout.notes.append(
            rows_left_out(where, unnamed.sum(), len(cells), "with no batch", remedy)
        )
    named = np.flatnonzero(~unnamed)
    order = named[np.argsort(codes[named], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {str(labels[codes[rows[0]]]): rows for rows in groups}


def _check_order(run: Run, table: Table, layout: Layout) -> None:
    if (falls := np.diff(run.times) < 0).any():
        rows = np.searchsorted(table.lines, run.lines[falls.argmax() :][:2])
        before, now = (" ".join(str(table.columns[n][k]) for n in layout.time) for k in rows)
        hint = "" if layout.batch else "if a new batch starts here, name a batch column (--batch); "
        raise ValueError(
            f"{table.at(rows[1])}: {now!r} follows {before!r}: time runs backwards; {hint}"
            "if the time stands in several columns, list them all in time (--time)"
        )


def _one_row_a_time(run: Run, layout: Layout) -> Run:
    """Spread rows that share a coarse stamp. Merge others that share one: later values win."""
    spread = spread_stamps(run.times, run.values) if layout.dt and not layout.hold else None
    if spread is not None:
        layout.notes.append(
            "the stamps are coarser than the clock, so rows were spaced evenly among them"
        )
        run = replace(run, times=np.round(spread, _DIGITS))
    if not (repeats := np.diff(run.times) == 0).any():
        return run
    from pandas import DataFrame

    merged = DataFrame(run.values).groupby(run.times).transform("last").to_numpy()
    lost = ((merged != run.values) & ~np.isnan(run.values)).any(axis=1)
    # A clock may stand still until the batch starts.
    if not layout.dt and (late := lost & (run.times > 0)).mean() > _FEW_REPEATS:
        raise ValueError(
            f"{run.at(late.argmax() + 1)}: the row repeats the time before it with other values; "
            "to resample, set dt (--dt); if the time stands in several columns, list them all"
        )
    why, remedy = "whose time repeats", "if the clock stood still, give dt (--dt) and no time"
    if lost.any():
        layout.notes.append(
            rows_left_out(run.at(lost.argmax()), lost.sum(), len(lost), why, remedy)
        )
    elif (copies := repeats & (run.values[1:] == run.values[:-1]).any(axis=1)).any():
        layout.notes.append(f"{run.at(copies.argmax())}: left out {copies.sum()} row(s) {why}")
    return replace(run, values=merged).take(np.flatnonzero(np.append(~repeats, True)))


def _join(tags: Sequence[Run]) -> Run:
    """The runs of single tags as one, with a row for each time that any of them has."""
    if len(tags) == 1:
        return tags[0]
    from pandas import DataFrame

    start = min((run.start for run in tags if len(run.times)), default=0.0)
    times = np.concatenate([np.round(run.times + (run.start - start), _DIGITS) for run in tags])
    rows = np.vstack([np.column_stack([run.lines, run.values]) for run in tags])
    merged = DataFrame(rows).groupby(times).first()
    lines, values = merged[0].to_numpy(dtype=int), merged.to_numpy()[:, 1:]
    return replace(tags[0], start=start, times=merged.index.to_numpy(), values=values, lines=lines)


def _finish(run: Run, hold: bool) -> Run:
    """Carry values forward or cut off empty closing rows; then make each mark a gap."""
    if hold:
        from pandas import DataFrame

        run = replace(run, values=DataFrame(run.values).ffill().to_numpy())
    else:
        run = run.take(slice(np.flatnonzero(~np.isnan(run.values).all(axis=1)).max(initial=-1) + 1))
    return replace(run, values=np.where(run.values == NO_READING, np.nan, run.values))
