import math
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.simulation import baselines


@pytest.mark.parametrize(("noise", "rmse"), [(0, 0.004), (1, 0.10)])
def test_reactor_tracking(noise, rmse):
    case = gl.cases.reactor("tracking", noise=noise)
    scores = gl.score(case, baselines.full_model_run(case))
    assert scores["rmse"] == pytest.approx(rmse, rel=0.15)
    assert scores["failed_solves"] == 0


@pytest.mark.slow
def test_reactor_economic_with_noise():
    case = gl.cases.reactor("economic")
    scores = gl.score(case, baselines.full_model_run(case))
    assert scores["product"] == pytest.approx(29600, rel=0.005)
    assert 0.1 < scores["worst_excursion"] < 0.45
    assert scores["failed_solves"] == 0


def test_bioreactor_optimum_and_safe_constant_first_batch():
    case = gl.cases.bioreactor()
    best = gl.score(case, baselines.open_loop_optimum(case))
    assert best["product"] == pytest.approx(0.1722, abs=1e-4)
    assert best["worst_excursion"] < 0.01 and best["failed_solves"] == 0
    first = gl.run_batch(case)
    assert not np.ptp(first.batch.u, axis=0).any()
    assert gl.score(case, first)["worst_excursion"] == 0


def small_case(rhs):
    plant = gl.Plant(rhs, [0.0], 1.0, parameters={"gain": 1.0}, variation={"gain": 0.5})
    process = gl.Process(["x"], {"u": (0, 5)}, 1.0, 5)
    return gl.Case("small", plant, process, gl.Track("x", 1), lambda: gl.Schedule([1]))


def test_knowing_the_draw_helps():
    case = small_case(lambda x, u, p: [p["gain"] * u[0] - x[0]])
    told, untold = (baselines.full_model_run(case, knows_draw=flag) for flag in (True, False))
    assert told.plant.parameters == untold.plant.parameters
    assert gl.score(case, told)["rmse"] < 1e-3 < gl.score(case, untold)["rmse"]
    assert list(baselines.benchmark_runs(case)) == [baselines.FIRST_POLICY, baselines.FULL_MODEL]


def test_untraceable_equations_leave_the_full_model_out_with_a_reason():
    case = small_case(lambda x, u, p: [u[0] - math.sin(x[0])])
    assert list(baselines.benchmark_runs(case)) == [baselines.FIRST_POLICY]
    assert "traceable" in baselines.why_no_full_model(case)


def test_open_loop_optimum_meets_no_noise():
    case = small_case(lambda x, u, p: [p["gain"] * u[0] - x[0]])
    case = replace(case, plant=replace(case.plant, noise=0.5, process_noise=0.5))
    np.testing.assert_allclose(baselines.open_loop_optimum(case).x[1:], 1, atol=1e-3)
