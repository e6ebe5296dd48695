"""The stochastic optimal control problem, stated once for both solvers.

Over the inputs u_0 … u_{N−1} and slacks s ≥ 0, with means μ_j and covariances Σ_j of the states,

    minimise    Σ_j cost_j + move_penalty Σ_k |Δũ_k|² + Σ price · s − exploration √(gᵀ Σ_N g)
    subject to  μ_j and Σ_j as the model predicts them (`dynamics.variance`)
                cᵀμ_j + aᵀ(u_0 + … + u_{j−1}) + κ √(cᵀ Σ_j c) − b_j ≤ s    for each active row
                bounds on u_k and on Δu_k, and G u_k ≤ g_k,

where j = 1 … N, and ũ is u as a share of its range. The cost sums the goals: −w_j gᵀμ_j − pᵀu_{j−1}
for each that is maximised, and w_j [(gᵀμ_j − r_j)² + variance_weight gᵀ Σ_j g] for each that is
tracked. The last term of the objective is optimism: a plan counts on doing somewhat better than
its mean, and so prefers inputs whose outcome the model does not know.

Σ_j is the variance if no reading came for j steps. But a quantity that is read on line will be
corrected by the plans that follow, so for it j goes no higher than ``feedback`` plus the dead time.
A quantity that only the lab measures gets no such help.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..checks import Array
from ..dynamics import Dynamics
from ..dynamics.variance import Belief
from ..process import Goal, Goals, Limit, Maximize, Process, Track, as_goals
from .options import ControlOptions
from .qp import nearest

ROOT_FLOOR = 1e-12  # The derivative of a square root is infinite at 0.
# Violating a limit with the mean costs more than only using up its back-off. The back-off can then
# be cheap, which spares the inputs a jerk at every noisy reading.
_MEAN_PREMIUM = 100.0
# The terminal condition: with the last move held for this share of the horizon more, the mean must
# still keep the limits. Otherwise an input that helps now and harms later, such as a cold feed that
# goes on to react, could be used to put off a violation for ever.
_TAIL = 0.5
_BLOCKING = 2.5  # the power by which later moves of a plan to the end are held for longer
# A plan must still see the point of a move, so a longer batch does not calm the inputs further.
_CALM_HORIZONS = 20
# A good tracking cost is a small fraction of 1 a step, where an economic one is about 1.
_TRACKING_CALM = 0.02
_ITERATIONS_TO_END = 2  # A plan to the end of the batch has further to go at each sample.
_LEAST_ROW_NOISE = 1e-3  # of a typical change, for a limit that no sensor reads


@dataclass(frozen=True)
class Situation:
    """Where a plan starts."""

    step: int
    belief: Belief
    previous: Array | None  # (inputs,) the input applied last; None at the start of a batch
    drive: Array  # (N, D − S) what the inputs so far, the disturbances and the clock will supply
    bounds: Array  # (2, moves, inputs) the lowest and highest value of each free move


@dataclass(frozen=True)
class Variances:
    """The R variances that the problem needs: each is that of some cᵀx_j."""

    steps: NDArray[np.intp]  # (R,) j
    rows: Array  # (R, S) c
    costs: Array  # (R,) the weight of each in the cost
    bonuses: Array  # (R,) the reward for each one's square root
    backoffs: Array  # (active, R) κ where an active row backs off by that square root, and else 0


@dataclass(frozen=True)
class Window:
    """The problem's weights over the N steps ahead, j = 1 … N."""

    rewards: Array  # (N, S) Σ w g over the goals that are maximised
    input_rewards: Array  # (inputs,) Σ p over them
    weights: Array  # (N, tracked) w
    setpoints: Array  # (N, tracked) r, in the units of gᵀx
    limits: Array  # (N, rows) b, less what the inputs so far have used up
    active: NDArray[np.bool_]  # (N, rows)
    slack_of: NDArray[np.intp]  # which slack relaxes each active (step, row), in C order
    prices: Array  # of each slack
    variances: Variances
    hold: Array  # (N, moves), 0 or 1: which free move acts at each step
    input_limits: Array  # (moves, ·) g, the tightest among the steps of each move
    shown: int  # the steps before the tail

    def structure(self) -> bytes:
        """A key that is the same for windows which differ only in their set points and limits."""
        fixed = (self.rewards, self.weights, self.active, self.prices, self.hold)
        return b"".join(array.tobytes() for array in fixed)


