from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.control import sqp
from gpmlmpc_lite.control.sqp import SQPSolver
from gpmlmpc_lite.control.trajectory import merit, simulate

LIMITS = [gl.Limit("T", lower=18, upper=23)]


def cost(problem, situation, window, inputs):
    return merit(problem, situation, window, simulate(problem, situation, inputs))


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_never_worse_than_the_guess(pose, monkeypatch, seed):
    monkeypatch.setattr(sqp, "DAMPING", 1e-3)  # So that full steps overshoot.
    goal = [gl.Maximize("product"), gl.Track("T", 22.0)][seed % 2]
    problem, (situation, window, inputs) = pose(goal, limits=LIMITS, calm=0)
    inputs, solver = np.random.default_rng(seed).uniform(*situation.bounds), SQPSolver(problem)
    costs = [cost(problem, situation, window, inputs)]
    for _ in range(8):
        solution = solver.solve(situation, window, inputs, 1)
        inputs = solution.inputs
        costs.append(cost(problem, situation, window, inputs))
        assert solution.status == "improved" or costs[-1] == pytest.approx(costs[-2], abs=1e-9)
    assert np.all(np.diff(costs) < 1e-9) and costs[-1] < costs[0]
    np.testing.assert_array_equal(solution.states, simulate(problem, situation, inputs).states)


def test_misleading_derivatives_leave_the_guess_and_say_so(pose, monkeypatch):
    def backwards(*arguments, linearise=sqp.linearise):
        slopes = linearise(*arguments)
        return replace(slopes, states=-slopes.states)

    monkeypatch.setattr(sqp, "linearise", backwards)
    problem, arguments = pose(gl.Maximize("product"), exploration=0)
    solution = SQPSolver(problem).solve(*arguments, 3)
    assert (solution.status, solution.success) == ("no progress", True)
    np.testing.assert_array_equal(solution.inputs, arguments[2])


def test_a_hessian_that_is_not_finite_is_a_failure(pose, monkeypatch):
    monkeypatch.setattr(sqp, "DAMPING", np.nan)
    problem, arguments = pose(gl.Maximize("product"))
    solution = SQPSolver(problem).solve(*arguments, 1)
    assert (solution.status, solution.success) == ("not finite", False)
