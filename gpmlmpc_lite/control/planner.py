"""From one sample's plan to the next: the first guess, the solve, and the fallback."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..checks import Array
from .problem import Problem, Situation, Solution, Window
from .sqp import SQPSolver
from .trajectory import Trajectory

_COLD_START = 10  # iterations for the first plan of a batch, which has no earlier one to start from


class Solver(Protocol):
    """What the controller needs of a solver."""

    def solve(
        self, situation: Situation, window: Window, inputs: Array, iterations: int
    ) -> Solution: ...


MakeSolver = Callable[[Problem], Solver]


class Planner:
    """Solves from the last plan, shifted, or at first from the `reference` inputs, (steps, inputs).

    When a solve fails, it follows the last good plan, and after that the reference. When hard
    limits cannot be met, it violates them as little as it can. Both count as failures.
    """

    def __init__(self, problem: Problem, make_solver: MakeSolver, reference: Array) -> None:
        self.problem, self.solver = problem, make_solver(problem)
        self._reference = reference
        self._softened: Solver | None = None
        if not problem.soft:
            options = replace(problem.options, slack="step")
            ceilings = problem.limits[problem.own_limits :]
            self._softened = SQPSolver(Problem(problem.model, problem.goals, options, ceilings))
        self._last: tuple[int, Array] | None = None

    def __call__(self, situation: Situation, window: Window) -> Solution:
        """The plan from `situation`."""
        solution = self._solve(situation, window)
        self._last = situation.step, solution.inputs[: window.shown]
        return solution

    def _solve(self, situation: Situation, window: Window) -> Solution:
        problem, samples = self.problem, situation.step + np.arange(len(window.hold))
        inputs = fallback = self._reference.take(samples, axis=0, mode="clip")
        iterations = problem.iterations
        if self._last is None:
            iterations = max(iterations, _COLD_START)
        else:
            made_at, planned = self._last
            inputs = planned.take(samples - made_at, axis=0, mode="clip")
            fallback = np.where((samples - made_at < len(planned))[:, None], inputs, fallback)
        solution = self.solver.solve(situation, window, inputs, iterations)
        if solution.success:
            return solution
        if self._softened is not None:
            softened = self._softened.solve(situation, window, inputs, iterations)
            if softened.success:
                return replace(softened, status=solution.status, success=False)
        return Trajectory(problem, situation, window, fallback).solution(solution.status, False)
