"""Stamps in whole seconds or minutes, from a clock that runs faster or slower than that."""

import numpy as np
from numpy.typing import NDArray

from ..checks import Array

_TICKS = (60.0, 1.0)  # seconds
_COARSE = 3  # ticks a step; with more, rounding to a tick is no worse than jitter
_LOPSIDED = 5  # With more skipped stamps than this for each doubled one, rows were lost.
_WINDOW = 11  # rows: enough to average out the rounding, and few enough to follow a clock's drift


def spread_stamps(times: Array, values: Array) -> Array | None:
    """The likely time, (N,), of each row of `values`, (N, columns); None if the stamps will do.

    A 1.2 s clock is stamped 0, 1, 2, 3, 4, 6, and a 0.5 s clock 0, 0, 1, 1. What tells these from
    lost or doubled rows is that the odd steps come at a steady beat, or in both directions.
    """
    tick = next((tick for tick in _TICKS if not (times % tick).any()), None)
    if tick is None or len(times) < 5 or not times[-1]:
        return None
    _, stamp, counts = np.unique(times, return_inverse=True, return_counts=True)
    crowd = int(np.median(counts))
    # Far more rows at one stamp than at the others: the clock stood still until the last of them.
    stalled = (counts[stamp] > 2 * crowd + 1) & np.append(np.diff(times) == 0, False)
    rows = np.flatnonzero(~stalled)
    steps = np.diff(times[rows]) / tick
    if not len(steps):
        return None
    usual = np.quantile(steps, 0.5, method="lower")
    short, long = steps == usual - 1, steps == usual + 1
    differ = np.abs(np.diff(np.nan_to_num(values[rows], posinf=0), axis=0)).any(axis=1)
    seen = ~np.isnan(values[rows])
    rivals = differ & (seen[1:] == seen[:-1]).all(axis=1)  # neither copies nor halves of one row
    if usual > _COARSE or ((steps == 0).any() and not rivals[steps == 0].any()):
        return None
    doubled = short & (times[rows[1:]] > 0)  # a first row is often written twice, on any clock
    jitters = usual == 1 and _LOPSIDED * doubled.sum() >= long.sum() > 0
    # Jitter may cross a tick back and forth, so only a new high of the drift counts.
    drift = np.maximum.accumulate(np.abs(long.cumsum() - short.cumsum()))
    beat = _beat(np.diff(drift, prepend=0) > 0)
    if not (jitters or beat):
        return None
    from scipy.signal import savgol_filter  # Slow to import.

    spread = []
    for stretch in np.split(times[rows], np.flatnonzero(steps > usual + 1) + 1):
        window = min(max(_WINDOW, 2 * beat + 1, 4 * crowd + 1), len(stretch) - 1 + len(stretch) % 2)
        line = savgol_filter(stretch, window, 1) if window > 1 else stretch
        spread.append(line - line[0] + stretch[0])
    found = np.maximum.accumulate(np.concatenate(spread))
    # The rows that were passed over stay with the stamp of the next row that was not.
    following = np.minimum(np.searchsorted(rows, np.arange(len(times))), len(rows) - 1)
    return found[following]


def _beat(odd: NDArray[np.bool_]) -> int:
    """The rows between `odd` steps, if those recur steadily through most of the run; else 0."""
    apart = np.diff(np.flatnonzero(odd))
    if len(apart) < 3 or odd.sum() * apart.mean() < len(odd) / 2:
        return 0
    # Between random losses, the distances' deviation is about as large as their mean.
    return round(apart.mean()) if apart.std() < apart.mean() / 2 else 0
