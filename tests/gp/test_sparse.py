import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.gp.bound import Bound
from gpmlmpc_lite.gp.scales import pack


def test_fewer_rows_than_inducing_points_give_the_exact_gp(problem):
    z, y, _ = problem(0, rows=9, dims=2)
    exact = gl.ExactGP().fit(z, y)
    sparse = gl.SparseGP(20, iterations=0).fit(z, y, start=exact.hyperparameters)
    assert sparse.posterior.centres.shape == (9, 2)
    assert_allclose(sparse.predict(z + 0.2), exact.predict(z + 0.2), atol=1e-4)


def test_the_linear_part_carries_a_trend_beyond_the_data(problem):
    z, _, _ = problem(0, dims=2)
    y = 3 * z[:, 0] - z[:, 1] + 0.01 * np.random.default_rng(0).normal(size=len(z))
    mean, _ = gl.SparseGP(5, linear=True).fit(z, y).predict([[100.0, 50.0]])
    assert mean[0] == pytest.approx(250, rel=0.01)


@pytest.mark.parametrize("size, linear", [(12, False), (20, True)])
def test_a_warm_start_moves_points_to_data_in_a_new_region(size, linear):
    x = np.r_[np.linspace(0, 4, 80), np.linspace(40, 44, 80)][:, None]
    y = np.sin(2 * x[:, 0]) + 0.05 * np.random.default_rng(0).normal(size=160)
    first = gl.SparseGP(12).fit(x[:80], y[:80])
    second = gl.SparseGP(size, linear=linear).fit(x, y, start=first.hyperparameters)
    assert (second.hyperparameters.inducing > 30).sum() == pytest.approx(size / 2, abs=2)
    assert_allclose(second.predict(x)[0], np.sin(2 * x[:, 0]), atol=0.1)


def test_long_data_are_all_used_in_little_memory(problem):
    z, y, _ = problem(0, rows=200_000, dims=2)
    tracemalloc.start()
    gp = gl.SparseGP(30, iterations=10).fit(z, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 30 * y.nbytes  # half of one kernel matrix
    values = gp.hyperparameters
    at_once = Bound(z, y, 30, False)(pack(values), values.inducing)[0]
    assert gp.bound == pytest.approx(at_once, rel=1e-5)
