"""The default solver: a few damped SQP steps from the last plan, each a dense QP for DAQP."""

import numpy as np

from ..checks import Array
from .problem import Problem, Situation, Solution, Window
from .sensitivity import Sensitivities, linearise

_SETTLED = 1e-7  # A step below this share of an input's range ends the search.
DAMPING = 2.0  # On moves as shares of their ranges, against a cost of about 1 a step.
_NO_BOUND = 1e30


class SQPSolver:
    """Solves `problem` by sequential quadratic programming.

    The Hessian is the Gauss–Newton one plus a damping term, which acts as a trust region. The plan
    changes little from one sample to the next, so a couple of steps a sample follow the optimum.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._stiffness = 1.0  # Carries the need for more damping over to the next sample.
        self._maps: dict[int, tuple[Array, Array]] = {}

    def solve(
        self, situation: Situation, window: Window, inputs: Array, states: Array, iterations: int
    ) -> Solution:
        """Improve a guess of the `inputs`, (N, inputs), and the `states`, (N + 1, size)."""
        problem, hold = self.problem, window.hold
        moves, lengths = self._moves(hold)
        plan = hold.T @ inputs / hold.sum(axis=0)[:, None]
        damping = DAMPING * problem.magnitude * self._stiffness
        last = np.zeros(len(lengths))
        status = "improved"
        for iteration in range(iterations):
            maps = linearise(problem, situation, states, hold @ plan, moves)
            step = self._step(situation, window, maps, plan, damping * lengths)
            if isinstance(step, str):
                return Solution(hold @ plan, states, maps.reference, step, False)
            extended = np.concatenate([step, [1.0]])
            plan = plan + step.reshape(plan.shape) * problem.span
            states = maps.states @ extended
            if np.abs(step).max() < _SETTLED and iteration:
                status = "converged"
                break
            if iteration:
                # Steps that turn back need more damping; steps that creep onwards, less.
                onwards = step @ last / (last @ last + 1e-300)
                damping *= 2.5 if onwards < -0.3 else 0.7 if onwards > 0.5 else 1.0
                self._stiffness *= 2.0 if onwards < -0.5 else 0.8
                self._stiffness = min(max(self._stiffness, 1.0), 1e3)
            last = step
        # The line through a convex variance undershoots it, and could reach zero.
        variance = maps.variance @ extended
        sunk = (problem.diagonal(variance) < problem.diagonal(maps.reference) / 4).any(axis=1)
        variance[sunk] = maps.reference[sunk]
        return Solution(hold @ plan, states, variance, status, True)

    def _moves(self, hold: Array) -> tuple[Array, Array]:
        """∂u/∂δ, (N, inputs, V), and for how many steps each entry of δ acts, (V,)."""
        if len(hold) not in self._maps:
            span = self.problem.span
            moves = np.kron(hold, np.diag(span)).astype(float).reshape(len(hold), len(span), -1)
            self._maps[len(hold)] = moves, np.repeat(hold.sum(axis=0), len(span))
        return self._maps[len(hold)]

    def _step(
        self, situation: Situation, window: Window, maps: Sensitivities, plan: Array, damping: Array
    ) -> Array | str:
        """The QP's solution δ, (V,), or the reason that there is none."""
        problem = self.problem
        count = len(problem.target)
        mean, variance = maps.states[1:, :count], maps.variance[1:]
        hessian = np.diag(damping)
        value = problem.target @ mean
        if problem.tracking:
            value[:, -1] -= window.setpoints
            square = 2 * (value.T * window.weights) @ value
            hessian += square[:-1, :-1]
            gradient = square[:-1, -1] + window.weights @ (problem.target_square @ variance)[:, :-1]
        else:
            gradient = -window.weights @ value[:, :-1]
        gradient -= problem.curiosity * maps.gain

        rows = problem.rows @ mean
        if problem.backoff:
            squares = problem.row_squares
            deviation = np.sqrt(maps.reference[1:] @ squares.T + 1e-12)
            rows += (squares @ variance) * (problem.backoff / 2 / deviation)[:, :, None]
            rows[:, :, -1] += problem.backoff / 2 * deviation
        rows[:, :, -1] -= problem.limits
        rows = rows[window.active]

        low, high = ((situation.bounds - plan) / problem.span).reshape(2, -1)
        firm = rows[:0]
        if problem.options.move_penalty or problem.process.rates:
            changes, allowed = self._changes(situation, plan)
            square = 2 * problem.options.move_penalty * changes.T @ changes
            hessian += square[:-1, :-1]
            gradient += square[:-1, -1]
            limited = np.isfinite(allowed)
            firm = np.vstack([changes[limited], -changes[limited]])
            firm[:, -1] -= np.tile(allowed[limited], 2)
        if not np.isfinite(rows.sum() + gradient.sum()):
            return "not finite"
        scale = problem.magnitude
        prices = window.prices / scale if problem.soft else None
        return _solve_qp(hessian / scale, gradient / scale, low, high, firm, rows, window, prices)

    def _changes(self, situation: Situation, plan: Array) -> tuple[Array, Array]:
        """Δũ between moves as an affine map of [δ, 1], and the rate limit on each."""
        span, width = self.problem.span, plan.shape[1]
        before = plan[0] if situation.previous is None else situation.previous
        now = np.diff(plan, axis=0, prepend=before[None]) / span
        changes = np.column_stack([np.eye(plan.size) - np.eye(plan.size, k=-width), now.ravel()])
        first = width if situation.previous is None else 0
        return changes[first:], np.tile(self.problem.rates / span, len(plan))[first:]


def _solve_qp(
    hessian: Array,
    gradient: Array,
    low: Array,
    high: Array,
    firm: Array,
    rows: Array,
    window: Window,
    prices: Array | None,
) -> Array | str:
    """Minimise ½ δᵀHδ + gᵀδ within bounds, with `firm` [δ, 1] ≤ 0 and `rows` [δ, 1] ≤ slack."""
    import daqp

    free, every = len(gradient), np.vstack([rows, firm]) if len(firm) else rows
    matrix = np.ascontiguousarray(every[:, :-1])
    upper = np.concatenate([high, -every[:, -1]])
    lower = np.concatenate([low, np.full(len(every), -_NO_BOUND)])
    step, _, flag, info = daqp.solve(hessian, gradient, matrix, upper, lower)
    if prices is None or not len(rows):
        return step if flag == 1 else "infeasible" if flag == -1 else f"QP failed ({flag})"
    # If no limit is worth its price to break, the small QP has solved the large one too.
    worth = np.bincount(window.slack_of, info["lam"][free : free + len(rows)], len(prices))
    if flag == 1 and (worth <= prices).all():
        return step

    slacks = len(prices)
    relax = np.zeros((len(every), slacks))
    relax[np.arange(len(rows)), window.slack_of] = -1.0
    # DAQP needs curvature in every variable. This much raises the price by 1% for each unit.
    large = np.diag(np.concatenate([np.zeros(free), 0.01 * prices]))
    large[:free, :free] = hessian
    step, _, flag, _ = daqp.solve(
        large,
        np.concatenate([gradient, prices]),
        np.hstack([matrix, relax]),
        np.concatenate([high, np.full(slacks, _NO_BOUND), upper[free:]]),
        np.concatenate([low, np.zeros(slacks), lower[free:]]),
    )
    return step[:free] if flag == 1 else f"QP failed ({flag})"
