"""The stochastic optimal control problem, stated once for both solvers.

Over the inputs u_0 … u_{N−1} and slacks s ≥ 0, with means μ_j and covariances Σ_j of the states,

    minimise    Σ_j w_j cost_j + move_penalty Σ_k |Δũ_k|² + Σ price · s − Σ_k curiosity · gain_k
    subject to  μ_{k+1} = f(μ_k, u_k)
                Σ_{k+1} = A_k Σ_k A_kᵀ + diag(caution σ²(μ_k, u_k) + noise)
                cᵀμ_j + κ √(cᵀ Σ_j c) − b ≤ s     for each row (c, b) that is active at j
                bounds on u_k and on Δu_k,

where j = 1 … N, A_k = ∂f/∂x, σ² is the GPs' latent variance, and ũ is u as a share of its range.
The cost is −gᵀμ_j, or (gᵀμ_j − r_j)² + variance_weight gᵀ Σ_j g when tracking. The gain
½ Σ_i log(1 + σ_i²/Δ_i²) is what a sample would teach the GPs, on the scale Δ_i of state i's typical
change in one step.

A "variance" below is Σ as a vector of E entries: all S² of them, or just the S on the diagonal
when, as in the paper, the others are dropped at every step.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..checks import Array
from ..dynamics import Dynamics
from ..process import Goal, Process, Track
from .options import ControlOptions

# Passing a limit with the mean costs more than only using up its back-off. Otherwise a plan would
# cross a limit now to be surer of it later.
_MEAN_PREMIUM = 10.0
# The last step stands for all that follow it. Otherwise an input that helps now and harms later,
# such as a cold feed that goes on to react, could be used to put off a violation for ever.
_TAIL = 5.0
# A good tracking cost is a small fraction of 1 a step, where an economic one is about 1.
_TRACKING_CURIOSITY = 0.1


@dataclass(frozen=True)
class Situation:
    """Where a plan starts."""

    step: int
    state: Array  # (size,) mean of [x, memory]
    variance: Array  # (E,)
    previous: Array | None  # (inputs,) the input applied last; None at the start of a batch
    disturbances: Array  # held over the horizon
    bounds: Array  # (2, moves, inputs) the lowest and highest value of each free move
    inflation: Array  # (S,) multiplies the variance that each step adds


@dataclass(frozen=True)
class Window:
    """The problem's weights over the N steps ahead, j = 1 … N."""

    weights: Array  # (N,) w
    setpoints: Array  # (N,) r, in the units of gᵀx
    active: NDArray[np.bool_]  # (N, rows)
    slack_of: NDArray[np.intp]  # which slack relaxes each active (step, row), in C order
    prices: Array  # of each slack
    hold: Array  # (N, moves), 0 or 1: which free move acts at each step


@dataclass(frozen=True)
class Solution:
    """A solver's answer."""

    inputs: Array  # (N, inputs)
    states: Array  # (N + 1, size)
    variance: Array  # (N + 1, E)
    status: str
    success: bool


def step_confidence(process: Process, options: ControlOptions) -> float:
    """The probability with which each side of a limit is to hold at one sample.

    For a joint confidence, Boole's inequality shares the risk equally among all such checks.
    """
    checks = sum(
        ((limit.lower is not None) + (limit.upper is not None))
        * (1 if limit.at == "end" else process.steps)
        for limit in process.limits
    )
    if options.joint_confidence is None or not checks:
        return options.confidence
    return max(options.confidence, 1 - (1 - options.joint_confidence) / checks)


