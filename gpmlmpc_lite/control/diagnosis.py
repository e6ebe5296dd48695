"""Sentences on a plan that cannot keep a limit, or on a set point that is not being reached."""

from collections import deque

import numpy as np

from ..checks import Array
from ..identification.noise import CLEARLY
from ..supervision.verdict import PATIENCE
from .problem import Problem, Solution, Window

_STALLED = 0.15  # the share of an error that is too little progress
_AT_BOUND = 1e-3  # of an input's range


class Diagnosis:
    """Reads each plan of a batch. It only speaks, and changes nothing that the controller does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._target_noise = np.sqrt(problem.targets**2 @ problem.model.sensor_noise)
        self._errors: deque[Array] = deque(maxlen=2 * PATIENCE)
        self._violating = 0

    def __call__(self, window: Window, withheld: Array, bounds: Array, plan: Solution) -> list[str]:
        """The warnings on `plan`, made within `bounds` and limits drawn in by `withheld`."""
        return self._limits(window, plan.excess - withheld) + self._setpoints(
            window, withheld, bounds, plan
        )

    def _limits(self, window: Window, excess: Array) -> list[str]:
        problem = self._problem
        clear = ((excess > CLEARLY * problem.row_noise) & window.active)[: window.shown]
        self._violating = self._violating + 1 if clear.any() else 0
        # What is far ahead may yet be mended; what is about to happen is said at once.
        if self._violating < PATIENCE and not clear[0].any():
            return []
        budgets = {problem.limits[i].name for i in problem.owner[problem.input_rows.any(axis=1)]}
        total = (
            " That limit is on a running total over the batch; for one on each sample's inputs, "
            "give it each_sample=True."
        )
        counted = np.zeros(excess.shape)
        counted[: window.shown] = excess[: window.shown] * clear
        return [
            f"No plan keeps the limit on {name}. The inputs are chosen to violate it as little as "
            f"they can, which the model puts at {amount:.3g}." + total * (name in budgets)
            for name, amount in problem.by_limit(window, counted).items()
            if amount > 0
        ]

    def _setpoints(
        self, window: Window, withheld: Array, bounds: Array, plan: Solution
    ) -> list[str]:
        problem = self._problem
        # The first learned batch is meant to stop short.
        if not problem.tracked or (problem.options.trust_region and problem.model.batches == 1):
            return []
        self._errors.append(plan.states[0] @ problem.targets.T - window.setpoints[0])
        if len(self._errors) < 2 * PATIENCE:
            return []
        now, errors = np.abs(self._errors[-1]), np.array(self._errors)
        noise = CLEARLY * self._target_noise
        far = (np.abs(errors).min(axis=0) > noise) & (window.weights[0] > 0)
        stalled = far & (np.ptp(errors, axis=0) < _STALLED * now + noise)
        if not stalled.any():
            return []
        causes = self._causes(window, withheld, bounds, plan)
        if not causes and len(problem.goals) == 1:
            causes = [
                "the model, which knows of no input that would do better within the horizon. If "
                "the plant first moves the wrong way, the horizon may be too short"
            ]
        return [
            f"{goal.label} is held back from its set point by {', and by '.join(causes)}."
            for goal, stuck in zip(problem.tracked, stalled, strict=True)
            if stuck and causes
        ]

    def _causes(self, window: Window, withheld: Array, bounds: Array, plan: Solution) -> list[str]:
        """The constraints that the plan rests on."""
        problem, process = self._problem, self._problem.process
        at_bound, at_range = (
            np.abs(plan.inputs[0] - levels).min(axis=0) < _AT_BOUND * problem.span
            for levels in (bounds[:, 0], process.bounds)
        )
        causes = [
            f"the range of {name}" if at_range[i] else f"the trust region on {name}"
            for i, name in enumerate(process.inputs)
            if at_bound[i]
        ]
        room = window.input_limits[0] - problem.shared_rows @ plan.inputs[0]
        if (room < _AT_BOUND * np.abs(problem.shared_rows) @ problem.span).any():
            causes.append("a limit on the inputs of one sample")
        tight = (plan.excess + plan.backoff > -problem.row_noise) & window.active
        for row in np.flatnonzero(tight.any(axis=0)):
            kind = "trust region" if withheld[tight[:, row], row].any() else "limit"
            causes.append(f"the {kind} on {problem.limits[problem.owner[row]].name}")
        return list(dict.fromkeys(causes))
