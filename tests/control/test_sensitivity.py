from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.sensitivity import linearise
from gpmlmpc_lite.dynamics.propagation import propagate

GOAL = gl.Maximize("product")


def every_move(problem, inputs):
    return np.kron(np.eye(len(inputs)), np.diag(problem.span)).reshape(*inputs.shape, -1)


def with_disturbance(situation, inputs):
    return np.c_[inputs, np.tile(situation.disturbances, (len(inputs), 1))]


@pytest.mark.parametrize(("recipe", "hidden"), [("default", True), ("paper", False)])
def test_sensitivities_equal_finite_differences(pose, recipe, hidden):
    problem, (situation, _, inputs, states) = pose(
        GOAL, recipe=recipe, hidden=hidden, exploration=1.0
    )
    model, moves = problem.model, every_move(problem, inputs)

    def outcome(step):
        drive = with_disturbance(situation, inputs + moves @ step)
        mean = model.rollout(situation.state, drive)
        gain = (
            0.5 * np.log1p(model.step(np.c_[mean[:-1], drive])[1] / model.change.diagonal()).sum()
        )
        return mean, linearise(problem, situation, mean, drive[:, :2], moves).reference, gain

    maps = linearise(problem, situation, states, inputs, moves)
    found = maps.states[..., :-1], maps.variance[..., :-1], maps.gain
    for j, step in enumerate(1e-3 * np.eye(inputs.size)):
        for whole, above, below in zip(found, outcome(step), outcome(-step), strict=True):
            expected = (above - below) / 2e-3
            assert_allclose(whole[..., j], expected, rtol=1e-3, atol=2e-3 * np.abs(whole).max())


@pytest.mark.parametrize(("kept", "method"), [("diagonal", "taylor"), ("full", "full")])
def test_the_controller_propagates_as_predict_does(pose, kept, method):
    problem, (situation, _, inputs, states) = pose(
        GOAL, count_noise=True, caution=0, covariance=kept
    )
    situation = replace(situation, inflation=np.ones(3))
    maps = linearise(problem, situation, states, inputs, every_move(problem, inputs))
    drive = with_disturbance(situation, inputs)
    mean, covariance = propagate(
        problem.model,
        situation.state,
        problem.diagonal(situation.variance),
        drive,
        method,
        noise=True,
    )
    assert_allclose(maps.states[..., -1], mean)
    assert_allclose(maps.variance[..., -1], problem.entries(covariance), rtol=1e-6)


def test_a_wrong_guess_of_the_states_is_mended_to_first_order(pose):
    problem, (situation, _, inputs, states) = pose(GOAL)
    guess = states + 1e-3 * np.random.default_rng(0).normal(size=states.shape)
    maps = linearise(problem, situation, guess, inputs, every_move(problem, inputs))
    assert_allclose(maps.states[..., -1], states, atol=1e-5)
