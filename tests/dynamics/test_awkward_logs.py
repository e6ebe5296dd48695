"""No log makes the fit crash, or a forecast run off."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics, kalman
from gpmlmpc_lite.dynamics.forecast import forecast
from gpmlmpc_lite.validation.folds import cross_folds

INVENTED = Path(__file__).parents[1] / "logs" / "data" / "more_logs"
TANK = gl.Process(["x"], {"u": (0, 1)}, 1.0, 30)


def lone_log(seed):
    """Steps or ramps into lags that saturate, read by fine or coarse sensors with outages."""
    rng = np.random.default_rng(seed)
    steps, count = int(rng.integers(60, 300)), int(rng.integers(1, 3))
    u, k = np.empty((steps, count)), np.arange(steps)
    for column in u.T:
        knots = np.sort(rng.choice(steps, rng.integers(2, 7), replace=False))
        levels = rng.uniform(0, 100, len(knots))
        held = levels[np.maximum(np.searchsorted(knots, k, "right") - 1, 0)]
        column[:] = np.interp(k, knots, levels) if rng.random() < 0.5 else held
    x = [rng.uniform(0, 100, count)]
    rate, top = 10 ** rng.uniform(-2, 0, count), rng.uniform(60, 140, count)
    for row in u:
        x.append(np.minimum(x[-1] + rate * (row - x[-1]), top))
    y = x + rng.choice([0, 0.01, 0.5], count) * rng.standard_normal((steps + 1, count))
    resolution = rng.choice([1e-6, 0.3, 5], count)
    y = np.round(y / resolution) * resolution * 10.0 ** rng.integers(-3, 4, count)
    for _ in range(rng.integers(0, 3)):
        first = rng.integers(steps)
        outage = slice(first, first + rng.integers(1, steps // 3))
        y[outage] = np.nan
        if rng.random() < 0.3:
            u[outage] = np.nan
    process = gl.Process(list("ab"[:count]), dict.fromkeys("uv"[:count], (0, 100)), 1.0, steps)
    return process, gl.Batch(y, u, gaps=True)


def assert_bounded(mean, deviation, outcomes, spans):
    """Errors and deviations are finite, and within five times the range of the readings."""
    scored, most = ~np.isnan(outcomes), 5 * spans + 1e-3 * np.nanmax(np.abs(outcomes), (0, 1))
    assert scored.any()
    assert (np.abs(mean - outcomes) <= most)[scored].all()
    assert ((deviation > 0) & (deviation <= most))[scored].all()


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]
)
def test_any_lone_log_gets_finite_and_bounded_forecasts(seed):
    (process, batch), options = lone_log(seed), ModelOptions(nonlinear=seed % 4 > 0)
    fold, steps = list(cross_folds([batch]))[seed % 5], process.steps // 5
    fold = replace(fold, starts=[(test, samples[::4]) for test, samples in fold.starts])
    model = fit_dynamics(process, fold.train, options)
    mean, variance = forecast(model, options, fold.starts, steps)
    spans = np.nanmax(batch.y, axis=0) - np.nanmin(batch.y, axis=0)
    assert_bounded(mean, np.sqrt(variance), fold.outcomes(steps), spans)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "states", "inputs", "options"),
    [
        ("lone_batch_crash", ["plate", "gauge"], ["plate_sp", "gauge_sp"], {"time": "t"}),
        ("exploding_band", ["sugar", "product", "oxy"], ["feed"], {"time": "age", "batch": "run"}),
    ],
)
def test_logs_with_unstable_stretches_get_bounded_scores(name, states, inputs, options):
    logs = gl.read_batches(INVENTED / f"{name}.csv", states, inputs, **options)
    result = gl.validate(logs.process(), logs)
    spans = np.ptp(np.vstack([batch.y for batch in logs]), axis=0)
    for mean in (result.mean, result.linear):
        assert_bounded(mean, result.deviation, result.outcomes[:, 1:], spans)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_long_outage_is_only_a_gap():
    names = ["plate", "gauge"], ["plate_sp", "gauge_sp"]
    (batch,) = logs = gl.read_batches(INVENTED / "outage_crash.csv", *names, "t")
    learner = gl.Learner(logs.process(), gl.Track("plate", 0))
    learner.tell(batch)
    k = np.flatnonzero(np.isnan(batch.y[:, 0]))[-1] + 5
    so_far = replace(batch, y=batch.y[: k + 1], u=batch.u[:k])
    mean, _ = learner.forecast(so_far, batch.u[k : k + 20])
    np.testing.assert_allclose(mean[:, 0], batch.y[k : k + 21, 0], atol=1)


def tank(seed, keep):
    """x⁺ = keep x + u − ½, under feedback."""
    rng, x, u = np.random.default_rng(seed), [0.0], []
    for _ in range(30):
        u.append(0.5 - 0.6 * x[-1] + rng.uniform(-0.2, 0.2))
        x.append(keep * x[-1] + u[-1] - 0.5)
    return gl.Batch((x + 0.003 * rng.normal(size=31))[:, None], np.array(u)[:, None])


def learned(keep, **options):
    recipe = gl.Recipe(inducing=5, memory=(), depletion=False, **options)
    learner = gl.Learner(TANK, gl.Track("x", 0), recipe=recipe)
    learner.tell(tank(0, keep), tank(1, keep))
    return learner


def test_the_forecast_of_an_unstable_model_fades_to_the_present_state():
    learner, so_far, plan = learned(1.3, nonlinear=False), tank(2, 1.3), np.ones((300, 1))
    assert learner.model.rollout(so_far.y[-1], plan, np.zeros((300, 1)))[-1, 0] > 1e15
    mean, variance = learner.forecast(so_far, plan)
    assert np.abs(mean).max() < 10 and mean[-1] == pytest.approx(mean[0])
    assert learner.model.extent**2 <= variance[-1] < 100**2


def test_a_forecast_from_far_outside_the_data_may_come_back():
    learner = learned(0.5, nonlinear=False)
    mean, _ = learner.predict([-30.0], np.full((20, 1), 0.5))
    assert abs(mean[-1, 0]) < 0.5


def test_a_numerical_failure_gets_one_sentence_and_changes_nothing(monkeypatch):
    def fail(self, y):
        raise np.linalg.LinAlgError("Singular matrix")

    learner = learned(0.5)
    model = learner.model
    monkeypatch.setattr(kalman.Filter, "innovation", fail)
    with pytest.raises(ValueError, match="^the model could not be fitted to these batches"):
        learner.tell(tank(2, 0.5))
    assert learner.model is model and len(learner.batches) == 2
    with pytest.raises(ValueError, match="^the model could not follow the batch past sample 0"):
        learner.forecast(tank(2, 0.5), [[0.5]])
