"""The optimal control problem for known equations, by Radau collocation and IPOPT."""

from functools import cached_property
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..process import Goals, Process, Track, as_goals
from .goal_weights import GoalWeights

_DEGREE = 3
_ELEMENTS_A_BATCH = 48  # At least: a batch of few, long samples needs them subdivided.
# Weights, for states scaled by their spread and inputs by their range.
_GOAL_WEIGHT = 100.0
_SLACK_WEIGHT = 1e4
_MOVE_WEIGHT = 1e-4  # Only to pick one plan among equals.
_IPOPT: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 500,
    "tol": 1e-5,
    "fast_step_computation": "yes",
    "mu_init": 1e-4,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "nlp_scaling_method": "none",
    "min_refinement_steps": 0,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
}
# IPOPT's defaults, for when the states have floors. With the small barrier above, a state that
# meets its floor early in a solve stays there, in a poor local optimum such as a starved culture.
_COLD_START = {"mu_init": 0.1, "warm_start_init_point": "no"}


class Iterate(NamedTuple):
    """IPOPT's variables and multipliers, a row for each step of the horizon."""

    variables: Array
    bound_multipliers: Array | float = 0.0
    multipliers: Array | float = 0.0

    def shifted(self) -> "Iterate":
        """The same, one step later: a warm start for the next sample."""
        return Iterate(
            *(np.vstack([a[1:], a[-1:]]) if np.ndim(a) else a for a in map(np.array, self))
        )


