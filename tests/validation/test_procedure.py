"""Validation scores what was left out, and only that."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gpmlmpc_lite as gl
from gpmlmpc_lite.logs.losses import complete_transitions
from gpmlmpc_lite.validation.folds import Fold, cross_folds
from gpmlmpc_lite.validation.result import errors

PROCESS = gl.Process(["y"], {"u": (0, 1), "idle": (0, 1)}, dt=2.0, steps=80)
QUICK = gl.Recipe(inducing=5, memory=())
REAL = Path(__file__).parents[3] / "shared" / "data"
needs_real_logs = pytest.mark.skipif(not REAL.is_dir(), reason="the real tclab logs are absent")


def lagging(seed, lag=None, noise=0.02, steps=80):
    rng = np.random.default_rng(seed)
    heat = u = np.repeat(rng.uniform(0, 1, steps // 8), 8)
    if lag:
        heat = lfilter([0, 1 - np.exp(-1 / lag)], [1, -np.exp(-1 / lag)], u)
    y = np.append(0, lfilter([0.5], [1, -0.9], heat)) + noise * rng.normal(size=steps + 1)
    return gl.Batch(y[:, None], np.column_stack([u, np.zeros(steps)]))


@pytest.mark.slow
def test_scores_of_a_known_plant():
    batches = [lagging(seed) for seed in range(3)]
    result = gl.validate(PROCESS, batches, horizon=10, recipe=QUICK)
    near, far = result.table()
    held = np.concatenate([batch.y[10:] - batch.y[:-10] for batch in batches])
    assert far["persistence"] == pytest.approx(np.sqrt(np.mean(held**2)))
    assert (far["seconds"], far["forecasts"]) == (20, len(held))
    assert 0.018 < near["model"] < 0.04 and far["model"] < far["persistence"] / 10
    assert far["coverage"] > 0.85
    assert result.unmoved == ["idle"] and "idle never moved" in str(result)


def test_a_plant_that_has_changed_is_caught_and_the_future_is_not_seen():
    train, test = [lagging(0), lagging(1)], lagging(2)
    y = test.y.copy()
    y[41:] *= -1
    result = gl.validate(PROCESS, train, [test, replace(test, y=y)], horizon=10, recipe=QUICK)
    np.testing.assert_allclose(result.mean[:41], result.mean[80:121])
    np.testing.assert_allclose(result.linear[:41], result.linear[80:121])
    assert result.scores(0)["coverage"][-1] > 0.85 > result.scores(1)["coverage"][-1]
    # The bands widen once the forecasts begin to miss, as the controller's would.
    assert "no better than holding" in str(result) and "band holds only" in str(result)
    assert (result.deviation[125:145] > 3 * result.deviation[45:65]).all()


@pytest.mark.slow
def test_a_lone_batch_is_never_tested_on_what_it_was_trained_on():
    batch, tested = lagging(0), []
    for fold in cross_folds([batch]):
        ((test, starts),) = fold.starts
        assert not complete_transitions(fold.train[0])[starts].any()
        assert np.isnan(fold.train[0].y[starts[0] + 1 :][~np.isnan(test.y[starts[0] + 1 :])]).all()
        tested += starts.tolist()
    assert tested == list(range(80))
    assert "one batch only" in gl.validate(PROCESS, [batch], recipe=QUICK).cautions[0]


def test_copies_are_pointed_out():
    assert "copies" in gl.validate(PROCESS, [lagging(0, steps=16)] * 2, recipe=QUICK).cautions[0]


def test_no_forecast_is_scored_across_a_missing_input():
    batch = lagging(0)
    u = batch.u.copy()
    u[5] = np.nan
    outcomes = Fold.of([], {0: replace(batch, u=u, gaps=True)}).outcomes(4)
    assert np.isnan(outcomes[3, :, 0]).tolist() == [False, False, False, True, True]


def test_a_forecast_that_diverged_counts_against_the_model():
    assert errors(np.array([[[np.nan]]]), np.ones((1, 2, 1))).item() == np.inf


@pytest.mark.parametrize("bent", [False, True])
def test_the_verdict_says_when_a_linear_model_is_enough(bent):
    batches = [lagging(seed) for seed in range(4)]
    batches = [replace(b, y=np.exp(b.y / 2)) if bent else b for b in batches]
    result = gl.validate(PROCESS, batches[:3], batches[3:], horizon=10, recipe=QUICK)
    assert result.linear_is_enough == ("A linear model is enough" in result.verdict) == (not bent)
    useless = replace(result, mean=result.mean + 99, linear=result.linear + 99)
    assert not useless.linear_is_enough


def test_the_rival_and_the_other_band_are_those_of_a_learner():
    train, test, done = [lagging(0, 3), lagging(1, 3)], lagging(2, 3), []
    recipe = gl.Recipe(inducing=5, adapt=False)
    result = gl.validate(
        PROCESS, train, [test], horizon=10, recipe=recipe, on_fold=lambda *n: done.append(n)
    )
    assert (result.memory, result.linear_order, done) == ((1, 4), 5, [(1, 2), (2, 2)])

    def forecast(**changes):
        learner = gl.Learner(PROCESS, gl.Track("y", 0), recipe=recipe.replace(**changes))
        learner.tell(*train)
        return learner.forecast(gl.Batch(test.y[:31], test.u[:30]), test.u[30:40])

    np.testing.assert_allclose(result.linear[30], forecast(nonlinear=False)[0][1:])
    stepwise = forecast(covariance="diagonal")[1][1:]
    np.testing.assert_allclose(result.own_deviation[30] ** 2, stepwise)
    assert not np.allclose(result.deviation[30] ** 2, stepwise, rtol=0.05, atol=0)


def test_the_papers_recipe_gets_a_rival_too():
    recipe = gl.Recipe.named("paper")
    result = gl.validate(PROCESS, [lagging(0), lagging(1)], [lagging(2)], recipe=recipe)
    far = result.table()[-1]
    assert far["linear"] < far["persistence"] / 5


def test_the_starts_in_a_very_long_log_lie_in_a_few_stretches():
    ((_, starts),) = Fold.of([], {0: lagging(0, steps=24_000)}).starts
    assert len(starts) == 500 and (np.diff(starts) > 1000).sum() == 4
    assert starts[0] < 3000 and starts[-1] > 21_000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"batches": [lagging(0, steps=8)]}, "fewer than 10 transitions; found 8"),
        ({"horizon": 81}, "horizon may be at most 80"),
        ({"horizon": 0}, "horizon must be"),
        ({"test": []}, "test must hold"),
        ({"recipe": "fast"}, "recipe must be"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gl.validate(**{"process": PROCESS, "batches": [lagging(0), lagging(1)]} | arguments)


def test_lost_steps_and_batches_are_cautions_with_a_remedy():
    def frame(batch):
        return pd.DataFrame({"t (min)": 30 * np.arange(len(batch.u)), "y": batch.y[:-1, 0]}).assign(
            u=batch.u[:, 0]
        )

    frames = [frame(lagging(0)), frame(lagging(1)).drop(range(10, 50)), frame(lagging(2, steps=8))]
    with pytest.warns(UserWarning):
        logs = gl.read_batches([*frames, frames[0][:1]], ["y"], ["u"], "t")
    result = gl.validate(logs.process(), logs, horizon=10, recipe=QUICK)
    steps, batch, short = result.notes
    assert "41 of 165 steps (25%)" in steps and "--hold" in steps
    assert "DataFrame 4 has fewer than two rows" in batch and "--batch" in batch
    assert "1 of 3 batches" in short and "DataFrame 3" in short and "--horizon" in short
    assert str(result).startswith("5 h ahead") and all(n in str(result) for n in result.notes)


def test_thinning_leaves_no_batch_out():
    test = {0: lagging(0, steps=8000), 1: lagging(1, steps=8), 2: lagging(2, steps=8000)}
    assert Fold.of([], test).numbers == [0, 1, 2]


@pytest.mark.slow
def test_a_band_too_wide_is_a_caution_and_the_worst_forecast_is_found():
    result = gl.validate(PROCESS, [lagging(0), lagging(1)], horizon=10, recipe=QUICK)
    assert "too wide" not in str(result)
    assert "too wide to be of use" in str(replace(result, deviation=100 * result.deviation))
    mean = result.mean.copy()
    mean[100, 4] += 50
    spoilt = replace(result, mean=mean)
    assert spoilt.worst() == spoilt.worst(1) == 100 and spoilt.worst(0) == result.worst(0)


@needs_real_logs
def test_real_logs_are_read():
    logs = gl.read_batches(REAL / "tclab", ["T1", "T2"], ["Q1", "Q2"], "time")
    assert (len(logs), logs.dt, logs.transitions, logs.dropped) == (5, 1, 4498, 2)
    names = ["temperature 1", "temperature 2"], ["heater 1", "heater 2"]
    (batch,) = gl.read_batches(REAL / "tclab_mimo" / "data.txt", *names, "time")
    assert (batch.y[-1].tolist(), batch.u[-1].tolist()) == ([53.48, 37.98], [70, 10])


@pytest.mark.slow
@needs_real_logs
def test_three_real_runs_predict_the_others():
    """The first run of each kind trains."""
    logs = gl.read_batches(REAL / "tclab", ["T1", "T2"], ["Q1", "Q2"], "time")
    train, test = [logs[i] for i in (0, 1, 3)], [logs[i] for i in (2, 4)]
    heated, other = gl.validate(logs.process(), train, test, horizon=60).table(60)
    assert heated["model"] < 0.5 and other["model"] < 0.3  # K; a sensor's step is 0.32
    assert 0.85 < heated["coverage"] < 0.99
    assert other["coverage"] > 0.85  # This band is too wide, as the reference page says.


def test_labelled_columns_are_matched_by_name():
    batches = [lagging(seed, steps=40) for seed in range(3)]
    swapped = [gl.Batch(b.y, {"idle": b.u[:, 1], "u": b.u[:, 0]}) for b in batches]
    plain, named = (
        gl.validate(PROCESS, each[:2], each[2:], horizon=5, recipe=QUICK)
        for each in (batches, swapped)
    )
    assert named.unmoved == ["idle"] and named.table() == plain.table()
