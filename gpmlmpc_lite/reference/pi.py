"""Proportional-integral control: a single loop, and several side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..checks import Array, as_number, check_choice
from ..labels import by_name
from ..process import Process, Track
from .hard_limits import allowed_input

_ROUNDING = 1e-12  # of an input's range


class PI:
    """A PI controller on one input, for one batch: u = bias + k_P e + k_I ∫e dt.

    The error e is the set point less the measurement. The integral stands still while the input
    is held back by a bound, a rate limit or a limit with `each_sample`, and while the measurement
    is NaN. The other inputs leave their nominal values only where such a limit forces them to.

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
        self._nominal, self._index = np.array(values), list(process.inputs).index(moves)
        self._integral, self._step = 0.0, 0
        self._applied: Array | None = None

    def __call__(self, y: Any, d: Any = None) -> Array:
        """The inputs, (inputs,), to hold until the next sample. `y` may come by name."""
        return _act([self], y)

    def _propose(self, y: Array) -> tuple[float, float]:
        """What the loop asks of its input, and its integral if that is granted."""
        used, bias = self._weights != 0, self._nominal[self._index]
        error = self._setpoints.take(self._step, mode="clip") - self._weights[used] @ y[used]
        if not np.isfinite(error):
            return bias if self._applied is None else self._applied[self._index], self._integral
        integral = self._integral + error * self._dt
        return bias + self._kp * error + self._ki * integral, integral


def _act(loops: Sequence[PI], y: Any) -> Array:
    """One sample of `loops`, which are held back together, since they may share a supply."""
    first, process = loops[0], loops[0].process
    measured, columns = by_name("y", y, process.online, gaps=True), [loop._index for loop in loops]
    asked, integrals = zip(*(loop._propose(measured) for loop in loops), strict=True)
    wanted, free = first._nominal.copy(), np.isin(range(len(process.inputs)), columns)
    wanted[columns] = asked
    u = allowed_input(process, first._step, wanted, first._applied, free)
    for loop, integral in zip(loops, integrals, strict=True):
        if abs(u - wanted)[loop._index] <= _ROUNDING * np.ptp(process.inputs[loop.moves]):
            loop._integral = integral
        loop._applied, loop._step = u, loop._step + 1
    return u.copy()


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

    def __call__(self, y: Any, d: Any = None) -> Array:
        """The inputs, (inputs,), to hold until the next sample. `y` may come by name."""
        return _act(self._loops, y)
