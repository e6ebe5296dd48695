"""Amounts that run out, such as the substrate of a fed-batch culture.

A rate that depends on such an amount, as in Monod's law, does all its changing close to zero, on a
scale far below the amount's range, where a stationary kernel sees nothing. So the GPs take its
logarithm as their input, in the form c asinh(x / c), which is linear below the knee c and so
bears a noisy reading below zero.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .noise import CLEARLY, sensor_deviations

_FULL, _EMPTY = 0.5, 0.05  # as shares of the state's highest value in a batch
_KNEE = 0.008  # of that value: about an ordinary sensor's noise, below which nothing can be learned
_FEWEST_EMPTY_SAMPLES = 3  # in a batch
_OFTEN = 0.25  # the share of the batches


def find_knees(series: Sequence[Array]) -> Array:
    """The knee of each state, (S,), that runs out in batches of readings, (T + 1, S); else inf.

    A state runs out if it often falls from high values to about zero, and never clearly below.
    """
    tops = np.array([np.fmax.reduce(y) for y in series])
    empty_samples = [
        ((np.fmax.accumulate(y) > _FULL * top) & (np.abs(y) < _EMPTY * top)).sum(axis=0)
        for y, top in zip(series, tops, strict=True)
    ]
    runs_out = (np.array(empty_samples) >= _FEWEST_EMPTY_SAMPLES).mean(axis=0) >= _OFTEN
    knees = _KNEE * np.nanmedian(tops, axis=0)
    signed = (np.vstack(series) < -np.fmax(CLEARLY * sensor_deviations(series), knees)).any(axis=0)
    return np.where(runs_out & ~signed & (knees > 0), knees, np.inf)


def warp(points: Array, knees: Array) -> Array:
    """`points`, (…, D), with each of the first S columns that has a knee on its log scale."""
    warped = points.copy()
    for i in np.flatnonzero(np.isfinite(knees)):
        warped[..., i] = knees[i] * np.arcsinh(points[..., i] / knees[i])
    return warped
