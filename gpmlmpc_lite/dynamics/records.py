"""Batches laid out as padded arrays, so that one array operation serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..process import Batch, Process
from ..series import drive_of, interpolate, measurements
from .drive import Drive

_PIECE = 250  # Longer batches are cut, since the filter loops over time and not over pieces.


def driven(drive: Drive, batch: Batch, usual: Array) -> tuple[Array, NDArray[np.bool_]]:
    """A batch's drive, (T, D − S), and whether each step's inputs were all recorded, (T,).

    Gaps are interpolated, and a column with no value at all takes its `usual` one in [u, d].
    """
    given, count = drive_of(batch), batch.u.shape[1]
    filled = interpolate(given, usual)
    return drive(filled[:, :count], filled[:, count:]), np.isnan(given).sum(axis=1) == 0


def with_first_values(y: Array, lab: NDArray[np.bool_]) -> Array:
    """`y`, (T + 1, S), with a first value for each of the columns `lab` that has later ones only.

    It lies on the line through the first two samples. A lone sample is taken to have grown from
    zero, which matters little, as the GP's constant makes up for any other start.
    """
    y = y.copy()
    for column in (y[:, i] for i in np.flatnonzero(lab)):
        if len(k := np.flatnonzero(~np.isnan(column))[:2]) and k[0]:
            column[0] = np.polyfit(k, column[k], 1)[1] if len(k) == 2 else 0.0
    return y


@dataclass(frozen=True, eq=False)
class Records:
    """B pieces of batches, each padded to T steps."""

    y: Array  # (B, T + 1, S) the readings; NaN where there is none
    filled: Array  # (B, T + 1, S) the same, with the gaps interpolated
    drive: Array  # (B, T, D − S)
    recorded: NDArray[np.bool_]  # (B, T) whether the step's inputs were all recorded
    time: NDArray[np.intp]  # (B, T) each step's number in its batch

    @classmethod
    def of(cls, process: Process, drive: Drive, batches: Sequence[Batch]) -> "Records":
        """Lay out `batches`. No piece holds samples of two of them."""
        series = [measurements(process, batch) for batch in batches]
        lab = np.isin(process.known, process.lab)
        names = (*process.known, *process.inputs, *process.disturbances)
        together = np.vstack(series), np.vstack([drive_of(batch) for batch in batches])
        for name, column in zip(names, [*together[0].T, *together[1].T], strict=True):
            if np.isnan(column).all():
                raise ValueError(f"the batches must hold a value of {name!r}; found none")
        typical, usual = (np.nanmean(part, axis=0) for part in together)
        lengths = [len(batch.u) for batch in batches]
        length = max(lengths)
        if not lab.any():  # A lab state is a sum over the whole batch, which must not be cut.
            length = min(_PIECE, length, 2 * sum(lengths) // len(lengths))  # Bounds the padding.

        firsts = np.array([y[0] for y in series])
        begun = ~np.isnan(firsts).all(axis=0)
        start = np.nansum(firsts, axis=0) / np.maximum((~np.isnan(firsts)).sum(axis=0), 1)
        pieces = []
        for batch, y in zip(batches, series, strict=True):
            completed = with_first_values(y, lab & ~begun)
            completed[0] = np.where(np.isnan(completed[0]) & begun, start, completed[0])
            filled, (steps, recorded) = interpolate(completed, typical), driven(drive, batch, usual)
            for first in range(0, len(steps), length):
                time = first + np.arange(length + 1)
                last = np.minimum(time, len(steps))
                readings = np.where((time == last)[:, None], y[last], np.nan)
                during = last[1:] - 1
                inside = recorded[during] & (time == last)[1:]
                pieces.append((readings, filled[last], steps[during], inside, time[:-1]))
        return cls(*map(np.array, zip(*pieces, strict=True)))

    def spaced(self, stride: int) -> NDArray[np.bool_]:
        """Samples, (B, T + 1), that lie 1, 2, …, 2 `stride` − 1 steps apart in turn.

        Each piece begins at another place in that cycle, and keeps its first sample.
        """
        cycle = np.zeros(stride * (2 * stride - 1), dtype=bool)
        cycle[np.arange(2 * stride - 1).cumsum()] = True
        pieces, samples = np.indices(self.y.shape[:2])
        return cycle[(samples + pieces * (pieces + 1) // 2) % len(cycle)] | (samples == 0)

    def take(self, pieces: slice) -> "Records":
        """Some of the pieces."""
        return Records(*(getattr(self, each.name)[pieces] for each in fields(self)))

    @property
    def points(self) -> Array:
        """The GP inputs Z, (B, T, D), along the readings."""
        return np.concatenate([self.filled[:, :-1], self.drive], axis=2)
