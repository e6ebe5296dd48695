"""What the model expects of a plan, and the merit function that judges it."""

import math

import numpy as np

from ..checks import Array
from ..dynamics.variance import Path
from .problem import ROOT_FLOOR, Problem, Situation, Solution, Window

HARD = 1e3  # In the merit function, a hard limit costs this many times a soft one.


class Trajectory:
    """The model's roll-out of `inputs`, (N, inputs), with all that linearising about it needs.

    Attributes
    ----------
    path : Path
    spread : Carried or Stepwise
    deviations : (R,) array
        The square roots of the window's `Variances`.
    tightened : (active,) array
        By how much each active row's mean plus its back-off exceeds its limit.
    cost : float
        The objective, without the slacks.
    merit : float
        With each slack as small as this plan allows; infinite if the model diverges.
    """

    def __init__(
        self, problem: Problem, situation: Situation, window: Window, inputs: Array
    ) -> None:
        self.inputs, self._window, needed = inputs, window, window.variances
        drive = problem.drive(situation, inputs)
        self.path = Path(problem.model, situation.belief, situation.step, drive)
        self._options, mean = problem.options, self.path.states[1:]
        self.spread = self.path.spread(problem.options, needed.steps.max(initial=1))
        variances = self.spread.variances(needed.steps, needed.rows)
        self.deviations = np.sqrt(variances + ROOT_FLOOR)
        self._excess = problem.excess(window, inputs, self.path.states)
        self.tightened = self._excess[window.active] + needed.backoffs.dot(self.deviations)

        cost = needed.costs.dot(variances) - needed.bonuses.dot(self.deviations)
        cost -= np.vdot(window.rewards, mean - situation.belief.state)
        cost -= inputs.dot(window.input_rewards).sum()
        if problem.tracked:
            cost += np.vdot(window.weights, (mean @ problem.targets.T - window.setpoints) ** 2)
        if problem.move_penalty:
            before = inputs[0] if situation.previous is None else situation.previous
            moves = (inputs - np.concatenate([before[None], inputs[:-1]])) / problem.span
            cost += problem.move_penalty * np.vdot(moves, moves)
        self.cost, slacks = float(cost), np.zeros(len(window.prices))
        np.maximum.at(slacks, window.slack_of, self.tightened)
        merit = self.cost + (1.0 if problem.soft else HARD) * float(window.prices.dot(slacks))
        self.merit = merit if math.isfinite(merit) else math.inf

    def solution(self, status: str, success: bool) -> Solution:
        """This plan as a solver's answer."""
        window, backoff = self._window, np.zeros(self._excess.shape)
        backoff[window.active] = window.variances.backoffs.dot(self.deviations)
        whole = window.variances.steps.max(initial=1) == window.shown
        spread = self.spread if whole else self.path.spread(self._options, window.shown)
        variance = spread.of_states(window.shown)
        return Solution(
            self.inputs, self.path.states, variance, self._excess, backoff, status, success
        )

    def derivatives(self, response: Array) -> tuple[Array, Array]:
        """∂μ_j/∂δ, (N, S, V), and ∂variances/∂δ, (R, V), given ∂drive/∂δ, (N, D − S, V)."""
        jacobian, needed = self.path.jacobian, self._window.variances
        length, count, dims = jacobian.shape
        moved = np.zeros((length + 1, dims, response.shape[2]))  # ∂Z/∂δ
        moved[:-1, count:] = response
        for matrix, now, following in zip(jacobian, moved, moved[1:, :count], strict=False):
            matrix.dot(now, following)
        if not len(needed.steps):
            return moved[1:, :count], np.empty((0, response.shape[2]))
        slopes = self.spread.gradient(needed.steps, needed.rows).transpose(1, 0, 2)
        by_variance = slopes.reshape(len(slopes), -1) @ moved[: slopes.shape[1]].reshape(
            -1, response.shape[2]
        )
        return moved[1:, :count], by_variance
