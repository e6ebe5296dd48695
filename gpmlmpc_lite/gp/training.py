"""Training a sparse GP: hyperparameters and inducing points together."""

import numpy as np

from ..checks import Array
from .bound import Bound
from .optimiser import maximise
from .parameters import Hyperparameters
from .scales import SearchSpace, pack, unpack

_ITERATIONS = 100

# In nats an iteration. Gains below the first cannot be told from chance on new data.
_GOOD_ENOUGH, _CONVERGED = 0.02, 1e-6


def train(
    z: Array, y: Array, start: Hyperparameters, space: SearchSpace, iterations: int | None
) -> Hyperparameters:
    """Maximise the bound plus the log prior, from `start`, on standardised data."""
    centres, dims = start.inducing, space.dims
    assert centres is not None
    bound = Bound(z, y, len(centres), start.slope_variances is not None)
    first = space.clip(pack(start))
    count = len(first)

    # The search moves in units in which the bound is about equally curved every way. The
    # curvature is 2n in the log of the noise, and falls with the length scale for a point.
    units = np.ones(count)
    units[dims + 1] = 2.5 / np.sqrt(len(y))
    units[dims + 2 :] = 2.0
    reach = 0.25 * np.minimum(np.exp(first[:dims]), 4.0)
    units = np.concatenate([units, np.tile(reach, len(centres))])
    origin = np.concatenate([first, centres.ravel()])

    def decode(step: Array) -> tuple[Array, Array]:
        moved = origin + units * step
        return moved[:count], moved[count:].reshape(-1, dims)

    def objective(step: Array) -> tuple[float, Array]:
        free, points = decode(step)
        value, by_logs, by_points = bound(space.clip(free), points)
        value, by_logs = space.penalised(free, value, by_logs)
        return value, units * np.concatenate([by_logs, by_points.ravel()])

    limits = (_ITERATIONS, _GOOD_ENOUGH) if iterations is None else (iterations, _CONVERGED)
    free, points = decode(maximise(objective, np.zeros(len(origin)), *limits))
    return unpack(space.clip(free), dims, points)
