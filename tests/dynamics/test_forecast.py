"""Forecasts from recorded batches."""

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.forecast import forecast


def tank(seed, leak=0.0):
    rng = np.random.default_rng(seed)
    u, x = np.repeat(rng.uniform(0, 1, 20), 8), [0.0]
    for flow in u:
        x.append(0.9 * x[-1] + flow - leak + 0.05 * rng.normal())
    return gl.Batch((x + 0.02 * rng.normal(size=161))[:, None], u[:, None])


def test_the_filter_takes_up_a_batchs_offset():
    process = gl.Process(["level"], {"flow": (0, 1)}, 1.0, 160)
    batches = [tank(0), tank(1)]
    model = fit_dynamics(process, batches, ModelOptions(inducing=5, memory=()))
    leaking, starts = tank(2, leak=0.1), np.r_[0, 100:140]
    mean, variance = forecast(model, ModelOptions(), [(leaking, starts)], 20)
    error = mean[:, -1, 0] - leaking.y[starts + 20, 0]
    assert error[0] > 0.6  # 0.1 (1 - 0.9²⁰) / (1 - 0.9) = 0.88, with nothing yet to go on
    assert abs(error[1:].mean()) < 0.25
    assert (variance[:, -1] > variance[:, 1]).all()


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize("steps", [20, 160], ids=["short", "long"])
def test_a_forecast_is_the_controllers_own_plan(recipe, steps):
    process = gl.Process(["level"], {"flow": (0, 1)}, 1.0, steps)
    learner = gl.Learner(process, gl.Track("level", 5), recipe=recipe)
    learner.tell(*(gl.Batch(b.y[: steps + 1], b.u[:steps]) for b in (tank(0), tank(1, 0.05))))
    new = tank(2)
    so_far = gl.Batch(new.y[:8], new.u[:7])
    controller = learner.controller(so_far=so_far)
    controller(new.y[7])
    plan, sensor = controller.last, learner.model.sensor_noise
    mean, variance = learner.forecast(so_far, plan.inputs)
    np.testing.assert_allclose(mean, plan.mean, rtol=1e-6)
    np.testing.assert_allclose(variance, plan.variance + sensor, rtol=1e-4)


def test_predict_with_noise_is_the_forecast_from_one_sample():
    process = gl.Process(["level"], {"flow": (0, 1)}, 1.0, 24)
    learner = gl.Learner(process, gl.Track("level", 5), recipe=gl.Recipe(inducing=5, memory=()))
    learner.tell(*(gl.Batch(b.y[:25], b.u[:24]) for b in (tank(0), tank(1, 0.05))))
    new = tank(2)
    # The missing first reading leaves the forecast, too, with one sample to go on. It
    # still gives a trace of weight to where batches usually are by then.
    so_far = gl.Batch([[np.nan], new.y[1]], new.u[:1], gaps=True)
    forecast_, predicted = (
        learner.forecast(so_far, new.u[1:30]),
        learner.predict(new.y[1], new.u[1:30], noise=True),
    )
    np.testing.assert_allclose(np.array(predicted)[:, 1:], np.array(forecast_)[:, 1:], rtol=1e-4)


def test_without_smoothing_each_step_of_predict_adds_the_gps_noise():
    process = gl.Process(["level"], {"flow": (0, 1)}, 1.0, 160)
    learner = gl.Learner(process, gl.Track("level", 5), recipe="paper")
    learner.tell(tank(0))
    _, jacobian, gps = learner.model.linearise(np.array([[4.0, 0.5]]))
    expected = (jacobian[0, 0, 0] ** 2 + 1) * learner.model.process_noise + gps.variance[0]
    np.testing.assert_allclose(learner.predict([4.0], [[0.5]], noise=True)[1][1], expected)
