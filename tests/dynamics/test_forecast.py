"""Forecasts from recorded batches."""

import numpy as np

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.forecaster import Forecaster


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
    mean, _, variance = Forecaster(model, batches)([(leaking, starts)], 20)
    error = mean[:, -1, 0] - leaking.y[starts + 20, 0]
    assert error[0] > 0.6  # 0.1 (1 - 0.9²⁰) / (1 - 0.9) = 0.88, with nothing yet to go on
    assert abs(error[1:].mean()) < 0.25
    assert (variance[:, -1] > variance[:, 1]).all()
