"""How far a batch may stray from the best one so far.

The model is known to be right only near its data, and an optimiser seeks out its errors elsewhere.
So the inputs stay within a radius of the best batch's, and each limited quantity may close only a
share of that batch's distance to its limit. Neither bound rests on the GPs' variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..dynamics import Dynamics
from ..process import Batch, Goal, Limit, Process, Track
from ..series import interpolate
from ..supervision.monitor import SURPRISED

SMALLEST_RADIUS, LARGEST_RADIUS = 0.2, 1.0
_LEAST_FLOW, _OTHER_SIZE = 0.05, 0.35  # as shares of an input's range
# For each unit of the radius, up to 1.
_SHARE = 0.6  # of the distance to a limit
_NEARBY = 0.15  # the share of the batch, on either side, that counts as the same time
# The inputs' radius within the batch, as multiples of the batch's radius.
_LEAST_ROOM, _MOST_ROOM = 0.5, 3.0
_DOUBLING = 6  # samples for which the predictions must hold to double it
_UNMOVED = 0.01  # of its range: an input that has varied less has never moved
_STEP_TEST = 0.5  # the share of the radius by which such an input must move


def envelope(series: Array, samples: int) -> Array:
    """The lowest and highest of `series`, (T, ·), within some `samples` of each, (2, T, ·).

    The span narrows towards the first sample, because a start-up changes fast and each batch
    passes through it only once.
    """
    from scipy.ndimage import maximum_filter1d  # Slow to import.

    both, early = np.array([-series, series]), np.arange(min(samples, len(series)))
    nearby = maximum_filter1d(both, 2 * samples + 1, axis=1, mode="nearest")
    nearby[:, early] = np.maximum.accumulate(both, axis=1).take(2 * early, axis=1, mode="clip")
    return np.array([-nearby[0], nearby[1]])


def schedule_of(model: Dynamics, batch: Batch) -> Array:
    """A batch's inputs, (steps, inputs), without gaps. One that ended early holds its last."""
    process, usual = model.process, model.gps.shift[model.nominal.inputs]
    inputs = interpolate(batch.u, usual).take(np.arange(process.steps), 0, mode="clip")
    return inputs.clip(*process.bounds)


def input_sizes(process: Process, inputs: Array) -> Array:
    """What a radius multiplies, (inputs,), about a batch with these `inputs`, (T, inputs).

    A flow, which is an input whose lower bound is zero, acts in proportion to its value, and its
    range may be far wider than what a batch needs. So its size is the most that the batch used.
    """
    low, high = process.bounds
    used = np.maximum(inputs.max(axis=0), _LEAST_FLOW * high)
    return np.where(low == 0, used, _OTHER_SIZE * (high - low))


def never_moved(process: Process, batches: Sequence[Batch]) -> NDArray[np.bool_]:
    """Which inputs, (inputs,), have had one value in all `batches`."""
    u = np.vstack([batch.u for batch in batches])
    return np.nanmax(u, axis=0) - np.nanmin(u, axis=0) < _UNMOVED * np.ptp(process.bounds, axis=0)


@dataclass(frozen=True, eq=False)
class Reference:
    """The batch that a controller starts from: the best so far, or without a trust region the last.

    Attributes
    ----------
    inputs : (steps, inputs) array
        The first guess, the fallback, and the centre of the trust region.
    states : (T + 1, S) array
        Its states, as the filter estimates them.
    radius : float
        Of the trust region; NaN without one.
    cautious : (steps, inputs) array
        The inputs of the batch that stayed furthest from its limits.
    unmoved : (inputs,) array of bool
        Which inputs have never moved.
    """

    inputs: Array
    states: Array
    radius: float
    cautious: Array
    unmoved: NDArray[np.bool_]


