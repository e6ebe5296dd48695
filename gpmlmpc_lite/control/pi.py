"""A single-loop proportional-integral controller."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_number, check_choice
from ..process import Process, Track


class PI:
    """A PI controller on one input, for one batch: u = bias + k_P e + k_I ∫e dt.

    The error e is the set point less the measurement. The integral stands still while the input
    is held back by a bound or a rate limit, and while the measurement is NaN.

    Parameters
    ----------
    process : Process
    target : Track
        What to hold, and where.
    moves : str
        The input that the loop moves.
    kp, ki : float
        The proportional gain, and the integral gain per second.
    nominal : {str: float}
        A value for every input: the bias of the one that moves, and where the others stay.
    """

    def __init__(
        self,
        process: Process,
        target: Track,
        moves: str,
        *,
        kp: float,
        ki: float,
        nominal: Mapping[str, float],
    ) -> None:
        if not isinstance(target, Track):
            raise ValueError(f"target must be a Track; found {target!r}")
        check_choice("moves", moves, process.inputs)
        if not isinstance(nominal, Mapping) or set(nominal) != set(process.inputs):
            raise ValueError(
                f"nominal must give a value for each of {list(process.inputs)}; found {nominal!r}"
            )
        self._weights = target.weights(process.online)
        self._setpoints = target.profile(process.steps)
        self._kp, self._ki, self._dt = as_number("kp", kp), as_number("ki", ki), process.dt
        values = [as_number(f"nominal[{name!r}]", nominal[name]) for name in process.inputs]
        self._inputs = np.clip(values, *process.bounds)
        self._index = list(process.inputs).index(moves)
        self._bias, self._bounds = values[self._index], process.inputs[moves]
        self._rate = process.rates.get(moves, np.inf)
        self._integral, self._step = 0.0, 0

    def __call__(self, y: ArrayLike, d: ArrayLike | None = None) -> Array:
        """The inputs, (inputs,), to hold until the next sample."""
        y, used = as_array("y", y, self._weights.shape, gaps=True), self._weights != 0
        error = self._setpoints.take(self._step, mode="clip") - self._weights[used] @ y[used]
        if np.isfinite(error):
            integral = self._integral + error * self._dt
            wanted = self._bias + self._kp * error + self._ki * integral
            (low, high), last = self._bounds, self._inputs[self._index]
            if self._step:
                low, high = max(low, last - self._rate), min(high, last + self._rate)
            self._inputs[self._index] = min(max(wanted, low), high)
            if low <= wanted <= high:
                self._integral = integral
        self._step += 1
        return self._inputs.copy()
