"""Amounts that run out, such as the substrate of a fed-batch culture.

A rate that depends on such an amount, as in Monod's law, does all its changing close to zero, on a
scale far below the amount's range, where a stationary kernel sees nothing. So the GPs take its
logarithm as their input, in the form c asinh(x / c), which is linear below the knee c and so
bears a noisy reading below zero. Plans also keep it from going negative.
"""

import numpy as np

from ..checks import Array

# All as shares of the state's highest value in a batch.
_FULL, _EMPTY = 0.5, 0.05
_KNEE = 0.008  # About the noise of an ordinary sensor, below which nothing can be learned.
_FEWEST_EMPTY_SAMPLES = 3  # in a batch
_OFTEN = 0.25  # the share of the batches


def find_knees(y: Array) -> Array:
    """The knee of each state, (S,), that runs out in the measurements `y`, (P, T + 1, S); else inf.

    A state runs out if it often falls from high values to about zero, and never far below.
    """
    top = np.fmax.reduce(y, axis=1, keepdims=True)
    emptied = (np.fmax.accumulate(y, axis=1) > _FULL * top) & (np.abs(y) < _EMPTY * top)
    usual_top = np.nanmedian(top, axis=(0, 1))
    signed = (y < -_EMPTY * usual_top).any(axis=(0, 1))
    runs_out = (emptied.sum(axis=1) >= _FEWEST_EMPTY_SAMPLES).mean(axis=0) >= _OFTEN
    return np.where(runs_out & ~signed, _KNEE * usual_top, np.inf)


def floors(knees: Array) -> Array:
    """The lowest value of each state, (S,): zero if it runs out, and otherwise −inf."""
    return np.where(np.isfinite(knees), 0.0, -np.inf)


def warp(points: Array, knees: Array) -> Array:
    """`points`, (…, D), with each of the first S columns that has a knee on its log scale."""
    warped = points.copy()
    for i in np.flatnonzero(np.isfinite(knees)):
        warped[..., i] = knees[i] * np.arcsinh(points[..., i] / knees[i])
    return warped
