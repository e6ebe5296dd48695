"""The paper's optimal control problem as it is printed, solved by IPOPT at every sample.

    min over u, s ≥ 0   Σ_j E[l(x_j)] + α Σ s
    subject to          hᵀμ_j + Φ⁻¹(ε) √(hᵀΣ_j h) − b ≤ s,    j = 1 … N

It is written apart from the problem in `control`, so that none of that one's additions can leak in.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from scipy.special import ndtri

from ..checks import Array
from ..dynamics import Dynamics
from ..process import Goal, Track
from ..reference.ipopt import QUIET_IPOPT
from .literal_moments import Kernels, Moments

HORIZON, CONFIDENCE, SLACK_WEIGHT = 12, 0.95, 1000.0
_GIVE_UP = 100  # iterations. IPOPT's default, 3,000, lets a hopeless batch take a quarter hour.
_ROOT_FLOOR = 1e-12  # keeps the square root differentiable


class Programme:
    """The cost and constraints over x = [inputs / `unit`, slacks], and their derivatives.

    The goal and each limit must name one state. With `standardised`, inputs, goal and limits are
    counted in the data's standard deviations, as the GPs see them, and not in the plant's units.
    Each limit has one slack for the whole horizon if `shared`, and otherwise one for each step.
    """

    def __init__(
        self, model: Dynamics, goal: Goal, *, chance: bool, standardised: bool, shared: bool
    ) -> None:
        process, self._gps = model.process, Kernels(model.gps)
        count = self._count = self._gps.count
        scale = model.gps.scale if standardised else np.ones(self._gps.dims)
        self.unit = np.tile(scale[count:], HORIZON)
        self._backoff = float(ndtri(CONFIDENCE)) if chance else 0.0
        self._target = int(goal.split(process)[0].argmax())
        self._setpoint = goal.profile(process.steps)[0] if isinstance(goal, Track) else None
        self._target_scale = scale[self._target]
        sides = [
            (index, limit.split(process)[0].argmax(), sign, bound)
            for index, limit in enumerate(process.limits)
            for sign, bound in ((-1.0, limit.lower), (1.0, limit.upper))
            if bound is not None
        ]
        owner, self._state, self._sign, self._bound = map(np.array, zip(*sides, strict=True))
        self._scale = scale[self._state]
        by_step = np.ones((HORIZON, 1)) if shared else np.eye(HORIZON)
        self._relaxed = np.kron(by_step, np.eye(len(process.limits))[owner])
        self.moves, (self.rows, self.slacks) = len(self.unit), self._relaxed.shape
        self._kept: tuple[bytes, Moments] | None = None

    def moments(self, x: Array, y: Array) -> Moments:
        """The prediction from the measurement `y`. IPOPT asks about each point several times."""
        key = x.tobytes() + y.tobytes()
        if self._kept is None or self._kept[0] != key:
            inputs = (x[: self.moves] * self.unit).reshape(HORIZON, -1)
            self._kept = key, Moments(self._gps, y, inputs)
        return self._kept[1]

    def values(self, x: Array, y: Array) -> tuple[float, Array]:
        """The cost, and the constraints, (rows,), which must not be positive."""
        path, slacks = self.moments(x, y).path[1:], x[self.moves :]
        excess = self._sign * (path[:, self._state] - self._bound) + self._backoff * self._sd(path)
        cost = self._cost(path)[0] + SLACK_WEIGHT * slacks.sum()
        return cost, (excess / self._scale).ravel() - self._relaxed @ slacks

    def gradient(self, x: Array, y: Array) -> Array:
        """Of the cost."""
        moments = self.moments(x, y)
        by_inputs = np.tensordot(self._cost(moments.path[1:])[1], moments.jacobian)
        return np.concatenate([by_inputs * self.unit, np.full(self.slacks, SLACK_WEIGHT)])

    def jacobian(self, x: Array, y: Array) -> Array:
        """Of the constraints, (rows, len(x))."""
        moments = self.moments(x, y)
        by_inputs = self._row_slopes(moments.path[1:]) @ moments.jacobian
        return np.hstack([by_inputs.reshape(self.rows, -1) * self.unit, -self._relaxed])

    def hessian(self, x: Array, y: Array, on_cost: float, duals: Array) -> Array:
        """Of the Lagrangian, (len(x), len(x))."""
        moments, duals = self.moments(x, y), duals.reshape(HORIZON, -1)
        path, jacobian = moments.path[1:], moments.jacobian
        weights = on_cost * self._cost(path)[1] + (duals[:, None] @ self._row_slopes(path))[:, 0]
        bend = -duals * self._backoff / (4 * self._scale * self._sd(path) ** 3)
        spread = jacobian[:, self._count + self._state].reshape(self.rows, -1)
        block = moments.hessian(weights) + (spread.T * bend.ravel()) @ spread
        if self._setpoint is not None:
            error = jacobian[:, self._target] / self._target_scale
            block += 2 * on_cost * error.T @ error
        hessian = np.zeros((len(x), len(x)))
        hessian[: self.moves, : self.moves] = block * np.outer(self.unit, self.unit)
        return hessian

    def _sd(self, path: Array) -> Array:
        return np.sqrt(path[:, self._count + self._state] + _ROOT_FLOOR)

    def _cost(self, path: Array) -> tuple[float, Array]:
        """The sum of the expected stage costs, and its derivative by `path`."""
        mean, variance = self._target, self._count + self._target
        slope, scale = np.zeros(path.shape), self._target_scale
        if self._setpoint is None:
            slope[:, mean] = -1 / scale
            return -path[:, mean].sum() / scale, slope
        error = path[:, mean] - self._setpoint
        slope[:, mean], slope[:, variance] = 2 * error / scale**2, scale**-2
        return (error**2 + path[:, variance]).sum() / scale**2, slope

    def _row_slopes(self, path: Array) -> Array:
        """The derivative of each step's constraints by that step's ξ, (N, sides, 2S)."""
        sides = np.arange(len(self._sign))
        slopes = np.zeros((HORIZON, len(sides), 2 * self._count))
        slopes[:, sides, self._state] = self._sign
        slopes[:, sides, self._count + self._state] = self._backoff / (2 * self._sd(path))
        return slopes / self._scale[:, None]


class _Callback(ca.Callback):
    """A NumPy `function` of vectors, which returns the stored entries of each output."""

    def __init__(
        self, function: Callable[..., Any], sizes: Sequence[int], outputs: Sequence[ca.Sparsity]
    ) -> None:
        super().__init__()
        self._function, self._sizes, self._outputs = function, sizes, outputs
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._sizes[index])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        with np.errstate(all="ignore"):  # IPOPT steps back from a point that gives NaN.
            values = self._function(*map(np.frombuffer, arguments))
        for buffer, value in zip(results, values, strict=True):
            if buffer is not None:
                np.frombuffer(buffer)[:] = value
        return 0


class LiteralController:
    """Applies the first input of whatever IPOPT returns, and counts the solves that failed.

    IPOPT has its default options and exact Hessians. It starts from the last plan, shifted by one
    step, and at first from `guess`, (inputs,).
    """

    def __init__(self, programme: Programme, bounds: Array, guess: Array) -> None:
        self._programme, self._width = programme, len(guess)
        low, high = np.tile(bounds, HORIZON) / programme.unit
        none = np.zeros(programme.slacks)
        self._bounds = {"lbx": np.r_[low, none], "ubx": np.r_[high, none + np.inf], "ubg": 0.0}
        self._start = np.r_[np.tile(guess, HORIZON) / programme.unit, none]
        self._solver: ca.Function | None = None
        self.failures, self.iterations = 0, 0

    def __call__(self, y: Array) -> Array:
        """The input, (inputs,), to hold until the next sample."""
        if self._solver is None:
            self._solver = self._build(len(y))
        x = self._solver(x0=self._start, p=y, **self._bounds)["x"].full().ravel()
        statistics, moves, width = self._solver.stats(), self._programme.moves, self._width
        self.failures += not statistics["success"]
        self.iterations += statistics["iter_count"]
        self._start = np.r_[x[width:moves], x[moves - width :]]
        return x[:width] * self._programme.unit[:width]

    def _build(self, states: int) -> ca.Function:
        nlp, size, dense = self._programme, len(self._start), ca.Sparsity.dense
        sizes, triangle = [size, states], np.tril_indices(size)
        # CasADi stores matrices by columns, and holds no reference to a callback.
        values, gradient, jacobian, hessian = self._callbacks = (
            _Callback(nlp.values, sizes, [dense(1), dense(nlp.rows)]),
            _Callback(
                lambda x, y: (nlp.values(x, y)[0], nlp.gradient(x, y)),
                sizes,
                [dense(1), dense(size)],
            ),
            _Callback(
                lambda x, y: (nlp.values(x, y)[1], nlp.jacobian(x, y).ravel("F")),
                sizes,
                [dense(nlp.rows), dense(nlp.rows, size)],
            ),
            _Callback(
                lambda x, y, on_cost, duals: [nlp.hessian(x, y, on_cost[0], duals)[triangle]],
                [*sizes, 1, nlp.rows],
                [ca.Sparsity.upper(size)],
            ),
        )
        x, y = ca.MX.sym("x", size), ca.MX.sym("y", states)
        cost, constraints = values(x, y)
        options: dict[str, Any] = {"grad_f": gradient, "jac_g": jacobian, "hess_lag": hessian}
        options |= {"no_nlp_grad": True, "calc_lam_p": False, "ipopt.max_iter": _GIVE_UP}
        problem = {"x": x, "p": y, "f": cost, "g": constraints}
        return ca.nlpsol("plan", "ipopt", problem, QUIET_IPOPT | options)
