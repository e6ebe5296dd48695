"""How each sensor behaves when it is well, and the readings of recorded batches that do not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..identification.noise import sensor_deviations
from ..process import Batch, Process
from ..series import drive_of, interpolate

_CHANCE = 1e-6  # A run of equal readings that is less likely than this is no chance.
_FINE = 0.05  # A sensor that repeats itself more seldom than this resolves its own noise.
_NOISY = 0.55  # White noise reverses a series' curvature at 73% of samples, and a signal rarely.
_LARGE_CHANGE = 90  # the percentile of a state's changes in one step
_WILD = 4.0  # in such large changes
_FORESEEN = 0.5  # the share of a spike that its cause may leave unexplained
_MOVE = 0.25  # of an input's range within its batch
_BEYOND_RANGE = 4.0  # ranges of the first few batches, which may begin far from where they go


@dataclass(frozen=True, eq=False)
class Sensors:
    """What the batches so far show of each measured state; each array is (measured,).

    Attributes
    ----------
    deviation : array
        The standard deviation of its noise.
    resolution : array
        The smallest change between two readings.
    large_change : array
        A change that one step in ten exceeds.
    longest_repeat : array
        The most times in a row that a reading was repeated.
    telling_repeat : array
        How many repeats in a row would by themselves show that it is frozen. It is infinite for a
        sensor that is coarse or has no noise, which may honestly repeat a value for ever.
    """

    deviation: Array
    resolution: Array
    large_change: Array
    longest_repeat: Array
    telling_repeat: Array

    @classmethod
    def of(cls, batches: Sequence[Batch]) -> "Sensors":
        """Gather it from `batches`."""
        gap = np.full((1, batches[0].y.shape[1]), np.nan)
        joined = np.vstack([part for batch in batches for part in (batch.y, gap)])
        deviation = sensor_deviations([batch.y for batch in batches])
        return cls(deviation, *np.transpose([_describe(column) for column in joined.T]))


def _describe(readings: Array) -> tuple[float, float, float, float]:
    changes = np.diff(readings)
    moved = np.abs(changes[np.abs(changes) > 0])
    if not len(moved):
        return 0.0, np.inf, np.inf, np.inf
    repeats = _repeats(readings)
    # A run counts once, so that one frozen stretch does not make the sensor look coarse.
    chance = ((repeats == 1).sum() + 1) / (len(moved) + 2)
    curvature = np.diff(changes)
    turns = curvature[1:] * curvature[:-1]
    noisy = (turns < 0).sum() > _NOISY * (np.abs(turns) > 0).sum()
    telling = np.ceil(np.log(_CHANCE) / np.log(chance)) if noisy and chance < _FINE else np.inf
    return moved.min(), np.percentile(moved, _LARGE_CHANGE), repeats.max(), telling


def _repeats(readings: Array) -> NDArray[np.intp]:
    """For each reading, how many equal ones come just before it."""
    index = np.arange(len(readings))
    fresh = np.append(True, readings[1:] != readings[:-1])
    return index - np.maximum.accumulate(np.where(fresh, index, 0))


@dataclass(frozen=True)
class SetAside:
    """Readings of one state that the model is not fitted to, from `sample` to `last`."""

    batch: int
    sample: int
    last: int
    state: str
    value: float
    reason: str  # "wild" or "frozen"

    def __str__(self) -> str:
        if self.reason == "frozen":
            where = f"samples {self.sample} to {self.last}: {self.state} stays at {self.value:g}"
            return f"Batch {self.batch}, {where}, as if frozen, and is set aside."
        where = f"sample {self.sample}: {self.state} = {self.value:g}"
        return f"Batch {self.batch}, {where} is far from the readings around it, and is set aside."


def screen(
    process: Process, batches: Sequence[Batch]
) -> tuple[tuple[Batch, ...], tuple[SetAside, ...]]:
    """Copies of `batches` with gaps for wild and frozen readings, and a list of those readings.

    A reading is wild if it lies several large changes from the median of its neighbours, unless the
    inputs account for it or most batches show it at that sample. The first and the
    last have neighbours on one side only, and must also lie far outside all other readings.
    """
    sensors = Sensors.of(batches)
    threshold = _WILD * sensors.large_change
    spikes = _spikes(batches, threshold)
    witnesses = np.zeros((max(map(len, spikes)), len(threshold)))
    for spike in spikes:
        witnesses[: len(spike)] += spike
    usual = witnesses > max(len(batches) / 2, 1)
    ends = _wild_ends(batches, [spike[1:-1] for spike in spikes], threshold)

    screened, found = [], []
    for number, (batch, wild) in enumerate(zip(batches, spikes, strict=True)):
        wild &= ~usual[: len(wild)]
        wild[[0, -1]] = ends[number]
        y = np.where(wild, np.nan, batch.y)
        for i, state in enumerate(process.online):
            column = batch.y[:, i].tolist()
            for k in np.flatnonzero(wild[:, i]).tolist():
                found.append(SetAside(number, k, k, state, column[k], "wild"))
            # A sensor may rest honestly at zero, where its range ends.
            repeats = _repeats(batch.y[:, i]) * (batch.y[:, i] != 0)
            run_ends = np.append(repeats[1:] == 0, True)
            for k in np.flatnonzero(run_ends & (repeats > sensors.telling_repeat[i])).tolist():
                first = k - int(repeats[k]) + 1
                y[first : k + 1, i] = np.nan
                found.append(SetAside(number, first, k, state, column[k], "frozen"))
        changed = bool(found) and found[-1].batch == number
        screened.append(replace(batch, y=y, gaps=True) if changed else batch)
    return tuple(screened), tuple(found)


def _spikes(batches: Sequence[Batch], threshold: Array) -> list[NDArray[np.bool_]]:
    """For each batch, the readings that stand out from their neighbours with no cause."""
    from scipy.ndimage import median_filter  # Slow to import.

    filled = [interpolate(batch.y, np.zeros(len(threshold))) for batch in batches]
    offs = [y - median_filter(y, size=(5, 1), mode="nearest") for y in filled]
    spikes = [
        (np.abs(off) > threshold) & ~np.isnan(b.y) for off, b in zip(offs, batches, strict=True)
    ]
    if not any(spike.any() for spike in spikes):
        return spikes
    # A pulse of an input makes a spike too, but one that a regression on the last sample foresees.
    causes = [
        np.c_[y[:-1], drive_of(b), np.ones(len(b.u))] for y, b in zip(filled, batches, strict=True)
    ]
    calm = np.concatenate([~(spike[:-1] | spike[1:]).any(axis=1) for spike in spikes])
    points, effects = np.vstack(causes), np.vstack([y[1:] for y in filled])
    calm &= ~np.isnan(points.sum(axis=1))
    scale = np.abs(points[calm]).max(axis=0, initial=0.0) + np.finfo(float).tiny
    weights = np.linalg.lstsq(points[calm] / scale, effects[calm], rcond=1e-6)[0]
    for y, off, spike, cause in zip(filled, offs, spikes, causes, strict=True):
        unforeseen = np.abs(y[1:] - cause / scale @ weights)
        foreseen = unforeseen < np.maximum(_FORESEEN * np.abs(off[1:]), threshold)
        for k, i in np.argwhere(spike[1:]):
            # The second reading of a spike shares the verdict on the first.
            follows = abs(off[k, i]) > threshold[i]
            spike[k + 1, i] = spike[k, i] if follows else not foreseen[k, i]
    return spikes


def _wild_ends(
    batches: Sequence[Batch], spikes: Sequence[NDArray[np.bool_]], threshold: Array
) -> NDArray[np.bool_]:
    """Whether each batch's first and last readings are wild, (batches, 2, measured)."""
    ends = np.array([batch.y[[0, -1]] for batch in batches])
    beside = np.array([batch.y[[1, -2]] for batch in batches])
    inner = [np.where(wild, np.nan, b.y[1:-1]) for b, wild in zip(batches, spikes, strict=True)]
    usual = [np.median(ends, axis=0)] * (len(batches) > 2)
    others = np.vstack([*inner, *usual, np.full(len(threshold), np.nan)])
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    # An input that was moved at the very end may take the last reading where none has been.
    moves = [np.nan_to_num(np.ptp(b.u[-3:], axis=0) - _MOVE * np.ptp(b.u, axis=0)) for b in batches]
    explicable = np.array([[not usual, not usual or (move > 0).any()] for move in moves])
    generous = np.fmax(threshold, _BEYOND_RANGE * (high - low))
    allowed = np.where(explicable[:, :, None], generous, threshold)
    outside = np.maximum(low - ends, ends - high) > allowed
    return outside & (np.abs(ends - beside) > threshold)