class Problem:
    """The parts of the problem that stay the same through a batch.

    With ``options.scaled``, g and each c are divided by their typical change in one step, so that
    no weight depends on the user's units.

    Attributes
    ----------
    rows, limits : (rows, S) and (rows,) array
        c and b, one for each side of each limit; with ``guard_mean``, again for the mean alone.
    backoff : float
        κ = Φ⁻¹(confidence), or 0 for limits on the mean only.
    target : (S,) array
        g.
    noise : (S,) array
        The variance that each step adds beside the latent one.
    caution, curiosity : float
    yardstick : (S,) array
        Δ².
    """

    def __init__(self, model: Dynamics, goal: Goal, options: ControlOptions) -> None:
        self.model, self.goal, self.options = model, goal, options
        process = self.process = model.process
        self.tracking = isinstance(goal, Track)
        self.soft = options.slack != "none"
        sides = [
            (index, sign, bound)
            for index, limit in enumerate(process.limits)
            for sign, bound in ((-1.0, limit.lower), (1.0, limit.upper))
            if bound is not None
        ]
        tightened = len(sides)
        if options.guard_mean and options.chance and self.soft:
            sides += sides
        self._premium = np.where(np.arange(len(sides)) < tightened, 1.0, _MEAN_PREMIUM)
        self._owner = np.array([index for index, _, _ in sides], dtype=np.intp)
        self._at_end = np.array([process.limits[i].at == "end" for i in self._owner], dtype=bool)
        rows = np.array([sign * process.limits[i].weights(process.known) for i, sign, _ in sides])
        rows = rows.reshape(len(sides), len(process.known))
        self._unit = model.typical_change(rows) if options.scaled else np.ones(len(rows))
        self.rows = rows / self._unit[:, None]
        self.limits = np.array([sign * bound for _, sign, bound in sides]) / self._unit
        self.backoff = float(ndtri(step_confidence(process, options))) if options.chance else 0.0

        target = goal.weights(process.known)
        self._goal_unit = float(model.typical_change(target[None])[0])
        unit = self._goal_unit if options.scaled else 1.0
        self.target = target / unit
        self._setpoints = np.zeros(process.steps + 1)
        if isinstance(goal, Track):
            self._setpoints = goal.profile(process.steps) / unit
        self.full = options.covariance == "full"
        self.row_squares = self.entries(self.rows[:, :, None] * self.rows[:, None, :])
        self.row_squares = self.row_squares * (self._premium == 1)[:, None]
        self.target_square = self.entries(
            np.outer(self.target, options.variance_weight * self.target)
        )
        self.caution = 1 + options.caution / model.batches
        self.noise = model.process_noise * options.count_noise
        self.curiosity = options.exploration / len(process.known)
        if self.tracking:
            self.curiosity *= _TRACKING_CURIOSITY
        self.yardstick = model.change.diagonal()
        self.span = process.bounds[1] - process.bounds[0]
        self.rates = np.array([process.rates.get(name, np.inf) for name in process.inputs])
        self._looks_to_end = options.shrinking and (goal.at == "end" or bool(self._at_end.any()))
        self._layouts: dict[tuple[int, int], tuple[Any, ...]] = {}

    def entries(self, matrices: Array) -> Array:
        """The entries of (…, S, S) matrices that are kept, (…, E)."""
        if self.full:
            return matrices.reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)
        return matrices.diagonal(0, -2, -1)

    def diagonal(self, variance: Array) -> Array:
        """The states' own variances, (…, S), from (…, E)."""
        return variance[..., :: len(self.target) + 1] if self.full else variance

    @property
    def magnitude(self) -> float:
        """How much a typical step adds to the cost: 1 when it is scaled."""
        if self.options.scaled:
            return 1.0
        return self._goal_unit**2 if self.tracking else self._goal_unit * self.options.horizon / 2

    def window(self, step: int) -> Window:
        """The horizon that starts at sample `step`.

        If a goal or a limit applies at the end of the batch, a shrinking horizon covers just the
        steps that remain. Past the end, the controller goes on with its usual horizon.
        """
        remaining, length = self.process.steps - step, self.options.horizon
        if remaining > 0 and self._looks_to_end:
            length = remaining
        end = remaining if 0 < remaining <= length and self._at_end.any() else 0
        if (length, end) not in self._layouts:
            self._layouts[length, end] = self._layout(length, end)
        weights, active, slack_of, prices, hold = self._layouts[length, end]
        setpoints = self._setpoints.take(np.arange(step + 1, step + length + 1), mode="clip")
        return Window(weights, setpoints, active, slack_of, prices, hold)

    def _layout(self, length: int, end: int) -> tuple[Any, ...]:
        """A window's arrays, when the batch ends `end` steps ahead (0: beyond the horizon)."""
        options, ahead = self.options, np.arange(1, length + 1)
        weights = np.ones(length)
        weights[-1] = options.terminal_weight
        if self.goal.at == "end" and options.shrinking:
            weights = 1.0 * (ahead == length)
        if options.scaled and not self.tracking:
            # Steady progress at the typical rate then earns 1 a step, whatever the horizon.
            weights *= length / max(float(weights @ ahead), 1.0)
        active = np.where(self._at_end, ahead[:, None] == end, True)
        steps, rows = np.nonzero(active)
        key = 2 * self._owner[rows] + (self._premium[rows] > 1)
        key += 2 * len(self.rows) * steps * (options.slack == "step")
        keys, slack_of = np.unique(key, return_inverse=True)
        prices = np.zeros(len(keys))
        tail = (self._premium[rows] > 1) & (steps == length - 1)
        prices[slack_of] = options.slack_weight * self._premium[rows] * np.where(tail, _TAIL, 1)
        # A long horizon keeps `horizon` free moves: one a step at first, then ever longer holds.
        moves = min(length, options.horizon)
        index = np.arange(moves)
        starts = index + np.floor((length - moves) * (index / moves) ** 2.5)
        hold = np.eye(moves)[np.searchsorted(starts, ahead - 1, side="right") - 1]
        return weights, active, slack_of, prices, hold

    def slack(self, window: Window, solution: Solution) -> dict[str, float]:
        """By how much, in its own units, the plan passes each tightened limit at its worst."""
        mean = solution.states[1:, : self.rows.shape[1]] @ self.rows.T
        excess = (
            mean
            + self.backoff * np.sqrt(np.maximum(solution.variance[1:] @ self.row_squares.T, 0))
            - self.limits
        )
        worst = (excess * window.active).max(axis=0) * self._unit
        slack = dict.fromkeys((limit.name for limit in self.process.limits), 0.0)
        for index, amount in zip(self._owner, worst.tolist(), strict=True):
            name = self.process.limits[index].name
            slack[name] = max(slack[name], amount)
        return slack
