"""All that holds a plan back in one batch: the trust region and the mode, as bounds and limits."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..dynamics import Dynamics
from ..supervision.modes import CAUTIOUS_MODES, find_remedy, mode_bounds
from .extras import Reach
from .problem import Problem, Solution, Window
from .trust_region import Reference, TrustRegion


class Restraint:
    """Restricts each window of `problem`.

    `fitted` is the model of the earlier batches, which this batch has not changed.

    Attributes
    ----------
    withheld : (N, rows) array
        By how much the trust region drew in the limits of the last window.
    """

    def __init__(
        self,
        problem: Problem,
        fitted: Dynamics,
        reference: Reference,
        region: TrustRegion | None,
        reach: Reach | None,
    ) -> None:
        self._problem, self._fitted, self._reference = problem, fitted, reference
        self._region, self._reach = region, reach
        self._levels = region.levels(problem.rows) if region else np.empty(0)
        # A budget is known exactly, and a ceiling is the region's own.
        modelled = ~problem.input_rows.any(axis=1) & (problem.owner < problem.own_limits)
        self._drawn_in = problem.on_mean & modelled
        self.withheld = np.empty(0)
        self._endangered: Array | None = None
        self._pressed: Array | None = None
        self._remedy: Array | None = None
        self._strayed = False

    def observe(self, step: int, state: Array, surprise: Array, applied: Array | None) -> None:
        """Take in the estimate and the normalised innovations squared at sample `step`."""
        if self._region:
            self._region.update(surprise, self._strayed)
        if self._reach:
            self._reach.update(step, state, applied)

    def window(self, step: int, window: Window, mode: str) -> Window:
        """`window` with the limits on the mean drawn in, and in a cautious mode with no reward."""
        self.withheld = np.zeros(window.limits.shape)
        if self._region:
            limits = window.limits[: window.shown]
            found = self._region.withheld(step, limits, self._levels)
            self.withheld[: window.shown] = found * self._drawn_in
        window = replace(window, limits=window.limits - self.withheld)
        if mode not in CAUTIOUS_MODES:
            return window
        rewards = {name: 0 * getattr(window, name) for name in ("rewards", "input_rewards")}
        variances = replace(window.variances, bonuses=0 * window.variances.bonuses)
        return replace(window, variances=variances, **rewards)

    def bounds(
        self, step: int, window: Window, mode: str, remedied: Array | None, previous: Array | None
    ) -> Array:
        """The lowest and highest value of each free move, (2, moves, inputs).

        `remedied` holds the weights on the states of a quantity that has needed a recovery.
        """
        problem, reference, length = self._problem, self._reference, len(window.hold)
        usual = cautious = problem.process.bounds[:, None].repeat(length, axis=1)
        if self._region:
            usual = self._region.around_best(step, length)
        if self._region and mode in CAUTIOUS_MODES:
            cautious = self._region.around_cautious(step, length)
        row = self._endangered if remedied is None else np.append(remedied, 0 * problem.span)
        if row is None and mode in CAUTIOUS_MODES:
            # A jump to the cautious batch's inputs could take away the cooling that holds a limit.
            row = self._pressed
        if row is not None and (mode == "recover" or self._region and remedied is None):
            # It stays open. If it closed again once the plan kept the limit, the next could not.
            self._remedy = find_remedy(
                self._fitted, reference.states, reference.inputs, step, row, length
            )
        bounds = mode_bounds(mode, usual, cautious, self._remedy)
        if self._reach and mode != "recover":
            bounds = bounds.clip(*self._reach.bounds(step, length))
        bounds = window.hold.T @ bounds / window.hold.sum(axis=0)[:, None]
        if problem.process.rates or problem.shared_rows.size:
            # The hard constraints come first, so the bounds must hold a plan that keeps them.
            allowed = problem.nearest(window, previous, bounds.mean(axis=0))
            bounds = np.array([np.minimum(bounds[0], allowed), np.maximum(bounds[1], allowed)])
        return bounds

    def review(self, window: Window, plan: Solution, mode: str) -> None:
        """Note whether `plan` leaves the region of the states, or breaks or touches a limit."""
        problem = self._problem
        beyond = np.where(window.active, plan.excess / problem.row_noise, 0.0)
        # With a dead time the plant strays on inputs long past, and needs room to be brought back.
        self._strayed = bool((beyond[0] > 1).any()) and not problem.model.drive.longest_delay
        if self._region and (beyond > 1).any():
            self._region.end_step_tests()
        excess = plan.excess - self.withheld
        self._endangered = self._worst_row(window, excess, 1.0)
        cautious = mode in CAUTIOUS_MODES
        self._pressed = None if cautious else self._worst_row(window, excess + plan.backoff, -1.0)

    def _worst_row(self, window: Window, excess: Array, least: float) -> Array | None:
        """The weights of the row with most `excess`, if that is over `least` times its noise."""
        problem = self._problem
        worst = np.where(window.active, excess / problem.row_noise, -np.inf).max(axis=0)
        if not (worst > least).any():
            return None
        row = np.nanargmax(worst)
        return np.append(problem.rows[row], problem.input_rows[row])
