"""Dead times, timed events, amounts that run out, and the fit for many steps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.dead_time import delay
from gpmlmpc_lite.dynamics.delay_search import choose_delays
from gpmlmpc_lite.dynamics.depletion import find_knees
from gpmlmpc_lite.dynamics.events import find_events

PROCESS = gl.Process(["x"], {"u": (-1, 1)}, 2.0, 60)


def tank(seed, late=0.0, lag=0.0, keep=0.9, noise=0.02):
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.uniform(-1, 1, 20), 3)[:, None]
    acting = lfilter([1 - lag], [1, -lag], delay(u, [late], [0.0])[:, 0])
    x = np.append(0, lfilter([0.2], [1, -keep], acting))
    return gl.Batch((x + noise * rng.normal(size=61))[:, None], u)


def test_a_fractional_delay_is_the_mean_over_the_sample():
    u = np.array([[4.0, 4.0], [8.0, 8.0], [0.0, 0.0]])
    np.testing.assert_array_equal(delay(u, [1.25, 0], [2, 2]), [[2, 4], [3.5, 8], [7, 0]])


@pytest.mark.parametrize(("late", "lag"), [(0, 0), (1, 0), (4, 0), (0, 0.7)])
def test_a_dead_time_is_found_and_a_lag_is_not_taken_for_one(late, lag):
    assert choose_delays(PROCESS, [tank(seed, late, lag) for seed in (0, 1)], True) == (late,)


def test_a_declared_dead_time_is_not_questioned():
    assert choose_delays(replace(PROCESS, delays={"u": 0}), [tank(0, 3)], True) == (0,)
    assert choose_delays(replace(PROCESS, delays={"u": 5}), [tank(0, 3)], True) == (2.5,)


def test_predictions_wait_for_the_dead_time(tmp_path):
    learner = gl.Learner(replace(PROCESS, delays={"u": 5.0}), gl.Track("x", 0))
    learner.tell(*(tank(seed, 2.5) for seed in range(3)))
    learner.save(tmp_path / "saved")
    learner, new = gl.Learner.load(tmp_path / "saved"), tank(9, 2.5, noise=0)
    predicted, _ = learner.predict(new.y[20], new.u[20:40], u_past=new.u[:20])
    forecast, _ = learner.forecast(gl.Batch(new.y[:21], new.u[:20]), new.u[20:40])
    np.testing.assert_allclose([predicted, forecast], [new.y[20:41]] * 2, atol=0.06)


@pytest.mark.parametrize(
    ("jumps", "found"),
    [
        ([{7: 5}], [7]),
        ([{7: 5, 8: -5}], []),  # a wild reading
        ([{7: 5, 8: 4}], []),  # perhaps a transient
        ([{7: 5, 8: 4}, {7: 5, 8: 4}], [7, 8]),
        ([{7: 9}, {}], []),  # an upset of one batch
    ],
)
def test_an_event_is_what_every_batch_shows(jumps, found):
    residuals = 0.1 * np.random.default_rng(0).normal(size=(len(jumps), 30))
    for row, each in zip(residuals, jumps, strict=True):
        row[list(each)] += list(each.values())
    times = np.tile(np.arange(30), len(jumps))
    events = find_events(residuals.reshape(-1, 1), times, 30, 0, np.zeros(1))
    assert np.flatnonzero(events).tolist() == found


def test_only_what_falls_to_zero_and_no_further_runs_out():
    t = np.linspace(0, 1, 41)
    substrate, product = np.maximum(5 - 8 * t, 0), t**3
    y = np.c_[substrate, product, 5 - 8 * t, 90 - 30 * t][None]
    assert np.isfinite(find_knees(y)).tolist() == [True, False, False, False]


def test_the_fit_for_many_steps_drifts_less():
    """An integrator under a noisy sensor, predicted over a whole batch."""
    errors = {True: [], False: []}
    for seed in range(0, 24, 3):
        data = [tank(seed + b, keep=1.0, noise=0.2) for b in range(3)]
        data = [gl.Batch(batch.y[:26], batch.u[:25]) for batch in data]
        for multistep, found in errors.items():
            model = fit_dynamics(PROCESS, data, ModelOptions(multistep=multistep, memory=()))
            truth = tank(seed, keep=1.0, noise=0)
            found.append(model.rollout(np.zeros(1), truth.u[:25]) - truth.y[:26])
    assert np.mean(np.square(errors[True])) < 0.7 * np.mean(np.square(errors[False]))
