"""Dead times, timed events, amounts that run out, and the fit for many steps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.forecast import replay
from gpmlmpc_lite.identification.dead_time import choose_delays
from gpmlmpc_lite.identification.log_scales import find_knees
from gpmlmpc_lite.series import delay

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


def charged(seed, jump, noise=0.02):
    """A tank that gains `jump` in step 7."""
    batch, k = tank(seed, noise=noise), np.arange(61)[:, None]
    return gl.Batch(batch.y[:31] + (jump * (k > 7) * 0.9 ** (k - 8.0))[:31], batch.u[:30])


def test_a_timed_event_is_learned_unless_events_are_off():
    process, new = replace(PROCESS, steps=30), charged(9, 1.0, noise=0)
    data = [charged(seed, 1.0) for seed in range(3)]
    timed, plain = (fit_dynamics(process, data, ModelOptions(events=on)) for on in (True, False))
    assert timed.events[7] == pytest.approx(1, abs=0.1)
    assert np.abs(np.delete(timed.events, 7)).max() < 0.05 and not plain.events.any()
    with_events, without = (np.abs(replay(m, new, 30) - new.y).max() for m in (timed, plain))
    assert with_events < 0.1 and without > 0.4


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("fault", ["an upset", "a wild reading"])
def test_what_one_batch_shows_is_not_expected_of_the_next(fault):
    data = [charged(seed, 0.0) for seed in range(4)]
    spike = replace(data[0], y=data[0].y + (np.arange(31) == 8)[:, None])
    learner = gl.Learner(replace(PROCESS, steps=30), gl.Track("x", 0))
    learner.tell(charged(0, 1.0) if fault == "an upset" else spike, *data[1:])
    assert np.abs(learner.model.events).max() < 0.3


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
            found.append(model.rollout(np.zeros(1), truth.u[:25], model.events[:25]) - truth.y[:26])
    assert np.mean(np.square(errors[True])) < 0.7 * np.mean(np.square(errors[False]))
