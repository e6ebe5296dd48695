"""The filter and its likelihood, against finite differences and a whole record's joint Gaussian."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.kalman import Filter
from gpmlmpc_lite.dynamics.likelihood import likelihood
from gpmlmpc_lite.dynamics.records import Records

STEPS = 12
PROCESS = gl.Process(["a", "b"], {"u": (-1, 1)}, 1.0, STEPS)
NOISES = np.array([[0.02, 0.01], [0.03, 0.05], [0.004, 0.002], [1e-3, 2e-3]])


def batch(seed, unit=1.0):
    rng, x = np.random.default_rng(seed), [np.zeros(2)]
    u = rng.uniform(-1, 1, (STEPS, 1))
    for k, (value,) in enumerate(u):
        a, b = x[-1]
        x.append([0.8 * a + value + (k == 5), 0.7 * b + np.tanh(a)])
    y = x + 0.1 * rng.normal(size=(STEPS + 1, 2))
    y[3], y[8, 0] = np.nan, np.nan
    return gl.Batch(y * unit, u, gaps=True)


def fitted(nonlinear, unit=1.0):
    options = ModelOptions(inducing=5, memory=(), nonlinear=nonlinear, find_delays=False)
    return fit_dynamics(PROCESS, [batch(seed, unit) for seed in range(3)], options)


@pytest.fixture(scope="module")
def linear():
    return fitted(False).with_noises(NOISES)


@pytest.fixture(scope="module")
def records(linear):
    return Records.of(PROCESS, linear.drive, [batch(7)])


def run(model, records, y):
    """The filter after the readings `y`."""
    kalman, noise = Filter(model, records.y[:, 0]), model.noises[[0, 3]].reshape(1, -1)
    kalman.correct(kalman.innovation(y[:1]))
    for k in range(len(y) - 1):
        kalman.predict(records.drive[:, k], records.time[:, k], model.events[None, k], noise)
        kalman.correct(kalman.innovation(y[None, k + 1]))
    return kalman


def moved(model, change):
    model = model.copy()
    model.move(change)
    return model


def by_weights(function, model):
    """Central differences by each entry of θ, along a new last axis."""
    steps = 1e-5 * np.eye(model.weights.free.sum())
    slopes = [(function(moved(model, h)) - function(moved(model, -h))) / 2e-5 for h in steps]
    return np.stack(slopes, axis=-1)


def joint(model, records):
    """The mean and covariance of all states of a linear model, and of its readings."""
    constant, slopes, _ = model.linearise(np.zeros((1, 3)))
    A = np.block([[slopes[0, :, :2], np.eye(2)], [np.zeros((2, 2)), np.eye(2)]])
    spread = np.linalg.inv(np.eye(4 * STEPS + 4) - np.kron(np.eye(STEPS + 1, k=-1), A))
    pushes = constant + records.drive[0] * slopes[0, :, 2] + model.events
    mean = spread @ np.pad(np.vstack([records.y[0, 0], pushes]), ((0, 0), (0, 2))).ravel()
    added = np.r_[model.extent**2, NOISES[2], np.tile(NOISES[[0, 3]].ravel(), STEPS)]
    P, (times, states) = (spread * added) @ spread.T, np.nonzero(~np.isnan(records.y[0]))
    seen = 4 * times + states
    return mean, P, seen, P[np.ix_(seen, seen)] + np.diag(NOISES[1, states])


def test_the_filter_conditions_on_the_readings_that_there_are(linear, records):
    (mean, P, seen, V), y = joint(linear, records), records.y[0]
    gain, kalman = P[-4:, seen] @ np.linalg.inv(V), run(linear, records, y)
    assert_allclose(kalman.mean[0], mean[-4:] + gain @ (y[~np.isnan(y)] - mean[seen]))
    assert_allclose(kalman.covariance[0], P[-4:, -4:] - gain @ P[seen, -4:], atol=1e-10)


def test_the_cost_is_the_density_of_all_readings(linear, records):
    mean, _, seen, V = joint(linear, records)
    density = multivariate_normal(mean[seen], V).logpdf(records.y[~np.isnan(records.y)])
    expected = -2 * density - len(seen) * np.log(2 * np.pi)
    assert likelihood(linear, records).cost == pytest.approx(expected)


def test_the_sensitivity_without_readings_is_the_derivative_of_the_mean(records):
    model, y = fitted(True), np.vstack([records.y[0, 0], np.full((6, 2), np.nan)])
    expected = by_weights(lambda each: run(each, records, y).mean, model)
    assert np.abs(expected).max() > 0.1
    assert_allclose(run(model, records, y).sensitivity, expected, atol=1e-6)


def test_the_sensitivity_and_the_gradient_are_exact_for_weights_that_leave_the_gain(
    linear, records
):
    """X ignores how θ moves the gain, which of a linear model only the states' slopes do."""
    size, weights = linear.gps.centres.shape[1], linear.weights
    others = ~np.isin(np.nonzero(weights.free)[1], [size, size + 1])
    assert others.sum() > 4  # the input's slopes, the constants, and some of the term in time
    X = by_weights(lambda each: run(each, records, records.y[0]).mean[0], linear)
    found = run(linear, records, records.y[0]).sensitivity[0]
    assert_allclose(found[:, others], X[:, others], atol=1e-7)
    slope = by_weights(lambda each: np.array(likelihood(each, records).cost), linear)
    assert_allclose(-2 * likelihood(linear, records).gradient[others], slope[others], atol=1e-5)


@pytest.mark.parametrize("kind", range(4), ids=["process", "sensor", "offset", "drift"])
@pytest.mark.parametrize("state", range(2))
def test_the_scores_are_the_derivatives_by_the_noises(linear, records, kind, state):
    step = np.zeros((4, 2))
    step[kind, state] = 1e-7
    up, down = (likelihood(linear.with_noises(NOISES + h), records).cost for h in (step, -step))
    squares, expected = likelihood(linear, records).scores[:, kind, state]
    assert expected - squares == pytest.approx((up - down) / 2e-7, rel=1e-4)


def test_units_do_not_matter():
    unit, point = np.array([1e-6, 1e6]), np.array([[0.5, 1.0, 0.3]])
    plain, scaled = fitted(True), fitted(True, unit)
    assert_allclose(scaled.step(point * [*unit, 1])[0] / unit, plain.step(point)[0], rtol=1e-4)
    assert_allclose(scaled.noises / unit**2, plain.noises, rtol=1e-3)


def test_a_model_that_overflows_has_an_infinite_cost(linear, records):
    wild = replace(linear, gps=replace(linear.gps, weights=1e200 * linear.gps.weights))
    assert likelihood(wild, records).cost == np.inf
