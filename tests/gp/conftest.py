import numpy as np
import pytest

from gpmlmpc_lite.gp import Hyperparameters


@pytest.fixture
def problem():
    """Make standardised data and arbitrary hyperparameters from a seed."""

    def make(seed, *, linear=False, sparse=True, rows=60, dims=3, size=7):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=(rows, dims))
        y = np.sin(2 * z[:, 0]) + 0.5 * z[:, -1] + 0.1 * rng.normal(size=rows)
        values = Hyperparameters(
            rng.uniform(0.6, 1.6, dims),
            rng.uniform(0.5, 2),
            rng.uniform(0.05, 0.3),
            rng.normal(size=(size, dims)) if sparse else None,
            rng.uniform(0.1, 1, dims) if linear else None,
        )
        return (z - z.mean(0)) / z.std(0), (y - y.mean()) / y.std(), values

    return make


@pytest.fixture
def slopes():
    """Central differences of a scalar function."""

    def differentiate(function, point, step=1e-5):
        moves = step * np.eye(point.size).reshape(-1, *point.shape)
        change = [function(point + move) - function(point - move) for move in moves]
        return np.reshape(change, point.shape) / (2 * step)

    return differentiate
