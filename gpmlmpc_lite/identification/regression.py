"""Least squares, as a quick stand-in for the GPs when the model's structure is chosen."""

import numpy as np

from ..checks import Array


def residuals(points: Array, targets: Array, *, squares: bool = False) -> tuple[Array, int]:
    """What least squares leaves of `targets`, (N, S), and how many features it used.

    The features are a constant, each column of `points` that moves, and its square if asked.
    """
    spread = points.std(axis=0)
    moved = spread > 1e-10 * np.abs(points).max(axis=0)
    z = (points - points.mean(axis=0))[:, moved] / spread[moved]
    features = np.column_stack([z, *[z * z] * squares, np.ones(len(z))])
    return targets - features @ np.linalg.lstsq(features, targets)[0], features.shape[1]
