"""Each sensor's noise, from its own readings and with no model of the plant."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..checks import Array

CLEARLY = 5.0  # standard deviations, which the worst of some thousand readings does not reach
_QUIET_SHARE = 0.25  # The quietest differences show the noise, and those far above it are signal.
_FEWEST_DIFFERENCES = 8
_ASSUMED_NOISE = 0.005  # of its readings' range, for a sensor that is read too seldom to tell


def sensor_deviations(series: Sequence[Array]) -> Array:
    """The standard deviation of each column's noise, (S,), from batches of readings, (T + 1, S).

    A third difference removes a smooth signal, and leaves white noise with 20 times its variance.
    A sensor that often repeats itself is coarse, and errs at least by its rounding.
    """
    readings = np.vstack(series)
    steps, thirds = (np.abs(np.vstack([np.diff(y, n, axis=0) for y in series])) for n in (1, 3))
    deviations = _ASSUMED_NOISE * np.nan_to_num(np.fmax.reduce(readings) - np.fmin.reduce(readings))
    for i, (step, third) in enumerate(zip(steps.T, thirds.T, strict=True)):
        if len(third := third[~np.isnan(third)]) >= _FEWEST_DIFFERENCES:
            rough = np.quantile(third, _QUIET_SHARE) / ndtri(0.5 + _QUIET_SHARE / 2)
            noise = np.sqrt(np.mean(third[third <= 3 * rough] ** 2) / 20)
            resolution = step[step > 0].min() if (step > 0).any() else 0.0
            deviations[i] = max(noise, resolution / np.sqrt(12) * (step == 0).any())
    return deviations