class TrustRegion:
    """The region around the `reference` batch, for one batch.

    The inputs' radius starts at a part of the batch's, and grows to all of it while the predictions
    hold. A goal that counts throughout the batch can be judged on the way, so there it may grow
    further: up to the largest radius for a product, which pulls without end, and beyond that for a
    set point, which needs room for feedback. It shrinks while the predictions miss, or while the
    plant is outside the region of the states, where the reference's inputs are known to keep it.

    Attributes
    ----------
    radius : float
        Of the inputs, at present.
    ceilings : tuple of Limit
        On each amount that runs out. On its log scale, a large store of it would look harmless.
    """

    def __init__(self, model: Dynamics, goals: Sequence[Goal], reference: Reference) -> None:
        process, radius = model.process, reference.radius
        self._reference, self._range, self._steps = reference, process.bounds, process.steps
        self._nearby = round(_NEARBY * process.steps * min(radius, LARGEST_RADIUS))
        self._centre = envelope(reference.inputs, self._nearby)
        self._cautious = envelope(
            reference.cautious, round(_NEARBY * self._steps * SMALLEST_RADIUS)
        )
        self._size = np.array([[[-1.0]], [[1.0]]]) * input_sizes(process, reference.inputs)
        self._sides = _step_tests(process, reference)

        self._least, self._most = _LEAST_ROOM * radius, radius
        if any(isinstance(goal, Track) for goal in goals):
            self._least, self._most = radius, _MOST_ROOM * radius
        elif any(goal.at != "end" for goal in goals):
            self._most = max(radius, min(_MOST_ROOM * radius, LARGEST_RADIUS))
        self.radius = self._least
        # A dead time hides the effect of a move, and then that of its correction.
        self._growth = 2 ** (1 / (_DOUBLING + 2 * model.drive.longest_delay))
        highest = zip(process.known, model.floor, reference.states.max(axis=0), strict=True)
        self.ceilings = tuple(
            Limit(name, upper=(1 + radius) * most) for name, floor, most in highest if floor == 0
        )

    def update(self, surprise: Array, strayed: bool) -> None:
        """Take in each state's normalised innovation squared, (S,), which is NaN if it is unread.

        `strayed` says whether the last plan began outside the region of the states.
        """
        if np.isnan(surprise).all():  # No reading is no evidence.
            return
        holding = np.nanmean(surprise) < SURPRISED and not strayed
        self.radius *= self._growth if holding else self._growth**-2
        self.radius = min(max(self.radius, self._least), self._most)

    def end_step_tests(self) -> None:
        """Force no input to move any more."""
        self._sides[:] = 1.0

    def around_best(self, step: int, length: int) -> Array:
        """The lowest and highest inputs, (2, length, inputs), from sample `step` on."""
        sides = self._sides.take(step + np.arange(length), axis=1, mode="clip")
        return self._around(self._centre, self.radius * sides, step, length)

    def around_cautious(self, step: int, length: int) -> Array:
        """The same for the smallest region around the most cautious batch."""
        return self._around(self._cautious, SMALLEST_RADIUS, step, length)

    def _around(self, centre: Array, radius: Array | float, step: int, length: int) -> Array:
        if step >= self._steps:  # Past the end, no time of that batch corresponds.
            centre = np.array([centre[0].min(axis=0), centre[1].max(axis=0)])[:, None]
        region = centre.take(step + np.arange(length), axis=1, mode="clip")
        return (region + radius * self._size).clip(*self._range)

    def levels(self, rows: Array) -> Array:
        """The highest that the best batch had taken each cᵀx by about each time, (T + 1, rows).

        A region that narrowed again would force the plan back from where it has safely been.
        """
        return np.maximum.accumulate(envelope(self._reference.states @ rows.T, self._nearby)[1])

    def withheld(self, step: int, limits: Array, levels: Array) -> Array:
        """By how much the region draws in `limits`, (N, rows), from sample `step` on."""
        levels = levels.take(step + 1 + np.arange(len(limits)), axis=0, mode="clip")
        share = 1 - _SHARE * min(self._reference.radius, LARGEST_RADIUS)
        return share * (step < self._steps) * np.maximum(limits - levels, 0.0)


def _step_tests(process: Process, reference: Reference) -> Array:
    """The factor on the radius below and above the centre at each sample, (2, steps, inputs).

    An input that has never moved has no slope in the model, and its variance has none either. So a
    negative factor moves one bound past the centre, towards the side with more room. Inputs that
    all moved together could not be told apart afterwards. So while the first stays moved, the
    second moves in every other quarter of the batch, the third in every other eighth, and so on.
    """
    sides = np.ones((2, *reference.inputs.shape))
    high = reference.inputs.mean(axis=0) > process.bounds.mean(axis=0)
    for turn, i in enumerate(np.flatnonzero(reference.unmoved)):
        sides[int(high[i]), :, i] = -_STEP_TEST
        if turn:
            block = max(process.steps // 2 ** (turn + 1), 1)
            sides[:, np.arange(process.steps) // block % 2 == 0, i] = 0.0
    return sides
