from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gpmlmpc_lite as gl
from gpmlmpc_lite.gp import Prior
from gpmlmpc_lite.gp.bound import Bound
from gpmlmpc_lite.gp.exact import Likelihood
from gpmlmpc_lite.gp.kernel import correlation
from gpmlmpc_lite.gp.scales import SearchSpace, pack


def bound_at(z, y, values):
    return gl.SparseGP(iterations=0).fit(z, y, start=values).bound


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_and_its_gradient(problem, slopes, seed, linear):
    z, y, values = problem(seed, linear=linear)
    logs, points, lengths = pack(values), values.inducing, values.lengthscales
    bound = Bound(z, y, len(points), linear)
    value, by_logs, by_points = bound(logs, points)

    cross = correlation(z, points, lengths)
    q = cross @ np.linalg.solve(correlation(points, points, lengths), cross.T)
    covariance = values.signal_variance * q + values.noise_variance * np.eye(len(y))
    if linear:
        covariance += (z * values.slope_variances) @ z.T + 1
    trace = values.signal_variance * (len(y) - np.trace(q)) / (2 * values.noise_variance)
    assert value == pytest.approx(multivariate_normal(cov=covariance).logpdf(y) - trace, rel=1e-6)
    assert_allclose(by_logs, slopes(lambda x: bound(x, points)[0], logs), rtol=1e-6, atol=1e-6)
    assert_allclose(by_points, slopes(lambda x: bound(logs, x)[0], points), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_of_the_exact_likelihood(problem, slopes, seed):
    z, y, values = problem(seed, sparse=False)
    expected = slopes(lambda logs: Likelihood(z, y, logs).value, pack(values))
    assert_allclose(Likelihood(z, y, pack(values)).gradient(), expected, rtol=1e-6, atol=1e-6)


def test_the_gradient_of_the_prior_and_of_the_pull_into_range(slopes):
    space = SearchSpace.of(2, True, Prior(([1, 2], 0.5), (1, 1), (0.3, 2)))

    def objective(free):
        logs = space.clip(free)
        return space.penalised(free, np.sin(logs).sum(), np.cos(logs))

    free = np.array([0.3, 12.0, -1.0, -15.0, 0.5, 2.0])
    assert_allclose(objective(free)[1], slopes(lambda x: objective(x)[0], free), rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_more_points_raise_the_bound_as_far_as_the_likelihood(problem, seed):
    z, y, values = problem(seed, rows=30)
    exact = gl.ExactGP(iterations=0).fit(z, y, start=values).log_likelihood
    bounds = [bound_at(z, y, replace(values, inducing=z[:size])) for size in (1, 5, 15, 30)]
    assert bounds == sorted(bounds)
    assert bound_at(z, y, values) < exact
    assert bounds[-1] == pytest.approx(exact, abs=1e-4)
