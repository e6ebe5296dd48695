from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.sqp import Moves
from gpmlmpc_lite.control.trajectory import Trajectory
from gpmlmpc_lite.dynamics.propagation import propagate
from tests.posed import pose

GOAL = gl.Maximize("product")
LIMITS = [gl.Limit("T", upper=23), gl.Limit({"product": 1, "T": -0.5}, upper=5)]
VARIANCES = {
    "carried": {},
    "stepwise": {"covariance": "diagonal"},
    "the paper's": {"recipe": "paper"},
}
MODELS = {
    "plain": {},
    "caution": {"caution": 3.0},
    "a hidden state": {"instruments": "hidden"},
    "a lab state": {"instruments": "lab"},
    "a log scale": {"knee": 2.0},
    "dead time": {"delays": (1.0, 1.5)},
    "no feedback": {"feedback": None},
}


def assert_derivatives_match_differences(problem, situation, window, plan):
    def at(change):
        moved = plan + change.reshape(plan.shape) * problem.span
        return Trajectory(problem, situation, window, window.hold @ moved)

    by_mean, by_variance = at(0 * plan).derivatives(Moves.of(problem, window.hold).response)
    pairs = [(at(step), at(-step)) for step in 1e-4 * np.eye(plan.size)]
    of_mean = np.stack([(a.path.states - b.path.states)[1:] / 2e-4 for a, b in pairs], axis=-1)
    of_variance = np.stack([(a.deviations**2 - b.deviations**2) / 2e-4 for a, b in pairs], axis=-1)
    assert_allclose(by_mean, of_mean, atol=1e-5 * np.abs(of_mean).max())
    # Each variance on its own scale, so that a large one cannot hide a fault in a small one.
    scale = np.abs(of_variance).max(axis=1, keepdims=True) + 1e-3 * np.abs(of_variance).max()
    assert_allclose(by_variance / scale, of_variance / scale, atol=1e-3, equal_nan=False)


def uneven_plan(window):
    return np.random.default_rng(0).uniform([0.4, 15], [1.6, 25], (window.hold.shape[1], 2))


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("model", MODELS)
def test_derivatives_equal_finite_differences(variance, model):
    options = {"exploration": 1.0, "feedback": 3} | VARIANCES[variance] | MODELS[model]
    problem, (situation, window, _) = pose(GOAL, limits=LIMITS, **options)
    assert_derivatives_match_differences(problem, situation, window, uneven_plan(window))


def test_they_do_across_an_uncertain_term_in_time():
    problem, (situation, window, _) = pose(GOAL, limits=LIMITS, feedback=None)
    weights = problem.model.weights
    assert weights.free[:, weights.roots.shape[2] :].any()
    assert problem.model.events[5, 1] - problem.model.events[3, 1] < -0.2
    assert_derivatives_match_differences(problem, situation, window, uneven_plan(window))


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("knee", [None, 4.0])
def test_they_do_where_a_state_is_clipped_at_its_floor(variance, knee):
    options = {"limits": LIMITS, "feedback": None, "knee": knee} | VARIANCES[variance]
    plan = np.array([[0.0, 17.0], [0.0, 19.0], [1.5, 24.0], [1.2, 22.0]])
    problem, (situation, window, _) = pose(GOAL, **options)
    free = Trajectory(problem, situation, window, window.hold @ plan).path.states[:, 0]
    problem, (situation, window, _) = pose(GOAL, floor=free[1:3].mean(), **options)
    moving = Trajectory(problem, situation, window, window.hold @ plan).path.moving[:4, 0]
    assert moving[-1] and not moving.all()
    assert_derivatives_match_differences(problem, situation, window, plan)


@pytest.mark.parametrize("knee", [None, 2.0])
def test_the_papers_controller_propagates_as_predict_does(knee):
    problem, (situation, window, inputs) = pose(GOAL, recipe="paper", count_noise=True, knee=knee)
    plan = Trajectory(problem, situation, window, inputs).solution("converged", True)
    drive = problem.drive(situation, inputs)
    mean, covariance = propagate(
        problem.model, situation.belief.state, plan.variance[0], drive, "taylor", noise=True
    )
    assert_allclose(plan.states, mean)
    assert_allclose(plan.variance, covariance.diagonal(0, 1, 2), rtol=1e-6)


def test_the_carried_variance_is_that_of_plans_under_other_weights():
    problem, (situation, window, inputs) = pose(GOAL, count_noise=False, caution=0.0)
    belief, model = situation.belief, problem.model
    exact = replace(belief, covariance=0 * belief.covariance, sensitivity=0 * belief.sensitivity)
    situation = replace(situation, belief=exact)

    def plan(model):
        problem.model = model
        return Trajectory(problem, situation, window, inputs).solution("converged", True)

    def moved(change):
        other = model.copy()
        other.move(change)
        return plan(other).states[: window.shown + 1]

    C = model.weights.covariance
    slopes = np.array([(moved(step) - moved(-step)) / 2e-4 for step in 1e-4 * np.eye(len(C))])
    certain = replace(model, weights=replace(model.weights, covariance=0 * C))
    of_weights = plan(model).variance - plan(certain).variance
    assert_allclose(of_weights, np.einsum("pjs,pq,qjs->js", slopes, C, slopes), rtol=1e-4)
    assert of_weights[1:].min() > 0
