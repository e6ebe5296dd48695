"""What holds for both regressors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpmlmpc_lite as gl
from gpmlmpc_lite.gp import Hyperparameters, Prior, Scaling

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
X, Y = np.arange(6.0).reshape(3, 2), np.array([0.0, 1.0, 0.5])


@pytest.fixture(params=[gl.ExactGP, gl.SparseGP])
def GP(request):
    return request.param


@pytest.mark.parametrize("frequency", [1, 5, 15])
def test_it_finds_the_function_and_the_noise(GP, frequency):
    rng = np.random.default_rng(frequency)
    x, new = rng.uniform(0, 2, (150, 1)), rng.uniform(0, 2, (2000, 1))
    gp = GP().fit(x, np.sin(frequency * x[:, 0]) + 0.1 * rng.normal(size=150))
    mean, variance = gp.predict(new, noise=True)
    error = np.sin(frequency * new[:, 0]) - mean
    assert error.std() < 0.05
    assert gp.hyperparameters.noise_variance**0.5 == pytest.approx(0.1, rel=0.2)
    inside = np.abs(error + 0.1 * rng.normal(size=2000)) < 1.96 * variance**0.5
    assert 0.88 < inside.mean() < 0.99


def test_the_variance_is_latent_unless_noise_is_asked_for(GP, problem):
    z, y, _ = problem(0)
    gp = GP().fit(z, 30 * y)
    extra = gp.predict(z, noise=True)[1] - gp.predict(z)[1]
    assert_allclose(extra, gp.hyperparameters.noise_variance)


@pytest.mark.parametrize("seed", range(8))
def test_noiseless_data_never_give_a_negative_variance(GP, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rng.integers(5, 80), 1 + seed % 3)) * 10.0 ** rng.integers(-6, 7)
    y = x.sum(axis=1) ** (1 + seed % 2)
    gp = GP().fit(x, y)
    mean, variance = gp.predict(np.vstack([x, 1e3 * x]))
    assert np.isfinite(mean).all() and (variance >= 0).all()
    assert_allclose(mean[: len(y)], y, atol=0.05 * y.std())


def test_units_do_not_matter(GP, problem):
    z, y, _ = problem(1, dims=2)
    scale, shift = np.array([1e-6, 1e5]), np.array([1e-3, 273.15])
    mean, variance = GP().fit(z, y).predict(z)
    other = GP().fit(z * scale + shift, 1e4 * y + 7).predict(z * scale + shift)
    assert_allclose((other[0] - 7) / 1e4, mean, atol=5e-3)
    assert_allclose(other[1] / 1e8, variance, atol=1e-3)


def test_the_same_seed_gives_the_same_fit_and_the_data_are_untouched(GP, problem):
    z, y, _ = problem(0, rows=210)
    x = 3 * z
    fits = [GP(seed=4, iterations=5).fit(x, y).predict(x) for _ in range(2)]
    assert_array_equal(*fits)
    assert_array_equal(x, 3 * z)


def test_hyperparameters_restore_a_fit(GP, problem):
    z, y, _ = problem(2)
    x, y = 5 * z + 2, 3 * y - 1
    gp = GP().fit(x, y)
    again = GP(iterations=0).fit(x, y, start=gp.hyperparameters)
    assert_allclose(again.predict(x), gp.predict(x), atol=1e-5)


def test_a_warm_start_recovers_an_input_that_did_not_matter_before(GP, problem):
    z, y, _ = problem(0, dims=2, rows=100)
    start = Hyperparameters([1.0, 1e4], 1.0, 0.01)
    assert GP().fit(z, y, start=start).hyperparameters.noise_variance < 0.03


def test_a_tight_prior_holds_the_length_scales(GP, problem):
    z, y, _ = problem(0, dims=2)
    gp = GP(prior=Prior(lengthscale=([0.5, 2.0], 0.003))).fit(10 * z, y)
    assert_allclose(gp.hyperparameters.lengthscales, [5, 20], rtol=0.01)


def test_far_from_the_data_it_returns_to_the_scalings_mean(GP):
    gp = GP().fit(X, Y, scaling=Scaling([0, 0], [1, 1], 7.0, 2.0))
    mean, variance = gp.predict([[1e7, -1e7]])
    assert_allclose([mean[0], variance[0]], [7.0, gp.hyperparameters.signal_variance])


@pytest.mark.filterwarnings("ignore:X is constant")
@pytest.mark.parametrize(
    "x, y",
    [
        (X[:1], Y[:1] + 2),
        (X, np.full(3, 0.1)),
        (X, np.zeros(3)),
        (np.ones((50, 2)), np.tile([1.0, 3.0], 25)),
    ],
    ids=["one row", "constant target", "zero target", "one row repeated"],
)
def test_data_without_information_give_their_mean(GP, x, y):
    mean, variance = GP().fit(x, y).predict(x)
    assert_allclose(mean, y.mean(), atol=1e-6)
    assert ((variance >= 0) & (variance < 1)).all()


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda gp: gp.fit(Y, Y), r"X must have shape \(rows, inputs\); found \(3,\)"),
        (lambda gp: gp.fit(X, Y[:2]), r"y must have shape \(3,\); found \(2,\)"),
        (lambda gp: gp.fit(X[:0], Y[:0]), "X must have at least one row"),
        (lambda gp: gp.fit(X, [0, np.nan, 1]), "y must be finite; found NaN"),
        (lambda gp: gp.fit(X + np.inf, Y), "X must be finite; found infinity"),
        (lambda gp: gp.fit(X, 1e200 * Y), "y must stay below 1e\\+100"),
        (lambda gp: gp.fit([["a"]], [1]), "X must be an array of real numbers"),
        (lambda gp: gp.fit(X, Y, start={}), "start must be a Hyperparameters"),
        (lambda gp: gp.fit(X, Y, start=Hyperparameters([1], 1, 1)), "start must be for 2"),
        (lambda gp: gp.fit(X, Y, scaling=Scaling([0], [1], 0, 1)), "scaling must be for 2"),
        (lambda gp: gp.predict([[1.0]]), r"X must have shape \(rows, 2\)"),
        (lambda gp: gp.predict(X, noise="yes"), "noise must be one of"),
        (lambda gp: type(gp)().predict(X), "fitted first"),
        (lambda gp: type(gp)().hyperparameters, "fitted first"),
        (lambda gp: type(gp)(seed=-1), "seed must be"),
        (lambda gp: type(gp)(iterations=1.5), "iterations must be"),
        (lambda gp: type(gp)(trainer="torch"), "'native', 'gpy'; found 'torch'"),
        (lambda gp: type(gp)(prior=(1, 1)), "prior must be a Prior"),
        (lambda gp: type(gp)(prior=Prior(([1, 1, 1], 1))).fit(X, Y), "one median, or 2; found 3"),
        (lambda gp: gl.SparseGP(inducing=0), "inducing must be"),
        (lambda gp: gl.SparseGP(linear="no"), "linear must be"),
        (lambda gp: gl.ExactGP().fit(np.c_[:8001], np.r_[:8001]), "Use a SparseGP"),
        (lambda gp: Prior(signal=1.0), "signal must be a pair"),
        (lambda gp: Prior(slope=(1, 0)), "sigma of slope must be above 0"),
        (lambda gp: Scaling([0], [0], 0, 1), "x_scale must be above 0"),
        (lambda gp: Hyperparameters([1], 1, -1), "noise_variance must be above 0"),
        (lambda gp: Hyperparameters([1], 1, 1, [[0, 0]]), "inducing must have shape"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(GP, call, message):
    gp = GP(iterations=0).fit(X, Y)
    before = gp.predict(X)
    with pytest.raises(ValueError, match=message):
        call(gp)
    assert_array_equal(gp.predict(X), before)
