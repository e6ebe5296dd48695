import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.reference import collocation
from gpmlmpc_lite.reference.full_model import FullModelNMPC, non_negative


def run(goal, limits=(), start=0.0, horizon=None, **options):
    """dx/dt = u, whose best inputs can be seen by eye."""
    plant = gl.Plant(lambda x, u: [u[0]], [start], 1.0)
    process = gl.Process(["x"], {"u": (-1, 1)}, 1.0, 6, limits, **options)
    case = gl.Case("integrator", plant, process, goal, lambda: gl.Schedule([0.5]))
    return gl.run_batch(case, FullModelNMPC(plant, process, goal, horizon, guess=[[0.5]] * 6))


def test_tracks_a_profile_on_time():
    profile = [0, 1, 1.5, 1, 1, 0, 0.5]
    np.testing.assert_allclose(run(gl.Track("x", profile), horizon=3).x[:, 0], profile, atol=2e-3)


def test_a_limit_at_the_end_binds_only_there():
    x = run(gl.Maximize("x"), [gl.Limit("x", upper=0, at="end")]).x[:, 0]
    np.testing.assert_allclose(x, [0, 1, 2, 3, 2, 1, 0], atol=1e-3)


def test_rate_limits_are_planned_for():
    result = run(gl.Maximize("x"), [gl.Limit("x", upper=2)], rates={"u": 0.4})
    assert np.abs(np.diff(result.batch.u[:, 0])).max() <= 0.4 + 1e-9
    assert result.x.max() == pytest.approx(2, abs=1e-3)


def test_a_limit_that_cannot_be_met_is_softened_and_named():
    result = run(gl.Maximize("x"), [gl.Limit("x", upper=2)], start=4.5)
    assert result.failures == 0
    assert result.plans[0].slack == {"x": pytest.approx(1.5, abs=1e-3)}


def test_failed_solves_are_counted_and_never_applied(monkeypatch):
    monkeypatch.setitem(collocation._IPOPT, "max_iter", 1)
    result = run(gl.Maximize("x"))
    assert result.failures == 6
    assert set(result.statuses) == {"Maximum_Iterations_Exceeded"}
    np.testing.assert_allclose(result.batch.u, 0.5)


def test_unmeasured_states_and_measured_disturbances_are_used():
    plant = gl.Plant(
        lambda x, u, p: [x[1] + p["wind"], 5 * (u[0] - x[1])],
        [0.0, 0.0],
        1.0,
        parameters={"wind": 0.0},
        disturbances={"wind": lambda rng, steps: rng.uniform(-0.3, 0.3, steps)},
    )
    process = gl.Process(["x", "v"], {"u": (-2, 2)}, 1.0, 8, measured=["x"], disturbances=["wind"])
    case = gl.Case("drift", plant, process, gl.Track("x", 0), lambda: gl.Schedule([0]))
    controller = FullModelNMPC(plant, process, case.goal, 3)
    assert gl.score(case, gl.run_batch(case, controller))["rmse"] < 1e-3


@pytest.mark.slow
def test_noisy_readings_beyond_the_pole_of_a_monod_term_fail_no_solve():
    case = gl.cases.ethanol()
    guess = gl.run_batch(case).batch.u
    result = gl.run_batch(case, FullModelNMPC(case.plant, case.process, case.goal, guess=guess), 1)
    assert result.batch.y[:, 1].min() < -case.plant.parameters["K_s"]
    assert result.failures == 0
    assert gl.score(case, result)["product"] > 0.96 * 20842


@pytest.mark.parametrize(
    ("rhs", "expected"),
    [
        (lambda x, u: [u[0] - x[0] / (0.1 + x[0]), x[0]], [True, True]),
        (lambda x, u: [u[0] - 0.1 * x[1], -x[1]], [False, True]),
        # The position never falls in the typical batch, but a negative speed can take it below 0.
        (lambda x, u: [x[1], u[0] - 0.1], [False, False]),
    ],
)
def test_only_states_that_cannot_fall_below_zero_are_taken_for_amounts(rhs, expected):
    plant = gl.Plant(rhs, [1.0, 1.0], 1.0)
    process = gl.Process(["a", "b"], {"u": (0, 1)}, 1.0, 4)
    typical = plant.simulate([[0.5]] * 4)
    assert typical.min() > 0
    assert list(non_negative(plant.symbolic(1), process, typical)) == expected
