"""The squared-exponential kernel with one length scale for each input."""

import numpy as np
from scipy.spatial.distance import cdist

from ..checks import Array

# Added to the diagonal of a correlation matrix, so that points may coincide.
JITTER = 1e-8

# Long data pass through the kernel in blocks of this many rows, which bounds the memory.
BLOCK_ROWS = 4096


def correlation(a: Array, b: Array, lengthscales: Array) -> Array:
    """exp(−½ |(a_i − b_j) / ℓ|²), (p, q), for points `a`, (p, d), and `b`, (q, d)."""
    return decay(-0.5 * cdist(a / lengthscales, b / lengthscales, "sqeuclidean"))


def decay(exponent: Array) -> Array:
    """exp(exponent), in place, held above the tiny numbers that processors are slow with."""
    np.maximum(exponent, -100.0, out=exponent)
    return np.exp(exponent, out=exponent)


def blocks(rows: int) -> list[slice]:
    """Slices that cover `rows` rows."""
    return [slice(first, first + BLOCK_ROWS) for first in range(0, rows, BLOCK_ROWS)]
