"""The dense quadratic programme of one SQP step, solved by DAQP."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..checks import Array

_NO_BOUND = 1e30
_STIFFEST = 1e8  # Under a far larger Hessian, DAQP ignores rows and still reports success.


@dataclass(frozen=True)
class QuadraticProgramme:
    """Minimise ½ δᵀHδ + gᵀδ + pricesᵀs within bounds, with `firm` [δ, 1] ≤ 0 and `rows` [δ, 1] ≤ s.

    `slack_of` says which slack relaxes each of the rows. Without `prices` they are firm too.
    """

    hessian: Array  # (V, V)
    gradient: Array  # (V,)
    low: Array  # (V,)
    high: Array  # (V,)
    firm: Array  # (·, V + 1)
    rows: Array  # (·, V + 1)
    slack_of: NDArray[np.intp]
    prices: Array | None

    def solve(self, constants: Array | None = None) -> Array | str:
        """δ, (V,), or the reason that there is none. `constants` replace the rows' last column."""
        import daqp

        rows = self.rows if constants is None else np.column_stack([self.rows[:, :-1], constants])
        # Most rows cannot be reached within the bounds, and leaving them out saves much time.
        with np.errstate(invalid="ignore"):
            highest = np.maximum(rows[:, :-1] * self.low, rows[:, :-1] * self.high).sum(axis=1)
            near = ~(highest + rows[:, -1] < 0)
        every, free, soft = np.vstack([rows[near], self.firm]), len(self.gradient), near.sum()
        # DAQP would report success on NaN. Only a bound may be infinite.
        total = every.sum() + self.gradient.sum() + self.hessian.sum()
        if not math.isfinite(total) or math.isnan((self.high - self.low).sum()):
            return "not finite"
        if (stiffness := self.hessian.max(initial=0)) > _STIFFEST:
            scale = 0.5 * _STIFFEST / stiffness  # A multiple of the cost has the same minimum.
            cost = {"hessian": scale * self.hessian, "gradient": scale * self.gradient}
            scaled = None if self.prices is None else scale * self.prices
            return replace(self, prices=scaled, **cost).solve(constants)
        matrix, prices = np.ascontiguousarray(every[:, :-1]), self.prices
        upper = np.concatenate([self.high, -every[:, -1]])
        lower = np.concatenate([self.low, np.full(len(every), -_NO_BOUND)])
        step, _, flag, info = daqp.solve(self.hessian, self.gradient, matrix, upper, lower)
        if prices is None or not soft:
            return step if flag == 1 else "infeasible" if flag == -1 else f"QP failed ({flag})"
        # If no limit is worth its price to break, the small QP has solved the large one too.
        used, slack_of = np.unique(self.slack_of[near], return_inverse=True)
        prices = prices[used]
        worth = np.bincount(slack_of, info["lam"][free : free + soft], len(prices))
        if flag == 1 and (worth <= prices).all():
            return step

        slacks = len(prices)
        relax = np.zeros((len(every), slacks))
        relax[np.arange(soft), slack_of] = -1.0
        # DAQP needs curvature in every variable. This much raises the price by 1% for each unit.
        large = np.diag(np.concatenate([np.zeros(free), 0.01 * prices]))
        large[:free, :free] = self.hessian
        step, _, flag, _ = daqp.solve(
            large,
            np.concatenate([self.gradient, prices]),
            np.hstack([matrix, relax]),
            np.concatenate([self.high, np.full(slacks, _NO_BOUND), upper[free:]]),
            np.concatenate([self.low, np.zeros(slacks), lower[free:]]),
        )
        return step[:free] if flag == 1 else f"QP failed ({flag})"


def nearest(
    point: Array, scale: Array, low: Array, high: Array, rows: Array, levels: Array
) -> Array | None:
    """The v nearest to `point`, in units of `scale`, with low ≤ v ≤ high and rows v ≤ levels."""
    scale = 1e-6 * scale  # DAQP lets a row be missed by 1e-6 units, which is now only rounding.
    firm = np.column_stack([rows * scale, rows @ point - levels])
    firm /= np.abs(firm[:, :-1]).sum(axis=1, keepdims=True)
    bounds = (low - point) / scale, (high - point) / scale
    no_slack = np.empty(0, dtype=np.intp)
    step = QuadraticProgramme(
        np.eye(len(point)), np.zeros(len(point)), *bounds, firm, firm[:0], no_slack, None
    ).solve()
    return None if isinstance(step, str) else (point + step * scale).clip(low, high)
