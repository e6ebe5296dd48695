"""From tables to runs: the numbers of each batch, on the clock that the logger kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..checks import Array
from .clock import read_clock
from .coarse import spread_stamps
from .layout import Layout, check_size
from .losses import Caution, left_out
from .numbers import NO_READING, holds_numbers, read_values
from .table import Located, Rows, Table, blank

JITTER = 0.05  # of a step: rows this close to the samples are taken as they are
_DIGITS = 6  # of a second: a float holds no more of a time since 1970
_FEW_REPEATS = 0.1  # With more, as a share of the rows, the samples do not follow the stamps.


@dataclass(frozen=True, eq=False)
class Run(Located):
    """One batch: `values`, (N, columns), at `times`, (N,), in seconds after `start`."""

    label: str | None  # in the batch column
    clock: str  # its kind, for telling whether two runs' starts compare
    start: float
    times: Array
    values: Array

    @property
    def name(self) -> str:
        """How messages and results call it."""
        return self.source if self.label is None else f"{self.source}, batch {self.label}"

    def take(self, rows: Rows) -> "Run":
        """Some of the rows, with the times counted from the first of them."""
        times, values, lines = self.times[rows], self.values[rows], self.lines[rows]
        first = float(times[0]) if len(times) else 0.0
        times = np.round(times - first, _DIGITS)
        return replace(self, start=self.start + first, times=times, values=values, lines=lines)


def split_runs(table: Table, layout: Layout) -> list[Run]:
    """The rows of each batch as they stand, with a column for each of `layout.values`."""
    groups = _groups(table, layout)
    numbers = read_values(table, [n for n in layout.time if holds_numbers(table, n)], layout)
    empty = np.full(len(table.lines), np.nan)
    values = np.column_stack([numbers.pop(name, empty) for name in layout.values])
    times, kind = read_clock(table, layout, numbers, list(groups.values()))
    untimed = np.isnan(times)
    layout.notes.extend(left_out(table.at, untimed, "with no time", "give each row its time"))
    whole = Run(table.source, table.place, table.lines, None, kind, 0.0, times, values)
    return [replace(whole.take(rows[~untimed[rows]]), label=k) for k, rows in groups.items()]


def online_runs(layout: Layout, tags: Sequence[Table]) -> list[Run]:
    """The batches of a table or of its `tags`, with rising times and NaN for no reading."""
    pieces: dict[str, list[Run]] = {}
    for table in tags:
        runs = split_runs(table, layout)
        read = np.any([np.isfinite(run.values).any(axis=0) for run in runs], axis=0)
        for name in compress(layout.values, ~read):
            if name in table.columns:
                raise ValueError(
                    f"{table.at(0)}: column {name!r} is empty, or marked as missing, to the end"
                )
        for run in runs if layout.hold else map(_without_empty_rows, runs):
            _check_order(run, table, layout)
            pieces.setdefault(run.name, []).append(_one_row_a_time(run, layout))
    runs = [_join(each, layout.hold) for each in pieces.values()]
    return [replace(r, values=np.where(r.values == NO_READING, np.nan, r.values)) for r in runs]


def _groups(table: Table, layout: Layout) -> dict[str | None, Rows]:
    """The rows of each batch, under its label, in the order in which they first appear."""
    if (batch := layout.batch) is None:
        return {None: np.arange(len(table.lines))}
    from pandas import Series

    cells = table.columns[batch]
    unnamed, remedy = blank(cells), "name every row's batch"
    if unnamed.mean() > 0.5:
        raise table.fault(unnamed.argmax(), batch, f"is empty, like most; {remedy}")
    layout.notes.extend(left_out(table.at, unnamed, "with no batch", remedy))
    groups = Series(np.flatnonzero(~unnamed)).groupby(cells[~unnamed].astype(object), sort=False)
    check_size(f"{table.source}, column {batch!r}", "batches", groups.ngroups)
    return {str(label): rows.to_numpy() for label, rows in groups}


def _without_empty_rows(run: Run) -> Run:
    """Rows without a value, such as those of lab samples, say nothing of the logger's clock.

    The first row stays if it is on that clock, so that the batch starts when the log says it does.
    """
    keep = np.isnan(run.values).mean(axis=1) < 1
    if keep.sum() > 1 and (step := np.median(np.diff(run.times[keep]))) > 0:
        keep[0] = abs(math.remainder(run.times[keep][0], step)) <= JITTER * step
    return run.take(np.flatnonzero(keep))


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
    spread = None if layout.hold else spread_stamps(run.times, run.values)
    if spread is not None and layout.dt:
        layout.notes.append("the stamps are coarser than the clock, so rows were spaced evenly")
        run = replace(run, times=np.round(spread, _DIGITS))
    elif spread is not None:
        layout.notes.append(
            "the stamps seem coarser than the clock; if no rows were lost where one is skipped, "
            f"set dt={np.median(np.diff(np.unique(run.times))):g} (--dt) to space the rows evenly"
        )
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
    layout.notes.extend(left_out(run.at, lost, why, remedy))
    moved, moves = (np.fmax.reduce(v) > np.fmin.reduce(v) for v in (run.values, merged))
    for name in compress(layout.values, moved & ~moves):
        note = f"{run.at(lost.argmax())}: what was left out held the only move of {name!r}"
        layout.notes.append(Caution(f"{note}; to keep it, give that row an earlier time"))
    copies = repeats & (run.values[1:] == run.values[:-1]).any(axis=1)
    if copies.any() and not lost.any():
        layout.notes.append(f"{run.at(copies.argmax())}: left out {copies.sum()} row(s) {why}")
    return replace(run, values=merged).take(np.flatnonzero(np.append(~repeats, True)))


def _join(tags: Sequence[Run], hold: bool) -> Run:
    """The runs of single tags as one, with a row for each of their times, filled if they `hold`."""
    if len(tags) == 1 and not hold:
        return tags[0]
    from pandas import DataFrame

    start = min((run.start for run in tags if len(run.times)), default=0.0)
    times = np.concatenate([np.round(run.times + (run.start - start), _DIGITS) for run in tags])
    rows = np.vstack([np.column_stack([run.lines, run.values]) for run in tags])
    merged = DataFrame(rows).groupby(times).first()
    lines, values = merged.pop(0).to_numpy(int), (merged.ffill() if hold else merged).to_numpy()
    return replace(tags[0], start=start, times=merged.index.to_numpy(), values=values, lines=lines)
