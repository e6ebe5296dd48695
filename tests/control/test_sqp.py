import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.control import sqp
from gpmlmpc_lite.control.sqp import SQPSolver
from gpmlmpc_lite.control.trajectory import Trajectory
from tests.posed import pose

LIMITS = [gl.Limit("T", lower=18, upper=23)]


def cost(problem, situation, window, inputs):
    return Trajectory(problem, situation, window, inputs).merit


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_never_worse_than_the_guess(monkeypatch, seed):
    monkeypatch.setattr(sqp, "DAMPING", 1e-3)  # So that full steps overshoot.
    goal = [gl.Maximize("product"), gl.Track("T", 22.0)][seed % 2]
    problem, (situation, window, inputs) = pose(goal, limits=LIMITS, calm=0)
    inputs = window.hold @ np.random.default_rng(seed).uniform(*situation.bounds)
    solver = SQPSolver(problem)
    costs = [cost(problem, situation, window, inputs)]
    for _ in range(8):
        solution = solver.solve(situation, window, inputs, 1)
        inputs = solution.inputs
        costs.append(cost(problem, situation, window, inputs))
        assert solution.status == "improved" or costs[-1] == pytest.approx(costs[-2], abs=1e-9)
    assert np.all(np.diff(costs) < 1e-9) and costs[-1] < costs[0]
    path = Trajectory(problem, situation, window, inputs).path
    np.testing.assert_array_equal(solution.states, path.states)


def test_misleading_derivatives_leave_the_guess_and_say_so(monkeypatch):
    def backwards(*arguments, derivatives=Trajectory.derivatives):
        by_mean, by_variance = derivatives(*arguments)
        return -by_mean, by_variance

    monkeypatch.setattr(Trajectory, "derivatives", backwards)
    problem, arguments = pose(gl.Maximize("product"), exploration=0)
    solution = SQPSolver(problem).solve(*arguments, 3)
    assert (solution.status, solution.success) == ("no progress", True)
    np.testing.assert_allclose(solution.inputs, arguments[2], rtol=1e-14)


def test_a_hessian_that_is_not_finite_is_a_failure(monkeypatch):
    monkeypatch.setattr(sqp, "DAMPING", np.nan)
    problem, arguments = pose(gl.Maximize("product"))
    solution = SQPSolver(problem).solve(*arguments, 1)
    assert (solution.status, solution.success) == ("not finite", False)
