"""Lab samples, taken at their own times, placed on the samples of the online log."""

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

import numpy as np

from ..checks import Array
from .losses import left_out
from .runs import Run

# What a file of samples may share with its batch, from the most telling to the least.
_LINKS: tuple[Callable[[Run], object], ...] = (
    lambda run: run.source,
    lambda run: run.source.partition("[")[0],  # a workbook, without its sheet
    lambda run: PurePath(run.source).parent,
    lambda run: [int(n) for n in re.findall(r"\d+", PurePath(run.source).name)],
    lambda run: re.split(r"[\W_]", PurePath(run.source).stem)[0],
    lambda run: re.split(r"[\W_]", PurePath(run.source).stem)[-1],
)


def join_lab(
    name: str,
    samples: Sequence[Run],
    runs: Sequence[Run],
    positions: Sequence[Array],
    dt: float,
    notes: list[str],
) -> list[Array]:
    """For each of `runs`, the lab value `name` at each of its samples, (length,); NaN for none.

    `positions` gives the place of each row of a run among its samples. A value goes to the nearest
    sample, and several at one sample are averaged.
    """
    sums, counts = ([np.zeros(round(places[-1]) + 1) for places in positions] for _ in range(2))
    origins, outside = [], []
    for taken in samples:
        taken = taken.take(np.flatnonzero(np.isfinite(taken.values[:, 0])))
        left = np.ones(len(taken.times), dtype=bool)
        for i in _owners(taken, runs) if left.any() else ():
            run = runs[i]
            times = taken.times + (taken.start - run.start)
            inside = left & (times >= -dt / 2) & (times <= run.times[-1] + dt / 2)
            nearest = np.interp(times[inside], run.times, positions[i]).round().astype(int)
            np.add.at(sums[i], nearest, taken.values[inside, 0])
            np.add.at(counts[i], nearest, 1)
            left &= ~inside
        origins += [taken.at(row) for row in range(len(left))]
        outside += left.tolist()
    remedy = "check lab_time (--lab-time), time_unit (--time-unit) and dayfirst (--day-first)"
    if not outside:
        raise ValueError(f"{samples[0].source}: the lab column {name!r} holds no value")
    if all(outside):
        raise ValueError(f"{origins[0]}: no sample of {name!r} was taken during a batch; {remedy}")
    why = f"of {name!r} from outside every batch's time"
    notes.extend(left_out(origins.__getitem__, np.array(outside), why, remedy))
    if bare := [run.name for run, count in zip(runs, counts, strict=True) if not count.any()]:
        notes.append(f"{len(bare)} batch(es) have no sample of {name!r}; the first is {bare[0]}")
    return [value / np.where(n, n, np.nan) for value, n in zip(sums, counts, strict=True)]


def _owners(taken: Run, runs: Sequence[Run]) -> list[int]:
    """The runs that the samples may belong to. No two of them overlap in time."""
    found = [i for i, run in enumerate(runs) if taken.label in (None, run.label)]
    for link in _LINKS:
        if _overlap([runs[i] for i in found]):
            found = [i for i in found if link(runs[i]) == link(taken)] or found
    if _overlap([runs[i] for i in found]):
        raise ValueError(
            f"{taken.name}: the batches overlap in time, so these samples could belong to several; "
            "name a batch column (--batch) that both files have, or give each batch's files their "
            "own folder or the same number in their names"
        )
    for i in found:
        if runs[i].clock != taken.clock:
            raise ValueError(
                f"{taken.name} has {taken.clock} and {runs[i].name} has {runs[i].clock}; "
                "choose columns of one kind with time (--time) and lab_time (--lab-time)"
            )
    return found


def _overlap(runs: Sequence[Run]) -> bool:
    spans = sorted((run.start, run.start + run.times[-1]) for run in runs)
    return any(later[0] < earlier[1] for earlier, later in zip(spans, spans[1:], strict=False))
