"""`read_batches`: the steps from files to batches, in order."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from ...checks import as_names, as_number, check_choice
from ...process import Batch
from .clock import TIME_UNITS
from .header import same_unit
from .limits import check_rows, check_size
from .result import Logs, complete_transitions
from .runs import Layout, Run, split_runs
from .sampling import common_period, place, resample
from .sources import tables

_MOST_NOTES = 20
_TELLING_ROWS = 10  # shorter runs can be equal by chance


def read_batches(
    sources: Any,
    states: Sequence[str],
    inputs: Sequence[str],
    time: str,
    batch: str | None = None,
    dt: float | None = None,
    *,
    disturbances: Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
) -> Logs:
    """Read plant logs: one file a batch, or files with a batch column.

    The inputs in a row act until the next row. A gap or an empty cell becomes NaN, which drops
    the transitions that touch it and no others.

    Parameters
    ----------
    sources : path, DataFrame, or a list of them
        CSV, TSV, .txt or .xlsx files, folders of them, or patterns such as ``"logs/run*.csv"``.
    states, inputs, disturbances : list of str
        Column names. Letter case, spaces and a unit in brackets need not match.
    time : str
        The column of seconds or timestamps.
    batch : str, optional
        The column that tells batches apart.
    dt : float, optional
        Resample to this many seconds. By default the logs' own sample time is kept.
    decimal : "." or ",", optional
    dayfirst : bool, optional
    time_unit : "ns", "us", "ms", "s", "min", "h" or "d", optional
    encoding : str, optional
        These four are found from the file. A message asks for one where that cannot be done.

    Returns
    -------
    Logs
        A sequence of `Batch`, with the sample time and the counts of transitions.

    Raises
    ------
    ValueError
        For whatever is wrong or ambiguous, with the file, the line and the cause.
    """
    states, inputs = as_names("states", states), as_names("inputs", inputs)
    disturbances = as_names("disturbances", disturbances)
    for argument, given in (("states", states), ("inputs", inputs)):
        if not given:
            raise ValueError(f"{argument} must name at least one column; found none")
    values = (*states, *inputs, *disturbances)
    wanted = [time, *values, *([] if batch is None else [batch])]
    names = as_names("time, states, inputs, disturbances and batch", wanted)
    step = None if dt is None else as_number("dt", dt, above=0)
    _check_format(decimal, dayfirst, time_unit, encoding)
    layout = Layout(values, time, batch, step is not None, decimal, dayfirst, time_unit)

    notes: list[str] = []
    runs, units = _read_runs(sources, names, layout, encoding, notes)
    period = step or common_period(runs)
    batches, kept, rows = [], [], 0
    for run in runs:
        grid = resample(run, period, len(states), notes) if step else place(run, period)
        rows += len(grid)
        check_rows(f"{run.name}, with the gaps and the batches before it", rows, len(values))
        y, drive = grid[:, : len(states)], grid[:-1, len(states) :]
        u, d = drive[:, : len(inputs)], drive[:, len(inputs) :] if disturbances else None
        if len(u) and complete_transitions(found := Batch(y, u, d, gaps=True)).any():
            batches.append(found)
            kept.append(run.name)
        else:
            notes.append(f"{run.name} has no two complete samples {period:g} s apart: left out")
    if not batches:
        raise ValueError(f"{runs[0].at(0)}: no batch has two complete samples {period:g} s apart")

    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more notes like these"]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Logs(
        tuple(batches), tuple(kept), states, inputs, disturbances, period, units, tuple(notes)
    )


def _check_format(
    decimal: str | None, dayfirst: bool | None, time_unit: str | None, encoding: str | None
) -> None:
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("dayfirst", dayfirst, (None, True, False))
    check_choice("time_unit", time_unit, (None, *TIME_UNITS))
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError):
        raise ValueError(f"encoding must name a text encoding; found {encoding!r}") from None


def _read_runs(
    sources: Any, names: Sequence[str], layout: Layout, encoding: str | None, notes: list[str]
) -> tuple[list[Run], dict[str, str]]:
    """Every run of two rows or more, and the units on which the sources agree."""
    runs: list[Run] = []
    units: dict[str, str] = {}
    rows = 0
    for table in tables(sources, names, encoding, notes):
        rows += len(table.lines)
        check_rows(f"{table.source}, with the files before it", rows, len(names))
        for name in layout.values:
            unit = table.units.get(name)
            if unit and not same_unit(unit, units.setdefault(name, unit)):
                raise ValueError(
                    f"{table.at(0)}: column {name!r} is in {unit!r} here and in {units[name]!r} "
                    "in an earlier file; convert one of them"
                )
        runs += split_runs(table, layout, notes)
        check_size(table.source, "batches", len(runs))
    usable = [run for run in runs if len(run.times) > 1]
    if not usable:
        raise ValueError(f"{runs[0].name}: a batch needs at least two rows; found none that has")
    notes.extend(
        f"{run.name} has fewer than two rows: left out" for run in runs if len(run.times) < 2
    )
    notes.extend(_copies(usable))
    return usable, units


def _copies(runs: Sequence[Run]) -> Iterator[str]:
    """A note for each run that was read before, as when a folder holds run.csv and run.xlsx."""
    first: dict[int, Run] = {}
    for run in runs:
        if len(run.times) >= _TELLING_ROWS:
            original = first.setdefault(hash(run.values.tobytes()), run)
            if original is not run:
                yield (
                    f"{run.name} holds the same values as {original.name}: a model that is "
                    "trained on one and tested on the other will look better than it is"
                )
