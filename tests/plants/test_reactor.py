import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpmlmpc_lite as gl

TABLE = np.genfromtxt(Path(__file__).parent / "data/reactor_reference.csv", delimiter=",")[1:]
STATES, INPUTS = TABLE[:, 1:10], TABLE[:-1, 10:]


def test_follows_the_reference_with_either_integrator():
    plant = gl.cases.reactor().plant
    assert np.abs(plant.simulate(INPUTS) - STATES).max() < 1e-3
    assert np.abs(replace(plant, substeps=None).simulate(INPUTS) - STATES).max() < 1e-3


@pytest.mark.parametrize("change", [{"alpha": 2e7}, {"m_AWT": 30}, {"m_M_KW": 20}, {"k_0": 14}])
def test_stays_accurate_when_parameters_make_it_stiffer(change):
    plant = gl.cases.reactor(parameters=change).plant
    adaptive = replace(plant, substeps=None).simulate(INPUTS[:5])
    assert np.abs(plant.simulate(INPUTS[:5]) - adaptive).max() < 1e-3
    assert np.abs(adaptive - STATES[:6]).max() > 0.01


def test_adiabatic_temperature_keeps_its_definition_under_variation_and_noise():
    run = gl.run_batch(gl.cases.reactor(variation=0.1, process_noise=0.05, feed_swing=3))
    rise = run.x[:, 1] * run.plant.parameters["delta_H_R"] / (5 * run.x[:, :3].sum(axis=1))
    np.testing.assert_allclose(run.x[:, 8], run.x[:, 3] + rise, atol=1e-5)


def test_pi_batch_has_the_known_figures():
    case = gl.cases.reactor("tracking")
    for seed in range(4):
        run = gl.run_batch(case, seed=seed)
        assert 0.75 <= gl.score(case, run)["rmse"] <= 0.87
        assert run.x[-1, 2] == pytest.approx(7290, abs=10)
        assert np.isin(run.batch.u[:, 1], [60, 100]).mean() == pytest.approx(0.85, abs=0.07)
        spread = (run.batch.y - run.x).std(axis=0)
        np.testing.assert_allclose(spread, [33] * 3 + [0.1] * 6, rtol=0.25)


def test_a_used_case_survives_pickling():
    case = gl.cases.reactor(variation=0.1, feed_swing=2)
    before = gl.run_batch(case)
    np.testing.assert_array_equal(gl.run_batch(pickle.loads(pickle.dumps(case))).x, before.x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"goal": "profit"}, "'economic', 'tracking'"),
        ({"parameters": {"k0": 7}}, "'k_0'"),
        ({"parameters": {"m_S": 0}}, "m_S.*above 0"),
        ({"variation": 10}, "share below 1"),
        ({"noise": -1}, "noise"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gl.cases.reactor(**arguments)
