"""How far a batch's inputs may stray from earlier ones: guards that do not rest on the GPs."""

import numpy as np

from ..checks import Array
from .experience import Experience
from .problem import Problem, Window

_REACH_WITH_PRIOR = 2.0  # A prior model knows something of where no batch has been.
_LEAST_SHORTFALL = 3.0  # In typical changes of one step, which hold the sensor's noise.


class Leash:
    """The bounds on the inputs at each sample of one batch.

    They are the range that earlier batches tried at that time, widened by the ``reach``. During
    the ``opening`` they grow to that from the last batch's inputs. Once the batch has fallen behind
    the last one by the ``shortfall``, each input loses its reach on the side where it has been.
    """

    def __init__(self, problem: Problem, experience: Experience) -> None:
        self._problem, self._experience = problem, experience
        process, options, model = problem.process, problem.options, problem.model
        reach = options.reach * np.array([[-problem.span], [problem.span]])
        opening = options.opening * process.steps / model.batches
        if model.backbone.prior is not None:
            reach, opening = reach * _REACH_WITH_PRIOR, 0.0
        self._region = np.clip(experience.tried + reach, *process.bounds)
        # A tracking cost holds the plant in place by itself, and the opening would only add error.
        if opening > 1 and not problem.tracking:
            share = np.minimum(np.arange(1, process.steps + 1) / opening, 1.0)[:, None]
            self._region = experience.habit + share * (self._region - experience.habit)

        # The value below which the goal has fallen short. A goal at the end may lag on the way.
        self._floor = np.full(process.steps, -np.inf)
        if options.shortfall is not None and not problem.tracking and problem.goal.at != "end":
            pace = experience.states @ problem.target
            noise = _LEAST_SHORTFALL * model.typical_change(problem.target[None])[0]
            margin = max(options.shortfall * abs(pace[-1] - pace[0]), noise)
            known = min(len(pace), process.steps)
            self._floor[:known] = pace[:known] - pace[0] - margin
        self._start: float | None = None
        self._departure = np.zeros(len(problem.span))

    def watch(self, step: int, state: Array, applied: Array | None) -> None:
        """Take in the estimated states, (S,), and the input `applied` before sample `step`."""
        value = float(state @ self._problem.target)
        if self._start is None:
            self._start = value
        if applied is None or step >= len(self._floor):
            return
        self._departure += applied - self._experience.habit[step - 1]
        if value - self._start < self._floor[step]:
            sides = np.array([[self._departure < 0], [self._departure > 0]])
            self._region = np.where(sides, self._region.clip(*self._experience.tried), self._region)

    def bounds(self, step: int, window: Window, applied: Array | None) -> Array:
        """The bounds on each free move of the plan from sample `step`, (2, moves, inputs)."""
        low, high = self._region.take(step + window.hold.argmax(axis=0), axis=1, mode="clip")
        if self._problem.process.rates:
            # Holding an input must stay possible, or its rate limit could leave no plan at all.
            held = low[0] if applied is None else applied
            slow = np.isfinite(self._problem.rates)
            low = np.where(slow, np.minimum(low, held), low)
            high = np.where(slow, np.maximum(high, held), high)
        return np.array([low, high])
