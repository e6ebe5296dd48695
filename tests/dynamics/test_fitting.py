from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.estimator import Estimator
from gpmlmpc_lite.dynamics.forecast import filtered_states, replay
from gpmlmpc_lite.dynamics.records import Records

PROCESS = gl.Process(["x"], {"u": (-1, 1)}, 1.0, 100)


def batch(seed, noise=0.3, lag=0.0, offset=0.0):
    """x⁺ = 0.9 x + 0.2 w + offset, where w follows u through an unmeasured lag."""
    rng = np.random.default_rng(seed)
    u, x, w = np.repeat(rng.uniform(-1, 1, 20), 5), [0.0], -1.0
    for value in u:
        x.append(0.9 * x[-1] + 0.2 * (w if lag else value) + offset)
        w = lag * w + (1 - lag) * value
    return gl.Batch((x + noise * rng.normal(size=101))[:, None], u[:, None])


def test_smoothing_undoes_the_bias_of_noisy_inputs_and_finds_the_noise():
    data = [batch(seed) for seed in range(6)]
    smooth, raw = (
        fit_dynamics(PROCESS, data, ModelOptions(smoothing=s, memory=())) for s in (True, False)
    )
    slopes = [model.linearise(np.zeros((1, 2)))[1][0, 0, 0] for model in (smooth, raw)]
    assert slopes[0] == pytest.approx(0.9, abs=0.05) and slopes[1] < 0.75
    assert np.sqrt(smooth.sensor_noise) == pytest.approx(0.3, rel=0.15)


def test_the_filtered_inputs_stand_in_for_a_hidden_lag():
    data, new = [batch(seed, 0.005, 0.7) for seed in (0, 1)], batch(9, 0.0, 0.7)
    default, without = (
        np.abs(replay(fit_dynamics(PROCESS, data, options), new, 100) - new.y)[20:].mean()
        for options in (ModelOptions(), ModelOptions(memory=()))
    )
    assert default < 0.02 and without > 3 * default


def test_missing_readings_cost_only_their_own_information():
    rng, data = np.random.default_rng(0), [batch(seed, 0.05) for seed in range(3)]
    for i, each in enumerate(data):
        y = np.where(rng.random((101, 1)) < 0.4, np.nan, each.y)
        y[30:55] = np.nan
        data[i] = replace(each, y=y, gaps=True)
    model = fit_dynamics(PROCESS, data, ModelOptions(memory=()))
    assert model.linearise(np.zeros((1, 2)))[1][0, 0] == pytest.approx([0.9, 0.2], abs=0.02)
    assert np.sqrt(model.sensor_noise) == pytest.approx(0.05, rel=0.25)


def test_without_its_kernel_the_model_is_linear():
    bent = [replace(b, y=np.exp(b.y)) for b in (batch(0, 0.01), batch(1, 0.01))]
    points = np.array([[0.6, 0.5], [1.5, 0.5]])
    curved, straight = (
        fit_dynamics(PROCESS, bent, ModelOptions(nonlinear=on, memory=())).linearise(points)[1]
        for on in (True, False)
    )
    np.testing.assert_allclose(straight[0], straight[1])
    assert curved[1, 0, 1] > 1.5 * curved[0, 0, 1]
    with pytest.raises(ValueError, match="nonlinear=False needs linear and smoothing"):
        ModelOptions(nonlinear=False, smoothing=False)


def test_without_smoothing_a_reading_is_taken_for_the_state():
    options, new = ModelOptions(smoothing=False), batch(1)
    model = fit_dynamics(PROCESS, [batch(0)], options)
    np.testing.assert_array_equal(filtered_states(model, new), new.y)
    assert not (model.smoothed or model.events.any() or model.offset_variance.any())


def test_the_usual_start_counts_each_batch_once_however_it_is_cut():
    def rising(first, steps):
        return gl.Batch(first + np.linspace(0, 5, steps + 1)[:, None], np.zeros((steps, 1)))

    data = [rising(0.0, 300), rising(3.0, 20), rising(9.0, 20)]
    model = fit_dynamics(PROCESS, data, ModelOptions(inducing=3))
    assert len(Records.of(PROCESS, model.drive, data).y) > 3
    assert (model.batches, model.start[0], model.start_variance[0]) == pytest.approx((3, 4, 14))


def test_points_may_end_after_the_inputs_which_then_count_as_held():
    model, short = fit_dynamics(PROCESS, [batch(0, 0.02, 0.7)]), np.array([[0.3, 0.5]])
    whole = np.array([[0.3, 0.5, 0.5, 0.5]])
    np.testing.assert_array_equal(model.step(short), model.step(whole))
    np.testing.assert_array_equal(model.gps.at(short).mean, model.gps.at(whole).mean)
    (by_x, *by_u), slopes = model.linearise(whole)[1][0, 0], model.linearise(short)[1]
    np.testing.assert_allclose(slopes, [[[by_x, sum(by_u)]]])


def test_no_transition_spans_two_batches():
    flat = [gl.Batch(np.full((11, 1), level), np.zeros((10, 1))) for level in (0.0, 100.0)]
    assert fit_dynamics(PROCESS, flat).change[0, 0] < 1e-6


def test_learning_within_a_batch_takes_up_an_offset():
    model = fit_dynamics(PROCESS, [batch(seed, 0.02) for seed in range(3)], ModelOptions(memory=()))
    shifted, errors = batch(9, 0.02, offset=0.05), {}
    for adapt in (True, False):
        estimator, misses = Estimator(model, ModelOptions(adapt=adapt)), []
        for k, (y, u) in enumerate(zip(shifted.y, shifted.u, strict=False)):
            misses.append(y[0] - estimator.state[0])
            estimator.observe(y)
            estimator.advance(u, k)
        errors[adapt] = abs(np.mean(misses[50:]))
    assert errors[True] < 0.01 and errors[False] > 0.05


def test_absorbing_a_target_is_exact_conditioning():
    gps = fit_dynamics(PROCESS, [batch(0, 0.02)], ModelOptions(memory=())).gps.copy()
    point = np.array([[4.0, 0.0]])
    before = gps.at(point)
    mean, variance = before.mean, before.variance
    of_weights = variance - before.unexplained
    share = of_weights / (variance + gps.noise)
    gps.absorb(before.features[:, 0], np.ones(1), np.ones(1, dtype=bool))
    after = gps.at(point)
    np.testing.assert_allclose(after.mean - mean, share, rtol=1e-6)
    np.testing.assert_allclose(variance - after.variance, share * of_weights, rtol=1e-6)