class Collocation:
    """One nonlinear programme that serves every sample of a batch.

    Each step has as variables its input, a slack for each soft limit, and the states at its
    collocation points. Limits on the inputs of one sample are hard. Steps past the end of the batch
    stay, with no goal and no limits.

    Parameters
    ----------
    rhs : casadi.Function
        ``rhs(x, u, d) -> dx/dt``, per second.
    process, goal
    horizon : int
    typical : (T + 1, states) array
        Any plausible trajectory. It sets the scales.
    """

    def __init__(
        self, rhs: Any, process: Process, goal: Goals, horizon: int, typical: Array
    ) -> None:
        self.process, self.goals, self.horizon = process, as_goals(goal), horizon
        self._centre = typical.mean(axis=0)
        spread = np.maximum(np.ptp(typical, axis=0), 0.01 * np.abs(self._centre))
        self._spread = np.where(spread > 0, spread, 1.0)
        self._low, self._span = process.bounds[0], np.ptp(process.bounds, axis=0)
        self._elements = ceil(_ELEMENTS_A_BATCH / process.steps)
        self.soft_limits = [limit for limit in process.limits if not limit.each_sample]
        rows, levels = process.input_limits
        scales = np.abs(rows) @ self._span
        self._hard_rows, self._hard_levels = rows / scales[:, None], levels / scales
        parts = [limit.split(process, process.states) for limit in self.soft_limits]
        self._limit_weights = np.reshape([h for h, _ in parts], (-1, len(spread)))
        self._budget_weights = np.reshape([a for _, a in parts], (-1, len(self._low)))
        self._limit_scales = np.abs(self._limit_weights) @ self._spread
        self._limit_scales += np.abs(self._budget_weights) @ self._span
        self._goal_weights = GoalWeights(process, self.goals, typical, self._spread)
        self._rated = [list(process.inputs).index(name) for name in process.rates]
        self._programme = self._build(rhs)
        self._warm_solver = _ipopt(self._programme, _IPOPT)

    @property
    def spread(self) -> Array:
        """The scale of each state, (states,), in the user's units."""
        return self._spread

    def guess(self, states: Array, inputs: Array) -> Iterate:
        """A cold start from a trajectory: `states`, (N + 1, states), and `inputs`, (N, inputs)."""
        points = np.tile((states[1:] - self._centre) / self._spread, _DEGREE * self._elements)
        slacks = np.zeros((self.horizon, len(self.soft_limits)))
        return Iterate(np.hstack([(inputs - self._low) / self._span, slacks, points]))

    def unpack(self, iterate: Iterate) -> tuple[Array, Array, Array]:
        """The inputs, the slacks and the states after each step, in the user's units."""
        inputs, limits, rows = len(self._low), len(self._limit_scales), iterate.variables
        return (
            self._low + self._span * rows[:, :inputs].clip(0, 1),
            self._limit_scales * rows[:, inputs : inputs + limits].clip(min=0),
            self._centre + self._spread * rows[:, -len(self._spread) :],
        )

    def lowest(self, iterate: Iterate) -> Array:
        """The least value of each state at any collocation point, (states,)."""
        points = iterate.variables[:, len(self._low) + len(self._limit_scales) :]
        return self._centre + self._spread * points.reshape(-1, len(self._spread)).min(axis=0)

    def solve(
        self,
        step: int,
        x: Array,
        d: Array,
        applied: Array | None,
        spent: Array,
        start: Iterate,
        floors: Array | None = None,
    ) -> tuple[Iterate, str, bool]:
        """Plan from state `x` at sample `step`. Returns the iterate, the status and success.

        `spent`, (inputs,), is the sum of the inputs so far. `floors`, (states,), are lower bounds
        on the states at every collocation point.
        """
        process = self.process
        samples = step + np.arange(1, self.horizon + 1)
        weights, input_weights = self._goal_weights(step, self.horizon)
        setpoints = np.zeros(weights.shape)
        for row, goal in zip(setpoints, self.goals, strict=True):
            if isinstance(goal, Track):
                timed = samples if goal.at == "always" else np.full(self.horizon, process.steps)
                row[:] = goal.profile(process.steps).take(timed, mode="clip")
        before = start.variables[0, : len(self._low)]
        if applied is not None:
            before = (applied - self._low) / self._span
        lower, upper = self._constraint_bounds(samples, spent, first=applied is None)
        floor = np.full(start.variables.shape, -np.inf)
        ceiling = -floor
        first_point = len(self._low) + len(self.soft_limits)
        floor[:, :first_point] = 0.0
        if floors is not None:
            scaled = (floors - self._centre) / self._spread
            floor[:, first_point:] = np.tile(scaled, _DEGREE * self._elements)
        ceiling[:, : len(self._low)] = 1.0
        solver = self._warm_solver if floors is None else self._cold_solver
        found = solver(
            x0=start.variables.ravel(),
            lam_x0=np.ravel(start.bound_multipliers),
            lam_g0=np.ravel(start.multipliers),
            p=np.concatenate([x, d, before, *weights, *input_weights, *setpoints]),
            lbx=floor.ravel(),
            ubx=ceiling.ravel(),
            lbg=lower.ravel(),
            ubg=upper.ravel(),
        )
        stats = solver.stats()
        parts = (found[key].full().reshape(self.horizon, -1) for key in ("x", "lam_x", "lam_g"))
        return Iterate(*parts), stats["return_status"], bool(stats["success"])

    def _constraint_bounds(
        self, samples: NDArray[np.integer], spent: Array, *, first: bool
    ) -> tuple[Array, Array]:
        """Bounds on each step's rows: collocation, the soft limits, the hard ones and the rates."""
        process = self.process
        defects = np.zeros((self.horizon, _DEGREE * self._elements * len(self._spread)))
        sides = []
        used = self._budget_weights @ spent
        for limit, scale, gone in zip(self.soft_limits, self._limit_scales, used, strict=True):
            applies = samples == process.steps if limit.at == "end" else samples <= process.steps
            low, high = limit.profile(process.steps).take(samples, axis=1, mode="clip") - gone
            for sign, bound, levels in ((1, limit.upper, high), (-1, limit.lower, low)):
                if bound is not None:
                    sides.append(np.where(applies, sign * levels / scale, np.inf))
        hard = self._hard_levels.take(samples - 1, axis=0, mode="clip")
        hard[samples > process.steps] = np.inf
        limits = np.hstack([np.reshape(sides, (-1, self.horizon)).T, hard])
        rates = np.tile(list(process.rates.values()) / self._span[self._rated], (self.horizon, 1))
        if first:
            rates[0] = np.inf
        lower = np.hstack([defects, np.full(limits.shape, -np.inf), -rates])
        return lower, np.hstack([defects, limits, rates])

    @cached_property
    def _cold_solver(self) -> Any:
        return _ipopt(self._programme, _IPOPT | _COLD_START)

    def _build(self, rhs: Any) -> dict[str, Any]:
        import casadi as ca

        process, states, inputs = self.process, len(self._spread), len(self._low)
        slopes = ca.collocation_coeff(ca.collocation_points(_DEGREE, "radau"))[0]
        length = process.dt / self._elements
        x0, d = ca.SX.sym("x0", states), ca.SX.sym("d", len(process.disturbances))
        applied = ca.SX.sym("applied", inputs)
        weights, input_weights, setpoints = (
            ca.SX.sym(name, self.horizon, len(self.goals)) for name in ("w", "w_u", "r")
        )
        centre, spread = ca.DM(self._centre), ca.DM(self._spread)

        z, before, cost, variables, rows = (x0 - centre) / spread, applied, ca.SX(0), [], []
        total = ca.SX.zeros(inputs)  # of the planned inputs
        for k in range(self.horizon):
            v, slack = ca.SX.sym("v", inputs), ca.SX.sym("slack", len(self.soft_limits))
            u = ca.DM(self._low) + ca.DM(self._span) * v
            variables += [v, slack]
            for _ in range(self._elements):
                points = ca.SX.sym("z", states, _DEGREE)
                variables.append(ca.vec(points))
                changes = ca.horzcat(z, points) @ slopes
                for j in range(_DEGREE):
                    slope = rhs(centre + spread * points[:, j], u, d) / spread
                    rows.append(changes[:, j] - length * slope)
                z = points[:, -1]  # Radau's last point is the end of the element.
            x, total = centre + spread * z, total + u
            for i, limit in enumerate(self.soft_limits):
                value = ca.dot(ca.DM(self._limit_weights[i] / self._limit_scales[i]), x)
                if self._budget_weights[i].any():
                    value += ca.dot(ca.DM(self._budget_weights[i] / self._limit_scales[i]), total)
                for sign, bound in ((1, limit.upper), (-1, limit.lower)):
                    if bound is not None:
                        rows.append(sign * value - slack[i])
            rows += [ca.dot(ca.DM(row), u) for row in self._hard_rows]
            rows += [v[i] - before[i] for i in self._rated]
            for i, goal in enumerate(self.goals):
                aim, prices = goal.split(process, process.states)
                scale = self._goal_weights.scales[i]
                error = (ca.dot(ca.DM(aim), x) - setpoints[k, i]) / scale
                loss = error**2 if isinstance(goal, Track) else -error
                cost += _GOAL_WEIGHT * weights[k, i] * loss
                if prices.any():
                    cost -= _GOAL_WEIGHT * input_weights[k, i] * ca.dot(ca.DM(prices / scale), u)
            cost += _SLACK_WEIGHT * ca.sum1(slack) + _MOVE_WEIGHT * ca.sumsqr(v - before)
            before = v
        return {
            "x": ca.vertcat(*variables),
            "p": ca.vertcat(x0, d, applied, *map(ca.vec, (weights, input_weights, setpoints))),
            "f": cost,
            "g": ca.vertcat(*rows),
        }


def _ipopt(programme: dict[str, Any], settings: dict[str, Any]) -> Any:
    import casadi as ca

    options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    return ca.nlpsol("full_model", "ipopt", programme, {**options, "ipopt": settings})
