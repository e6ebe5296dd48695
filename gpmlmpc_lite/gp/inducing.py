"""Where inducing points start."""

import numpy as np
from scipy.linalg.blas import dger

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
    prior = correlation(candidates, candidates, lengthscales)
    on_data = prior[:, : len(sample)].copy()
    variance = np.ones(len(candidates))
    factor = np.zeros((size, len(candidates)))
    free = np.ones(len(candidates), dtype=bool)
    for column in factor:
        gain = np.einsum("ij,ij->i", on_data, on_data) / (variance + JITTER)
        best = np.where(free, gain, -1.0).argmax()
        free[best] = False
        column[:] = (prior[best] - factor[:, best] @ factor) / np.sqrt(variance[best] + JITTER)
        variance = np.maximum(variance - column**2, 0.0)
        on_data = dger(-1.0, column[: len(sample)], column, a=on_data.T, overwrite_a=True).T
    return candidates[~free]
