"""The default solver: a few damped SQP steps from the last plan, each a dense QP for DAQP."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from .problem import Problem, Situation, Solution, Window
from .qp import QuadraticProgramme
from .trajectory import Trajectory

DAMPING = 2.0  # On moves as shares of their ranges, against a cost of about 1 a step.
_SETTLED = 1e-5  # A step below this share of an input's range ends the search.
_BACKTRACKING, _SHORTEST = 3.0, 0.05  # A step is tried at 1, 1/3, 1/9 and 1/27 of its length.
_RELAXATION, _MOST_STIFFNESS = 0.6, 1e4  # factors on the damping


class Moves(NamedTuple):
    """How δ, (V,), which changes the free moves by shares of their ranges, acts on the inputs."""

    response: Array  # (N, D − S, V) ∂drive/∂δ
    totals: Array  # (N, inputs, V) the same for the inputs' sums up to each step
    lengths: Array  # (V,) for how many steps each entry is held
    changes: Array  # (V, V) ∂Δũ/∂δ, for the change from the move before

    @classmethod
    def of(cls, problem: Problem, hold: Array) -> "Moves":
        """For a window's `hold`."""
        span, free = problem.span, hold.shape[1] * len(problem.span)
        slopes = (hold[:, None, :, None] * np.diag(span)[:, None]).reshape(len(hold), len(span), -1)
        return cls(
            problem.model.drive.response(slopes, len(problem.process.disturbances)),
            slopes.cumsum(axis=0),
            np.repeat(hold.sum(axis=0), len(span)),
            np.eye(free) - np.eye(free, k=-len(span)),
        )


def first_plan(problem: Problem, situation: Situation, window: Window, inputs: Array) -> Array:
    """The free moves, (moves, inputs), nearest to a guess of the `inputs` that are allowed."""
    moves = window.hold.T @ inputs / window.hold.sum(axis=0)[:, None]
    return problem.nearest(window, situation.previous, moves, situation.bounds)


class SQPSolver:
    """Solves `problem` by sequential quadratic programming, with a line search.

    The Hessian is the Gauss–Newton one plus a damping term. Each step is tried on the model's own
    roll-out; if it does not lower the merit function it gets a second-order correction, and is then
    shortened. So the result is never worse than the guess. The plan changes little from one sample
    to the next, so a step or two a sample follow the optimum.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._stiffness = 1.0  # Multiplies the damping, and carries over to the next sample.
        self._last_moves: tuple[Array, Moves] | None = None

    def solve(
        self, situation: Situation, window: Window, inputs: Array, iterations: int
    ) -> Solution:
        """Improve a guess of the `inputs`, (N, inputs), which is first brought within its bounds.

        The status is "converged" at an optimum, "improved" short of one, and "no progress" if no
        step lowered the merit function.
        """
        problem, status, success = self.problem, "no progress", True
        plan = first_plan(problem, situation, window, inputs)
        best, lengths = self._evaluate(situation, window, plan), self._moves(window.hold).lengths
        for _ in range(iterations):
            damping = DAMPING * problem.magnitude * self._stiffness * lengths
            qp = self._approximate(situation, window, plan, best, damping)
            step = qp.solve()
            if isinstance(step, str):
                status, success = step, False
                break
            if np.abs(step).max() * self._stiffness < _SETTLED:
                status = "converged"
                break
            moved, tried, length = self._search(situation, window, plan, best, qp, step)
            if tried.merit < best.merit:
                plan, best, status = moved, tried, "improved"
            # A step that had to be shortened calls for more damping, and a full one for less.
            self._stiffness *= _RELAXATION if length == 1 else 1 / length
            self._stiffness = min(max(self._stiffness, 1.0), _MOST_STIFFNESS)
        return best.solution(status, success)

    def _search(
        self,
        situation: Situation,
        window: Window,
        plan: Array,
        start: Trajectory,
        qp: QuadraticProgramme,
        step: Array,
    ) -> tuple[Array, Trajectory, float]:
        """The last trial along `step`, the solution of `qp`, and the share of it that was taken."""

        def attempt(step: Array) -> tuple[Array, Trajectory]:
            moved = plan + step.reshape(plan.shape) * self.problem.span
            return moved, self._evaluate(situation, window, moved)

        length, (moved, tried) = 1.0, attempt(step)
        if start.merit <= tried.merit < np.inf and (tried.tightened > 0).any():
            # The limits curve, so a step along one crosses it. Allow for what the trial showed.
            corrected = qp.solve(tried.tightened - qp.rows[:, :-1] @ step)
            if not isinstance(corrected, str):
                moved, tried = attempt(corrected)
        while tried.merit >= start.merit and length > _SHORTEST:
            length /= _BACKTRACKING
            moved, tried = attempt(length * step)
        return moved, tried, length

    def _evaluate(self, situation: Situation, window: Window, plan: Array) -> Trajectory:
        return Trajectory(self.problem, situation, window, window.hold.dot(plan))

    def _moves(self, hold: Array) -> Moves:
        if self._last_moves is None or self._last_moves[0] is not hold:
            self._last_moves = hold, Moves.of(self.problem, hold)
        return self._last_moves[1]

    def _approximate(
        self, situation: Situation, window: Window, plan: Array, at: Trajectory, damping: Array
    ) -> QuadraticProgramme:
        """The QP for a step δ, (V,), from `plan`, whose trajectory is `at`."""
        problem, moves, needed = self.problem, self._moves(window.hold), window.variances
        by_mean, by_variance = at.derivatives(moves.response)
        by_deviation = by_variance / (2 * at.deviations[:, None])
        hessian = np.diag(damping)
        gradient = needed.costs @ by_variance - needed.bonuses @ by_deviation
        gradient -= window.rewards.ravel() @ by_mean.reshape(-1, len(damping))
        gradient -= window.input_rewards @ moves.totals[-1]
        if problem.tracked:
            errors = at.path.states[1:] @ problem.targets.T - window.setpoints
            by_error = (problem.targets @ by_mean).reshape(errors.size, -1)
            weights = window.weights.ravel()
            hessian += 2 * (by_error.T * weights) @ by_error
            gradient += 2 * (weights * errors.ravel()) @ by_error
        if problem.move_penalty:
            first = situation.previous is None  # The first input of a batch is no move.
            before = np.concatenate(
                [
                    np.atleast_2d(plan[0] if situation.previous is None else situation.previous),
                    plan[:-1],
                ]
            )
            changes = moves.changes[len(problem.span) * first :]
            now = ((plan - before) / problem.span)[int(first) :].ravel()
            hessian += 2 * problem.move_penalty * changes.T.dot(changes)
            gradient += 2 * problem.move_penalty * now.dot(changes)

        by_excess = (problem.rows @ by_mean + problem.input_rows @ moves.totals)[window.active]
        rows = np.column_stack([by_excess + needed.backoffs @ by_deviation, at.tightened])
        firm, levels = problem.firm_rows(window, situation.previous, len(plan))
        # The plan keeps these rows if any plan can, and otherwise must not get worse.
        beyond = np.minimum(firm @ plan.ravel() - levels, 0.0)
        firm = np.column_stack([firm * np.tile(problem.span, len(plan)), beyond])
        low, high = ((situation.bounds - plan) / problem.span).reshape(2, -1)
        scale = problem.magnitude
        prices = window.prices / scale if problem.soft else None
        return QuadraticProgramme(
            hessian / scale, gradient / scale, low, high, firm, rows, window.slack_of, prices
        )
