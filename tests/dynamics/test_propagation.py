import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics.moments import match_moments
from gpmlmpc_lite.dynamics.propagation import METHODS, propagate

MODELS = [("default", False), ("default", True), ("paper", False)]
PLAN = np.tile([1.0, 22.0], (5, 1))
AMBIENT = np.zeros((5, 1))
DRIVE = np.hstack([PLAN, AMBIENT])
START = np.array([3.0, 21.0, 20.0])


@pytest.mark.parametrize(("recipe", "hidden"), MODELS)
def test_exact_moments_equal_quadrature(heated_tank, recipe, hidden):
    model = heated_tank(recipe, hidden).model
    count, point = model.nominal.states, model.gps.shift + 0.3 * model.gps.scale
    root = 0.5 * model.gps.scale[:count, None] * np.tril(np.ones((count, count)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    grid = np.stack(np.meshgrid(*[nodes] * count), axis=-1).reshape(-1, count)
    weights = np.prod(np.meshgrid(*[weights / weights.sum()] * count), axis=0).ravel()
    points = np.tile(point, (len(grid), 1))
    points[:, :count] += grid @ root.T
    following, latent = model.step(points)
    expected = np.cov(following[:, :count].T, aweights=weights, ddof=0) + np.diag(weights @ latent)

    mean, covariance = match_moments(model, point, root @ root.T)
    assert_allclose(mean, weights @ following, rtol=1e-6)
    assert_allclose(covariance, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("recipe", "hidden"), MODELS)
def test_exact_moments_follow_monte_carlo_over_several_steps(heated_tank, recipe, hidden):
    model = heated_tank(recipe, hidden).model
    count = model.nominal.states
    arguments = (model, np.r_[START[:count], model.drive.first_memory], np.full(count, 0.1), DRIVE)
    mean, covariance = propagate(*arguments, "exact", noise=True)
    sampled, scatter = propagate(*arguments, "monte_carlo", noise=True, samples=20_000)
    sd = np.sqrt(covariance.diagonal(0, 1, 2))
    assert np.abs((sampled - mean) / sd).max() < 0.05
    assert np.abs((scatter - covariance) / (sd[:, :, None] * sd[:, None, :])).max() < 0.06


def test_taylor_is_exact_for_one_step_from_a_narrow_start(heated_tank):
    model = heated_tank().model
    mean, taylor = propagate(model, START, np.full(3, 1e-3), DRIVE[:1], "taylor")
    centre, exact = propagate(model, START, np.full(3, 1e-3), DRIVE[:1], "exact")
    assert_allclose(mean, centre, atol=1e-3)
    assert_allclose(taylor[1].diagonal(), exact[1].diagonal(), rtol=1e-2)


def test_the_full_covariance_follows_exact_moments_where_the_diagonal_does_not(heated_tank):
    arguments = (heated_tank().model, START, np.array([0, 0, 0.1]), DRIVE)
    exact, full, taylor = (propagate(*arguments, m)[1][3] for m in ("exact", "full", "taylor"))
    assert_allclose(full, exact, rtol=0.1, atol=1e-4)
    assert taylor[1, 1] < 0.7 * exact[1, 1]


def test_the_mean_method_carries_no_variance_forward(heated_tank):
    model = heated_tank().model
    mean, covariance = propagate(model, START, np.ones(3), DRIVE, "mean")
    assert_allclose(mean, model.rollout(START, DRIVE, np.zeros((5, 3))))
    assert_allclose(covariance[1:].diagonal(0, 1, 2), model.step(np.c_[mean[:-1], DRIVE])[1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("recipe", ["default", "paper"])
def test_covariances_stay_valid_however_far_or_wide_the_start(heated_tank, recipe, method):
    model, rng = heated_tank(recipe).model, np.random.default_rng(1)
    for distance, width in [(0, 0), (1, 1e-14), (300, 0), (300, 1e4), (3, 1e6)]:
        state = START + distance * rng.normal(size=3)
        mean, covariance = propagate(model, state, np.full(3, width), DRIVE, method, samples=50)
        assert np.isfinite(mean).all()
        assert (covariance.diagonal(0, 1, 2) >= 0).all()
        assert np.linalg.eigvalsh(covariance).min() >= -1e-12 * covariance.max()


@pytest.mark.parametrize("method", METHODS)
def test_predict_starts_at_the_reading_and_repeats_itself(heated_tank, method):
    learner = heated_tank(hidden=True)
    mean, latent = learner.predict(START[:2], PLAN, d=AMBIENT, method=method)
    assert mean.shape == latent.shape == (6, 2)
    assert_array_equal(mean[0], START[:2])
    assert_array_equal(latent[0], 0)
    assert_array_equal(learner.predict(START[:2], PLAN, d=AMBIENT, method=method)[1], latent)
    noisy = learner.predict(START[:2], PLAN, d=AMBIENT, method=method, noise=True)[1]
    assert (noisy >= latent + learner.model.sensor_noise).all()


def test_past_inputs_set_the_memory(heated_tank):
    learner = heated_tank(hidden=True)
    whole, _ = learner.predict(START[:2], PLAN, d=AMBIENT, u_past=PLAN[:0])
    rest = {"y_now": whole[3], "u_plan": PLAN[3:], "d": AMBIENT[3:]}
    assert_allclose(learner.predict(**rest, u_past=PLAN[:3])[0], whole[3:])
    hotter = learner.predict(**rest, u_past=PLAN[:3] + [0, 6])[0]
    assert hotter[-1, 1] > whole[-1, 1] + 0.2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"u_past": [1.0, 20.0]}, r"u_past must have shape \(T, 2\)"),
        ({"y_now": [1.0, 2.0]}, r"y_now must have shape \(3,\); found \(2,\)"),
        ({"y_now": [1.0, np.nan, 2.0]}, "y_now must be finite; found NaN"),
        ({"u_plan": PLAN[0]}, r"u_plan must have shape \(N, 2\)"),
        ({"d": None}, r"d must have shape \(5, 1\)"),
        ({"method": "unscented"}, "method must be one of .*; found 'unscented'"),
        ({"noise": "yes"}, "noise must be one of"),
    ],
)
def test_predict_refuses_bad_input(heated_tank, change, message):
    with pytest.raises(ValueError, match=message):
        heated_tank().predict(**{"y_now": START, "u_plan": PLAN, "d": AMBIENT} | change)


def test_a_negative_variance_is_refused(heated_tank):
    with pytest.raises(ValueError, match="variance must not be negative; found -1"):
        propagate(heated_tank().model, START, -np.ones(3), DRIVE)


def test_a_prior_model_is_sampled_but_has_no_exact_moments(heated_tank):
    plain = heated_tank()
    learner = gl.Learner(plain.process, plain.goal, prior=lambda x, u, d: 0.9 * x)
    learner.tell(plain.batches[0])
    mean, variance = learner.predict(START, PLAN[:1], d=AMBIENT[:1])
    sampled, _ = learner.predict(START, PLAN[:1], d=AMBIENT[:1], method="monte_carlo")
    assert (np.abs(sampled - mean)[1] < 0.1 * np.sqrt(variance[1])).all()
    with pytest.raises(ValueError, match="no closed form for a prior model"):
        learner.predict(START, PLAN, d=AMBIENT, method="exact")
