"""Which data a model is trained on, and from which samples it must forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..dynamics.forecast import Starts
from ..logs.losses import complete_transitions
from ..process import Batch, Process
from ..series import drive_of, measurements, windows

_FOLDS = 5
_LARGE = 10_000  # transitions; with more, two folds tell as much as five
_MOST_STARTS = 500  # a fold
# The estimator must follow a batch up to each start, which takes most of the time in a long log. So
# a fold with more transitions than this has its starts in a few stretches, spread evenly.
_MOST_FOLLOWED, _STRETCHES = 6000, 5


@dataclass(frozen=True, eq=False)
class Fold:
    """Batches to train on, and the samples of others to forecast from.

    `numbers` gives the place of each batch of `starts` among those that were left out.
    """

    train: Sequence[Batch]
    starts: Starts
    numbers: list[int]

    @classmethod
    def of(
        cls, train: Sequence[Batch], test: dict[int, Batch], first: int = 0, steps: int = 1
    ) -> "Fold":
        """Start from the complete transitions of `test`, from sample `first` on, evenly thinned.

        Thinning spares one start in each batch, and those 1 and `steps` before a lab sample.
        """
        every = {
            i: first + np.flatnonzero(complete_transitions(b)[first:]) for i, b in test.items()
        }
        total = sum(map(len, every.values()))
        chosen = _evenly(total) if total <= _MOST_FOLLOWED else _in_stretches(total)
        masks = np.split(chosen, np.cumsum([len(k) for k in every.values()])[:-1])
        aimed = np.concatenate([_aims_at_lab(test[i], k, steps) for i, k in every.items()])
        chosen[np.flatnonzero(aimed)[_evenly(aimed.sum())]] = True  # `masks` are views of it
        for mask in masks if len(masks) <= _MOST_STARTS else ():
            mask[:1] |= not mask.any()
        kept = {i: k[m] for (i, k), m in zip(every.items(), masks, strict=True) if m.any()}
        return cls(train, [(test[i], k) for i, k in kept.items()], list(kept))

    @property
    def online_starts(self) -> Starts:
        """`starts` as they were while the batch ran: without the lab's values."""
        return [(replace(batch, lab={}) if batch.lab else batch, k) for batch, k in self.starts]

    def outcomes(self, steps: int, process: Process | None = None) -> Array:
        """The measurements from each start on, (starts, steps + 1, S); NaN past a missing input.

        With `process`, the columns are its known states. At the start itself, a lab state has its
        latest sample, or else the usual first one.
        """
        parts, usual = [], _first_values(process, self.train) if process and process.lab else np.nan
        for batch, k in self.starts:
            series = measurements(process, batch) if process else batch.y
            rows = np.where(np.isnan(series), 0, np.arange(len(series))[:, None])
            latest = np.take_along_axis(series, np.maximum.accumulate(rows)[k], axis=0)
            parts.append(windows(series, k, 0, steps))
            parts[-1][:, 0] = np.where(np.isnan(latest), usual, latest)
        y = np.vstack(parts)
        drive = np.vstack([windows(drive_of(batch), k, 0, steps - 1) for batch, k in self.starts])
        y[:, 1:][np.isnan(drive).any(axis=2).cumsum(axis=1) > 0] = np.nan
        return y


def _evenly(count: int) -> NDArray[np.bool_]:
    """Which of `count` starts to keep."""
    chosen = np.zeros(count, dtype=bool)
    chosen[np.linspace(0, count - 1, min(count, _MOST_STARTS)).round().astype(int)] = True
    return chosen


def _in_stretches(count: int) -> NDArray[np.bool_]:
    """Which of very many starts to keep: a stretch from the middle of each of equal parts."""
    chosen, middles = np.zeros(count, dtype=bool), (np.arange(_STRETCHES) + 0.5) / _STRETCHES
    for first in (count * middles).astype(int):
        chosen[first : first + _MOST_STARTS : _STRETCHES] = True
    return chosen


def _aims_at_lab(batch: Batch, starts: NDArray[np.intp], steps: int) -> NDArray[np.bool_]:
    sampled = [k for values in batch.lab.values() for k in np.flatnonzero(~np.isnan(values))]
    return np.isin(starts + 1, sampled) | np.isin(starts + steps, sampled)


def _first_values(process: Process, batches: Sequence[Batch]) -> Array:
    """The mean over `batches` of each state's first value, (S,)."""
    series = [measurements(process, batch) for batch in batches]
    return np.nanmean([y[np.isnan(y).argmin(axis=0), np.arange(y.shape[1])] for y in series], 0)


def reaches(batch: Batch, steps: int) -> bool:
    """Whether some forecast in `batch` can be scored `steps` ahead."""
    starts = np.flatnonzero(complete_transitions(batch))
    starts = starts[starts + steps < len(batch.y)]
    broken = np.append(0, np.isnan(drive_of(batch)).any(axis=1).cumsum())
    measured = ~np.isnan(batch.y[starts + steps]).all(axis=1)
    return bool((measured & (broken[starts + steps] == broken[starts])).any())


def count_folds(batches: Sequence[Batch]) -> int:
    """How many folds `cross_folds` makes."""
    if sum(len(batch.u) for batch in batches) > _LARGE:
        return 2
    return _FOLDS if len(batches) == 1 else min(_FOLDS, len(batches))


def cross_folds(batches: Sequence[Batch], steps: int = 1) -> Iterator[Fold]:
    """Leave out every batch once. A lone batch is cut into stretches, and each is left out once."""
    count = count_folds(batches)
    if len(batches) > 1:
        for fold in range(count):
            train = [batch for i, batch in enumerate(batches) if i % count != fold]
            yield Fold.of(
                train, {i: batches[i] for i in range(fold, len(batches), count)}, 0, steps
            )
        return
    (batch,) = batches
    for stretch in np.array_split(np.flatnonzero(complete_transitions(batch)), count):
        first, last = stretch[0], stretch[-1] + 1
        rest, test = (
            _without(batch, slice(first + 1, last + 1)),
            _without(batch, slice(last + 1, None)),
        )
        yield Fold.of([rest], {0: test}, first, steps)


def _without(batch: Batch, samples: slice) -> Batch:
    """`batch` with no measurements at `samples`."""
    y, lab = batch.y.copy(), {name: values.copy() for name, values in batch.lab.items()}
    for values in (y, *lab.values()):
        values[samples] = np.nan
    return replace(batch, y=y, lab=lab, gaps=True)