@dataclass(frozen=True)
class Solution:
    """A solver's answer."""

    inputs: Array  # (N, inputs)
    states: Array  # (N + 1, S)
    variance: Array  # (shown + 1, S)
    excess: Array  # (N, rows) of each row's mean over its limit, in its unit
    backoff: Array  # (N, rows)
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
        if not limit.each_sample
    )
    if options.joint_confidence is None or not checks:
        return options.confidence
    return max(options.confidence, 1 - (1 - options.joint_confidence) / checks)


class Problem:
    """The parts of the problem that stay the same through a batch.

    With ``options.scaled``, each goal and each limit is divided by its typical change in one step,
    so that no weight depends on the user's units.

    Attributes
    ----------
    limits : tuple of Limit
        The process's limits on states and budgets, and then the trust region's `ceilings`.
    rows, input_rows : (rows, S) and (rows, inputs) array
        c and a, one for each side of each limit; with ``guard_mean`` or a trust region, again for
        the mean alone.
    on_mean : (rows,) array of bool
        Which rows are for the mean alone.
    owner : (rows,) array of int
        Which of `limits` each row belongs to.
    unit : (rows,) array
        By what each row was divided.
    row_noise : (rows,) array
        The standard deviation of a reading of each row's quantity, in that unit.
    shared_rows : (·, inputs) array
        G, of the limits on the inputs of one sample.
    backoff : float
        κ = Φ⁻¹(confidence), or 0 for limits on the mean only.
    targets : (tracked, S) array
        g of each goal that is tracked.
    magnitude : float
        How much a typical step adds to the cost: 1 when it is scaled.
    """

    def __init__(
        self,
        model: Dynamics,
        goal: Goals,
        options: ControlOptions,
        ceilings: tuple[Limit, ...] = (),
    ) -> None:
        self.model, self.goals, self.options = model, as_goals(goal), options
        process = self.process = model.process
        self.count = len(process.known)
        self.span = process.bounds[1] - process.bounds[0]
        self.rates = np.array([process.rates.get(name, np.inf) for name in process.inputs])
        self.soft = options.slack != "none"
        self._set_limits(ceilings)
        self._set_goals()
        calm = (options.calm * min(process.steps, _CALM_HORIZONS * options.horizon)) ** 2
        calm *= _TRACKING_CALM if len(self.tracked) == len(self.goals) else 1.0
        self.move_penalty = options.move_penalty + calm * self.magnitude
        at_end = any(item.at == "end" for item in (*self.goals, *process.limits))
        self.looks_to_end = options.shrinking and at_end
        self.iterations = options.iterations or (_ITERATIONS_TO_END if self.looks_to_end else 1)
        self._last_layout: tuple[tuple[int, int], Window] | None = None

    def _set_limits(self, ceilings: tuple[Limit, ...]) -> None:
        process, options = self.process, self.options
        own = [limit for limit in process.limits if not limit.each_sample]
        self.limits, self.own_limits = (*own, *ceilings), len(own)
        sides = [
            (index, sign)
            for index, limit in enumerate(own)
            for sign, bound in ((-1.0, limit.lower), (1.0, limit.upper))
            if bound is not None
        ]
        guarded = options.trust_region or (options.guard_mean and options.chance)
        backing_off = [side for side in sides if not self._at_floor(own[side[0]], side[1])]
        tightened = len(backing_off)
        sides = backing_off + [side for side in sides if guarded or side not in backing_off]
        sides += [(index, 1.0) for index in range(len(own), len(self.limits))]
        self.on_mean = np.arange(len(sides)) >= tightened
        self.owner = np.array([index for index, _ in sides], dtype=np.intp)
        self._at_end = np.array([self.limits[i].at == "end" for i in self.owner], dtype=bool)
        self.unit = np.array([self._unit(self.limits[i]) for i in self.owner])
        self.rows = np.empty((len(sides), self.count))
        self.input_rows = np.empty((len(sides), len(self.span)))
        self._levels = np.empty((process.steps + 1, len(sides)))
        for row, (index, sign) in enumerate(sides):
            limit, factor = self.limits[index], sign / self.unit[row]
            self.rows[row], self.input_rows[row] = (factor * w for w in limit.split(process))
            self._levels[:, row] = factor * limit.profile(process.steps)[int(sign > 0)]
        self.backoff = float(ndtri(step_confidence(process, options))) if options.chance else 0.0
        self.row_noise = np.sqrt(self.rows**2 @ self.model.sensor_noise) + _LEAST_ROW_NOISE
        self.shared_rows, self._shared_levels = process.input_limits

    def _at_floor(self, limit: Limit, sign: float) -> bool:
        """Whether this side asks only that amounts which run out do not go below zero.

        On their log scale an error is a factor, which vanishes at zero, so there is no back-off.
        """
        on_states, on_inputs = limit.split(self.process)
        floored = np.isfinite(self.model.floor) & (on_states > 0)
        amounts = (floored | (on_states == 0)).all() and not on_inputs.any()
        return bool(sign < 0 and amounts and limit.profile(self.process.steps)[0].max() <= 0)

    def _set_goals(self) -> None:
        process, options = self.process, self.options
        self.tracked = [goal for goal in self.goals if isinstance(goal, Track)]
        self.targets = np.empty((len(self.tracked), self.count))
        self._setpoints = np.empty((process.steps + 1, len(self.tracked)))
        for i, goal in enumerate(self.tracked):
            self.targets[i] = goal.weights(process.known) / self._unit(goal)
            self._setpoints[:, i] = goal.profile(process.steps) / self._unit(goal)
        sizes = [self.model.typical_step(goal) for goal in self.goals]
        self.magnitude = max(
            size**2 if isinstance(goal, Track) else size * options.horizon / 2
            for goal, size in zip(self.goals, sizes, strict=True)
        )
        if options.scaled:
            self.magnitude = 1.0

    def _unit(self, quantity: Goal | Limit) -> float:
        return self.model.typical_step(quantity) if self.options.scaled else 1.0

    def window(self, step: int, spent: Array | None = None) -> Window:
        """The horizon that starts at sample `step`, when the inputs so far sum to `spent`.

        It is longer by the dead time and by the tail. If a goal or a limit applies at the end of
        the batch, a shrinking horizon covers just the steps that remain. Past the end, the
        controller goes on with its usual horizon, and what was due at the end holds at every step.
        """
        options, remaining = self.options, self.process.steps - step
        shown = options.horizon + self.model.drive.longest_delay
        length = shown + round(_TAIL * options.horizon * options.guard_mean)
        if remaining > 0 and self.looks_to_end:
            length = shown = remaining
        end = min(max(remaining, 0), length + 1) if self._at_end.any() else length + 1
        if self._last_layout is None or self._last_layout[0] != (length, end):
            self._last_layout = (length, end), self._layout(length, shown, end)
        layout, samples = self._last_layout[1], np.arange(step + 1, step + length + 1)
        limits = self._levels.take(samples, axis=0, mode="clip")
        shared = self._shared_levels.take(samples - 1, axis=0, mode="clip")
        return replace(
            layout,
            setpoints=self._setpoints.take(samples, axis=0, mode="clip"),
            limits=limits if spent is None else limits - self.input_rows @ spent,
            input_limits=np.minimum.reduceat(shared, layout.hold.argmax(axis=0)),
        )

    def _layout(self, length: int, shown: int, end: int) -> Window:
        """A window without its levels, when the batch ends `end` steps ahead (0: it has ended)."""
        options, ahead = self.options, np.arange(1, length + 1)
        rewards, input_rewards = np.zeros((length, self.count)), np.zeros(len(self.span))
        tracking = []
        # Only the ratios of the goals' weights count, so that no goal can outbid a limit.
        largest = max(goal.weight for goal in self.goals)
        for goal in self.goals:
            weights, factor = 1.0 * (ahead <= shown), goal.weight / largest
            weights[shown - 1] = options.terminal_weight
            if goal.at == "end" and options.shrinking:
                weights = 1.0 * (ahead == shown)
            if isinstance(goal, Maximize):
                if options.scaled:
                    # Steady progress at the typical rate then earns 1 a step, whatever the horizon.
                    factor *= shown / max(float(weights @ ahead), 1.0) / self._unit(goal)
                on_states, on_inputs = goal.split(self.process)
                rewards += factor * np.outer(weights, on_states)
                input_rewards += factor * on_inputs
            else:
                tracking.append(factor * weights)
        tracked = np.reshape(tracking, (-1, length)).T

        active = np.where(self._at_end, ((ahead == end) | (end == 0))[:, None], True)
        active &= (ahead <= shown)[:, None] | self.on_mean
        steps, rows = np.nonzero(active)
        key = 2 * self.owner[rows] + self.on_mean[rows]
        key += 2 * len(self.rows) * steps * (options.slack != "shared")
        keys, slack_of = np.unique(key, return_inverse=True)
        prices = np.zeros(len(keys))
        prices[slack_of] = options.slack_weight * np.where(self.on_mean[rows], _MEAN_PREMIUM, 1.0)

        # A long horizon keeps `horizon` free moves: one a step at first, then ever longer holds.
        moves = min(shown, options.horizon + self.model.drive.longest_delay)
        index = np.arange(moves)
        starts = index + np.floor((shown - moves) * (index / moves) ** _BLOCKING)
        hold = np.eye(moves)[np.searchsorted(starts, ahead - 1, side="right") - 1]
        filled_in_later = np.empty(0)
        return Window(
            rewards=rewards,
            input_rewards=input_rewards,
            weights=tracked,
            setpoints=filled_in_later,
            limits=filled_in_later,
            active=active,
            slack_of=slack_of,
            prices=prices,
            variances=self._variances(active, tracked, ahead @ rewards / shown, shown),
            hold=hold,
            input_limits=filled_in_later,
            shown=shown,
        )

    def _variances(
        self, active: NDArray[np.bool_], tracked: Array, reward: Array, last: int
    ) -> Variances:
        """Those of the back-offs, of the `tracked` errors, and of the `reward` at step `last`."""
        options, (steps, rows) = self.options, np.nonzero(active)
        backing_off = np.flatnonzero(~self.on_mean[rows] & bool(self.backoff))
        steps, rows = steps[backing_off] + 1, rows[backing_off]
        steps = self._uncorrected(steps, self.rows[rows])
        # The two sides of a limit share their variance, and so do the steps that feedback reaches.
        key = steps * len(self.limits) + self.owner[rows]
        _, first, shared = np.unique(key, return_index=True, return_inverse=True)
        when, which = np.nonzero(tracked * options.variance_weight)
        rewarded = reward[None][: bool(options.exploration and reward.any())]
        at_last = self._uncorrected(np.full(len(rewarded), last), rewarded)
        every = np.concatenate([steps[first], when + 1, at_last])
        costs, bonuses = np.zeros((2, len(every)))
        costs[len(first) :][: len(when)] = options.variance_weight * tracked[when, which]
        bonuses[len(every) - len(rewarded) :] = options.exploration
        backoffs = np.zeros((active.sum(), len(every)))
        backoffs[backing_off, shared] = self.backoff
        quantities = np.concatenate([self.rows[rows[first]], self.targets[which], rewarded])
        return Variances(every, quantities, costs, bonuses, backoffs)

    def _uncorrected(self, steps: NDArray[np.intp], rows: Array) -> NDArray[np.intp]:
        """For how many of its `steps` the error of each quantity in `rows` builds up unchecked."""
        if self.options.feedback is None:
            return steps
        from_lab = rows[:, np.isin(self.process.known, self.process.lab)].any(axis=1)
        soon = self.options.feedback + self.model.drive.longest_delay
        return np.where(from_lab, steps, np.minimum(steps, soon))

    def drive(self, situation: Situation, inputs: Array) -> Array:
        """The GPs' drive, (N, D − S), under the planned `inputs`, (N, inputs)."""
        return situation.drive + self.model.drive.response(inputs, len(self.process.disturbances))

    def firm_rows(self, window: Window, previous: Array | None, moves: int) -> tuple[Array, Array]:
        """The hard constraints other than bounds, as F v ≤ f on the first `moves`, flattened."""
        inputs = len(self.span)
        rows: list[Any] = [np.empty((0, moves * inputs))]
        levels = [np.empty(0)]
        if self.shared_rows.size:
            rows.append(np.kron(np.eye(moves), self.shared_rows))
            levels.append(window.input_limits[:moves].ravel())
        if self.process.rates:
            rising = np.eye(moves * inputs) - np.eye(moves * inputs, k=-inputs)
            allowed, before = np.tile(self.rates, moves), np.zeros(moves * inputs)
            before[:inputs] = np.nan if previous is None else previous.clip(*self.process.bounds)
            limited = np.isfinite(allowed + before)
            rows += [rising[limited], -rising[limited]]
            levels += [(allowed + before)[limited], (allowed - before)[limited]]
        return np.concatenate(rows), np.concatenate(levels)

    def nearest(
        self, window: Window, previous: Array | None, moves: Array, bounds: Array | None = None
    ) -> Array:
        """The values nearest to the first `moves`, (·, inputs), within the hard constraints.

        `bounds`, (2, ·, inputs), are by default the process's. Should the rate limits leave no way
        to keep the limits on one sample's inputs, those limits come first.
        """
        if bounds is None:
            bounds = self.process.bounds[:, None].repeat(len(moves), axis=1)
        moves, (rows, levels) = moves.clip(*bounds), self.firm_rows(window, previous, len(moves))
        if (rows @ moves.ravel() <= levels).all():
            return moves
        span, (low, high) = np.tile(self.span, len(moves)), bounds.reshape(2, -1)
        for count in (len(rows), len(moves) * len(self.shared_rows)):
            found = nearest(moves.ravel(), span, low, high, rows[:count], levels[:count])
            if found is not None:
                moves = found.reshape(moves.shape)
                if count == len(rows) and previous is not None:  # Takes off the solver's rounding.
                    start = previous.clip(*self.process.bounds)
                    moves[0] = moves[0].clip(start - self.rates, start + self.rates)
                break
        return moves

    def excess(self, window: Window, inputs: Array, states: Array) -> Array:
        """By how much the mean exceeds each row's limit at each step, (N, rows), in its unit."""
        return (
            states[1:].dot(self.rows.T)
            + inputs.cumsum(axis=0).dot(self.input_rows.T)
            - window.limits
        )

    def by_limit(self, window: Window, excess: Array) -> dict[str, float]:
        """The worst of `excess`, (N, rows), for each of the process's limits, in its units."""
        worst = (excess * window.active).max(axis=0) * self.unit
        found = dict.fromkeys((limit.name for limit in self.process.limits), 0.0)
        for index, amount in zip(self.owner, worst.tolist(), strict=True):
            if amount > 0 and index < self.own_limits:
                name = self.limits[index].name
                found[name] = max(found[name], amount)
        return found
