"""`read_batches`: the steps from files to batches, in order."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..checks import as_names
from ..process import Batch
from .gather import Found, common_units, gather
from .lab import join_lab
from .layout import Layout, as_columns, check_rows, check_size
from .losses import GAP_REMEDY, Caution, complete_transitions, steps_dropped
from .numbers import NotANumber, unlisted_marks
from .result import Logs
from .runs import Run, online_runs, split_runs
from .sampling import common_period, sample, slow_stretches

_MOST_NOTES, _MOST_CAUTIONS = 20, 5
_TELLING_ROWS = 10  # shorter runs can be equal by chance


def read_batches(
    sources: Any,
    states: Sequence[str],
    inputs: Sequence[str],
    time: str | Sequence[str] | None = None,
    batch: str | None = None,
    dt: float | None = None,
    *,
    disturbances: Sequence[str] = (),
    lab: Sequence[str] = (),
    lab_time: str | Sequence[str] | None = None,
    hold: bool = False,
    missing: Sequence[str | float] = (),
    long: Sequence[str] | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    valid: Mapping[str, str | float | Sequence[str | float]] | None = None,
) -> Logs:
    """Read plant logs: one file a batch, or files with a batch column.

    The inputs in a row act until the next row. A gap or an empty cell becomes NaN, which drops
    the transitions that touch it and no others.

    Parameters
    ----------
    sources : path, DataFrame, or a list of them
        CSV, TSV, .txt or .xlsx files, folders of them, or patterns such as ``"logs/run*.csv"``.
    states, inputs, disturbances : list of str
        Column names. Letter case, spaces and a unit in brackets need not match. Where there is no
        header, the columns' numbers from ``"1"``.
    time : str, list of str or None
        The column of seconds or timestamps, or several such as ``["Date", "Time"]``. With None,
        the rows are `dt` apart.
    batch : str, optional
        The column that tells batches apart.
    dt : float, optional
        Resample to this many seconds. By default the logs' own sample time is kept.
    lab : list of str
        States that are sampled now and then, in any of the `sources`. Each value goes to the
        nearest sample of the batch during which it was taken, in ``Batch.lab``.
    lab_time : str or list of str, optional
        The time column of the lab's files, if it has another name than `time`.
    hold : bool
        Values are logged only when they change, so each holds until the next.
    missing : list of str or float
        More marks for no reading, such as ``["Bad", -1]``.
    valid : {str: list of str or float}, optional
        Columns of quality codes and their good codes, such as ``{"Quality": ["Good", 192]}``.
        A row with any other code holds no reading.
    long : (str, str), optional
        The columns of tags and of values, where there is a row for each tag and time.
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
    lab, inputs = as_names("lab", lab), as_names("inputs", inputs)
    states = tuple(name for name in as_names("states", states) if name not in lab)
    disturbances = as_names("disturbances", disturbances)
    for argument, given in (("states", states), ("inputs", inputs)):
        if not given:
            raise ValueError(f"{argument} must name at least one online column; found none")
    layout = Layout(
        values=(*states, *inputs, *disturbances, *lab),
        time=as_columns("time", time),
        lab_time=as_columns("lab_time", lab_time),
        batch=batch,
        dt=dt,
        hold=hold,
        missing=missing,
        valid={} if valid is None else valid,
        long=long,
        decimal=decimal,
        dayfirst=dayfirst,
        time_unit=time_unit,
        encoding=encoding,
    )
    layout = replace(layout, values=(*states, *inputs, *disturbances))

    notes = layout.notes
    online, offline = gather(sources, layout, inputs, lab)
    units = common_units([*online, *offline])
    try:
        runs = _usable_runs(online, notes)
        taken = {name: _lab_runs(name, offline) for name in lab}
    except NotANumber as error:
        raise ValueError(f"{error}{unlisted_marks([*online, *offline])}") from None
    period = layout.dt or common_period(runs)
    grids, positions, rows = [], [], 0
    for run in runs:
        grid, places = sample(run, period, len(states), layout)
        rows += len(grid)
        check_rows(f"{run.name}, with the gaps and the batches before it", rows, grid.shape[1])
        grids.append(grid)
        positions.append(places)
    joined = {name: join_lab(name, taken[name], runs, positions, period, notes) for name in lab}

    kept: dict[Run, Batch] = {}
    lack = f"two complete samples {period:g} s apart"
    for i, (run, grid) in enumerate(zip(runs, grids, strict=True)):
        y, u, d = np.split(grid, np.cumsum([len(states), len(inputs)]), axis=1)
        samples = {name: values[i] for name, values in joined.items()}
        drive = u[:-1], d[:-1] if disturbances else None
        found = Batch(y, *drive, lab=samples, gaps=True) if len(grid) > 1 else None
        if found and complete_transitions(found).any():
            kept[run] = found
        else:
            notes.append(Caution(f"{run.name} has no {lack}: left out. {GAP_REMEDY}"))
    if not kept:
        remedy = slow_stretches(runs[0], period) or GAP_REMEDY
        raise ValueError(f"{runs[0].at(0)}: no batch has {lack}. {remedy}")

    batches, names = tuple(kept.values()), tuple(run.name for run in kept)
    cautions = _shortened([note for note in notes if isinstance(note, Caution)], _MOST_CAUTIONS)
    said = _shortened([*steps_dropped(batches), *notes], _MOST_NOTES)
    for note in said:
        warnings.warn(note, stacklevel=2)
    return Logs(batches, names, states, inputs, disturbances, period, units, said, lab, cautions)


def _usable_runs(online: list[Found], notes: list[str]) -> list[Run]:
    """Every run of two rows or more. Empties `online`, whose text takes more room than numbers."""
    runs: list[Run] = []
    while online:
        runs += online_runs(*online[0])
        check_size(online.pop(0)[1][0].source, "batches", len(runs))
    usable = [run for run in runs if len(run.times) > 1]
    remedy = "check the columns given as time (--time) and batch (--batch)"
    if not usable:
        raise ValueError(
            f"{runs[0].name}: a batch needs at least two rows with values, at different times; "
            f"found none that has; {remedy}"
        )
    short = (run.name for run in runs if len(run.times) < 2)
    notes.extend(Caution(f"{name} has fewer than two rows: left out; {remedy}") for name in short)
    notes.extend(_copies(usable))
    return usable


def _lab_runs(name: str, offline: Sequence[Found]) -> list[Run]:
    runs = []
    for layout, (table,) in (found for found in offline if found[0].values == (name,)):
        # `time_unit` is meant for the online log, if the lab's file states its own.
        stated = len(layout.time) == 1 and table.time_unit(layout.time[0])
        runs += split_runs(table, replace(layout, time_unit=stated or layout.time_unit))
    return runs


def _shortened(notes: Sequence[str], most: int) -> tuple[str, ...]:
    """Each note once, and no more than `most`."""
    distinct = list(dict.fromkeys(map(str, notes)))
    rest = [f"and {len(distinct) - most} more notes like these"] * (len(distinct) > most)
    return (*distinct[:most], *rest)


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
