"""Several goals, prices, budgets and changing limits, where the best inputs can be worked out."""

import numpy as np
import pandas as pd
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.reference.full_model import FullModelNMPC


def run(goal, limits=(), horizon=None, gain=1.0):
    """dx/dt = gain u. Under the guess, x changes by gain / 2 a step."""
    plant = gl.Plant(lambda x, u: [gain * u[0]], [0.0], 1.0)
    process = gl.Process(["x"], {"u": (-1, 1)}, 1.0, 6, limits)
    case = gl.Case("integrator", plant, process, goal, lambda: gl.Schedule([0.5]))
    result = gl.run_batch(case, FullModelNMPC(plant, process, goal, horizon, guess=[[0.5]] * 6))
    assert result.failures == 0
    return result


def test_two_set_points_meet_at_their_weighted_mean():
    x = run([gl.Track("x", 0, weight=30), gl.Track("x", 1, weight=10)]).x
    np.testing.assert_allclose(x[1:], 0.25, atol=2e-3)


@pytest.mark.parametrize("gain", [1, 1000])
@pytest.mark.parametrize(("at", "horizon", "reward"), [("end", None, 1), ("always", 3, 2 / 4)])
def test_goals_are_scaled_by_their_change_in_a_step(gain, at, horizon, reward):
    # With Δ = gain / 2, the least of −3 reward x / Δ + (x / Δ)² is at x = 3 reward Δ / 2.
    goals = [gl.Maximize("x", at, weight=3), gl.Track("x", 0, at)]
    x = run(goals, horizon=horizon, gain=gain).x
    assert x[-1, 0] == pytest.approx(0.75 * reward * gain, rel=0.01)


@pytest.mark.parametrize(
    ("price", "at", "inputs"),
    [(0.8, "end", [1] * 6), (1.2, "end", [-1] * 6), (2.5, "always", [1, 1, 1, 1, -1, -1])],
)
def test_an_input_is_used_while_it_earns_its_price(price, at, inputs):
    u = run(gl.Maximize({"x": 1, "u": -price}, at)).batch.u
    np.testing.assert_allclose(u[:, 0], inputs, atol=1e-3)


@pytest.mark.parametrize(
    ("limit", "totals"),
    [
        (gl.Limit("u", upper=2.5), [1, 2, 2.5, 2.5, 2.5, 2.5]),
        (gl.Limit("u", upper=2, at="end"), [1, 2, 3, 4, 3, 2]),
        (gl.Limit({"x": 1, "u": 1}, upper=7.5), [1, 2, 2.5, 2.5, 2.5, 2.5]),
    ],
)
def test_a_budget_counts_what_is_already_spent(limit, totals):
    u = run(gl.Maximize("x"), [limit], gain=2).batch.u
    np.testing.assert_allclose(u.cumsum(), totals, atol=1e-3)


def test_a_limit_that_changes_is_seen_coming():
    x = run(gl.Maximize("x"), [gl.Limit("x", upper=[9, 9, 9, 9, 0, 9, 1.5])]).x
    np.testing.assert_allclose(x[:, 0], [0, 1, 2, 1, 0, 1, 1.5], atol=1e-3)


def test_readings_are_matched_by_name():
    plant = gl.Plant(lambda x, u: [u[0], -x[1]], [0.0, 5.0], 1.0)
    process, goal = gl.Process(["a", "b"], {"u": (-1, 1)}, 1.0, 6), gl.Track("a", 0.5)
    for make in (
        lambda: FullModelNMPC(plant, process, goal),
        lambda: gl.PI(process, goal, "u", kp=1, ki=0, nominal={"u": 0}),
    ):
        for y in ({"b": 5.0, "a": 0.2}, pd.Series({"b": 5.0, "a": 0.2})):
            assert make()(y) == pytest.approx([0.3], abs=2e-3)
        with pytest.raises(ValueError, match="lacks 'a'"):
            make()({"b": 5.0, "c": 0.2})
