"""The last word on a reference controller's input: its rates, and the limits on one sample."""

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..control.qp import nearest
from ..process import Process


def allowed_input(
    process: Process,
    step: int,
    wanted: Array,
    previous: Array | None,
    free: NDArray[np.bool_] | None = None,
) -> Array:
    """The input nearest to `wanted`, (inputs,), that may be applied at sample `step`.

    The limits with `each_sample` are met by moving only the inputs that are `free`, a mask, if that
    is enough. Should the rate limits leave no way to keep those limits, the limits come first.
    """
    bounds = reachable = process.bounds
    if previous is not None:
        rates = np.array([process.rates.get(name, np.inf) for name in process.inputs])
        reachable = np.array([previous - rates, previous + rates]).clip(*bounds)
    u, (rows, levels) = wanted.clip(*reachable), process.input_limits
    level = levels[min(step, process.steps)]
    if (rows @ u <= level).all():
        return u
    narrowest = reachable if free is None else np.where(free, reachable, u)
    for low, high in (narrowest, reachable, bounds):
        if (found := nearest(u, np.ptp(bounds, axis=0), low, high, rows, level)) is not None:
            return found
    return u
