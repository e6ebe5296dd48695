"""Where inducing points start."""

import numpy as np

from ..checks import Array
from .kernel import JITTER, correlation

_CANDIDATES = 200


def place(
    z: Array, size: int, lengthscales: Array, rng: np.random.Generator, kept: Array | None = None
) -> Array:
    """Choose `size` points, (size, d), that explain the inputs `z`, (n, d), well.

    This is a pivoted Cholesky factorisation. Each step takes the candidate that removes the most
    prior variance from a sample of the data, which is the trace term of the bound. Candidates
    are that sample and the points `kept` from an earlier fit, so the old points stay where they
    still serve, and give way where new data need them more.
    """
    count = max(_CANDIDATES, 2 * size)
    sample = z if len(z) <= count else z[rng.choice(len(z), count, replace=False)]
    candidates = sample if kept is None else np.vstack([sample, kept])
    residual = correlation(candidates, candidates, lengthscales)
    free = np.ones(len(candidates), dtype=bool)
    for _ in range(size):
        on_data, variance = residual[:, : len(sample)], np.abs(residual.diagonal()) + JITTER
        gain = np.einsum("ij,ij->i", on_data, on_data) / variance
        best = np.where(free, gain, -1.0).argmax()
        free[best] = False
        residual -= np.outer(residual[best], residual[best] / variance[best])
    return candidates[~free]
