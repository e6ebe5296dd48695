"""The simplest policy: inputs fixed in advance."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array


class Schedule:
    """A policy that ignores the measurements, for one batch.

    Parameters
    ----------
    inputs : (inputs,) or (T, inputs) array
        A constant schedule, or a row for each sample. The last row holds to the end.
    """

    def __init__(self, inputs: ArrayLike) -> None:
        shape = ("inputs",) if np.ndim(inputs) < 2 else ("T", "inputs")
        self._inputs = np.atleast_2d(as_array("inputs", inputs, shape))
        if not self._inputs.size:
            raise ValueError(f"inputs must not be empty; found {inputs!r}")
        self._step = 0

    def __call__(self, y: ArrayLike, d: ArrayLike | None = None) -> Array:
        """The next row of inputs, (inputs,)."""
        self._step += 1
        return self._inputs[min(self._step, len(self._inputs)) - 1].copy()
