"""Training a sparse GP: hyperparameters and inducing points together."""

import numpy as np

from ..checks import Array
from .bound import Bound
from .optimiser import maximise
from .parameters import Hyperparameters
from .scales import SearchSpace, pack, unpack


def train(
    z: Array, y: Array, start: Hyperparameters, space: SearchSpace, iterations: int | None
) -> Hyperparameters:
    """Maximise the bound plus the log prior, from `start`, on standardised data."""
    centres = start.inducing
    assert centres is not None
    bound = Bound(z, y, len(centres), start.slope_variances is not None)
    first = np.clip(pack(start), space.lower, space.upper)
    count = len(first)
    reach = np.minimum(start.lengthscales, 5.0)

    def decode(step: Array) -> tuple[Array, Array]:
        return first + step[:count], centres + step[count:].reshape(centres.shape) * reach

    def objective(step: Array) -> tuple[float, Array]:
        free, points = decode(step)
        value, by_logs, by_points = bound(space.clip(free), points)
        value, by_logs = space.penalised(free, value, by_logs)
        return value, np.concatenate([by_logs, (by_points * reach).ravel()])

    best = maximise(objective, np.zeros(count + centres.size), iterations or 80, 0.02)
    logs, points = decode(best)
    return unpack(np.clip(logs, space.lower, space.upper), space.dims, points)
