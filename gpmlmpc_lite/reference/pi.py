"""Proportional-integral control: a single loop, and several side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..checks import Array, as_number, check_choice
from ..labels import by_name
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
        self.process, self.moves = process, moves
        self._weights = target.weights(process.online)
        self._setpoints = target.profile(process.steps)
        self._kp, self._ki, self._dt = as_number("kp", kp), as_number("ki", ki), process.dt
        values = [as_number(f"nominal[{name!r}]", nominal[name]) for name in process.inputs]
        self._inputs = np.clip(values, *process.bounds)
        self._index = list(process.inputs).index(moves)
        self._bias, self._bounds = values[self._index], process.inputs[moves]
        self._rate = process.rates.get(moves, np.inf)
        self._integral, self._step = 0.0, 0

    def __call__(self, y: Any, d: Any = None) -> Array:
        """The inputs, (inputs,), to hold until the next sample. `y` may come by name."""
        y, used = by_name("y", y, self.process.online, gaps=True), self._weights != 0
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


class MultiLoop:
    """Decentralised control, for one batch: several `PI` loops, each on an input of its own.

    An input that no loop moves stays at the first loop's nominal value.
    """

    def __init__(self, *loops: PI) -> None:
        if not loops or not all(isinstance(loop, PI) for loop in loops):
            raise ValueError(f"loops must be one or more PI; found {loops!r}")
        if any(loop.process != loops[0].process for loop in loops):
            raise ValueError("loops must share one process; found different ones")
        moved = [loop.moves for loop in loops]
        if len(set(moved)) < len(moved):
            raise ValueError(f"each loop must move an input of its own; found {moved}")
        self._loops = loops
        self._columns = [list(loops[0].process.inputs).index(name) for name in moved]

    def __call__(self, y: Any, d: Any = None) -> Array:
        """The inputs, (inputs,), to hold until the next sample. `y` may come by name."""
        answers = [loop(y, d) for loop in self._loops]
        u = answers[0]
        for column, answer in zip(self._columns, answers, strict=True):
            u[column] = answer[column]
        return u
