from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.sensitivity import linearise
from gpmlmpc_lite.control.trajectory import simulate
from gpmlmpc_lite.dynamics.propagation import propagate

GOAL = gl.Maximize("product")
LIMITS = [gl.Limit("T", upper=23)]


def every_move(problem, inputs):
    return np.kron(np.eye(len(inputs)), np.diag(problem.span)).reshape(*inputs.shape, -1)


@pytest.mark.parametrize(
    "model",
    [{"hidden": True}, {"recipe": "paper"}, {"knee": 2.0}, {"recipe": "paper", "knee": 2.0}],
)
def test_sensitivities_equal_finite_differences(pose, model):
    problem, (situation, _, inputs) = pose(GOAL, limits=LIMITS, exploration=1.0, **model)
    moves = every_move(problem, inputs)

    def outcome(step):
        path = simulate(problem, situation, inputs + moves @ step)
        gain = 0.5 * np.log1p(path.gps.variance.T / problem.model.change.diagonal()).sum()
        return path.states, path.variance, gain

    maps = linearise(problem, situation, simulate(problem, situation, inputs), moves)
    found = maps.states, maps.variance, maps.gain
    for j, step in enumerate(1e-3 * np.eye(inputs.size)):
        for whole, above, below in zip(found, outcome(step), outcome(-step), strict=True):
            expected = (above - below) / 2e-3
            assert_allclose(whole[..., j], expected, rtol=1e-3, atol=2e-3 * np.abs(whole).max())


@pytest.mark.parametrize("knee", [None, 2.0])
@pytest.mark.parametrize(("kept", "method"), [("diagonal", "taylor"), ("full", "full")])
def test_the_controller_propagates_as_predict_does(pose, kept, method, knee):
    problem, (situation, _, inputs) = pose(
        GOAL, count_noise=True, caution=0, covariance=kept, knee=knee
    )
    situation = replace(situation, inflation=np.ones(3))
    path = simulate(problem, situation, inputs)
    mean, covariance = propagate(
        problem.model,
        situation.state,
        problem.diagonal(situation.variance),
        problem.drive(situation, inputs),
        method,
        noise=True,
        events=situation.correction,
    )
    assert_allclose(path.states, mean)
    assert_allclose(path.variance, problem.entries(covariance), rtol=1e-6)
