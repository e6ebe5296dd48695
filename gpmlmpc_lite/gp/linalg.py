"""Linear algebra for small matrices, where overheads cost more than arithmetic."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..checks import Array


def inverse_root(matrix: Array, shift: float) -> Array:
    """L⁻¹, where L Lᵀ = matrix + shift·I and `matrix` is positive semi-definite.

    Should rounding make the sum indefinite, the shift grows until it is not.
    """
    for _ in range(30):
        shifted = matrix.copy()
        shifted.ravel()[:: len(matrix) + 1] += shift
        root, failed = dpotrf(shifted.T, lower=True, overwrite_a=True)
        if not failed:
            return dtrtri(root, lower=True, overwrite_c=True)[0]
        shift *= 10
    raise np.linalg.LinAlgError("the kernel matrix is not positive definite")


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: at these sizes more are slower, and change the last digits."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
