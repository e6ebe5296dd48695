"""Options that no named recipe uses. They act only if you set them, beside the main line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array, as_number, check_choice
from ..dynamics import Dynamics
from ..dynamics.forecast import drive_along
from ..process import Batch, Goal, Maximize
from ..series import interpolate, measurements
from .trust_region import envelope, schedule_of

_NEARBY = 6  # Samples either side that count as the same time in a batch.
_REACH_WITH_PRIOR = 2.0  # A prior model knows something of where no batch has been.
_LEAST_SHORTFALL = 3.0  # In typical changes of one step, which hold the sensor's noise.


@dataclass(frozen=True, kw_only=True)
class ExtraOptions:
    """Further ways to restrain a controller. `Recipe` documents each field."""

    reach: float = 1.0
    opening: float = 0.0
    shortfall: float | None = None
    correction: bool = False

    def __post_init__(self) -> None:
        as_number("reach", self.reach, above=0)
        as_number("opening", self.opening, at_least=0)
        if self.shortfall is not None:
            as_number("shortfall", self.shortfall, above=0)
        check_choice("correction", self.correction, (True, False))

    @property
    def restrains(self) -> bool:
        """Whether `Reach` has anything to do."""
        return self.reach < 1 or self.opening > 0 or self.shortfall is not None


def corrected(model: Dynamics, batch: Batch, states: Array) -> Dynamics:
    """`model`, with a term in time that makes it reproduce a batch's `states`, (T + 1, S)."""
    drive, recorded = (part[: len(states) - 1] for part in drive_along(model, batch))
    missed = states[1:] - model.step(np.hstack([states[:-1], drive]))[0]
    return replace(model, events=np.nan_to_num(missed) * recorded[:, None])


class Reach:
    """The bounds on the inputs at each sample of one batch.

    They are the range that earlier batches tried at that time, widened by the ``reach``. During
    the ``opening`` they grow to that from the last batch's inputs. Once the batch has fallen behind
    the last one by the ``shortfall``, each input loses its reach on the side where it has been.
    """

    def __init__(
        self,
        model: Dynamics,
        goals: Sequence[Goal],
        options: ExtraOptions,
        batches: Sequence[Batch],
    ) -> None:
        process = model.process
        inputs = np.array([schedule_of(model, batch) for batch in batches])
        nearby = min(_NEARBY, process.steps // 10)
        self._last = inputs[-1]
        self._tried = np.array(
            [envelope(inputs.min(0), nearby)[0], envelope(inputs.max(0), nearby)[1]]
        )
        reach = options.reach * np.ptp(process.bounds, axis=0) * np.array([[[-1.0]], [[1.0]]])
        opening = options.opening * process.steps / model.batches
        if model.nominal.prior is not None:
            reach, opening = reach * _REACH_WITH_PRIOR, 0.0
        self._region = np.clip(self._tried + reach, *process.bounds)
        # A tracking cost holds the plant in place by itself, and the opening would only add error.
        if opening > 1 and all(isinstance(goal, Maximize) for goal in goals):
            share = np.minimum(np.arange(1, process.steps + 1) / opening, 1.0)[:, None]
            self._region = self._last + share * (self._region - self._last)
        self._departure = np.zeros(len(process.inputs))

        # A goal at the end may lag on the way, and is never behind.
        accruing = [goal for goal in goals if isinstance(goal, Maximize) and goal.at != "end"]
        self._weights, self._least_gain = np.zeros(len(model.start)), np.empty(0)
        if accruing and options.shortfall is not None:
            self._weights = accruing[0].split(process)[0]
            gain = interpolate(measurements(process, batches[-1]), model.start) @ self._weights
            gain -= gain[0]
            noise = _LEAST_SHORTFALL * model.typical_step(accruing[0])
            self._least_gain = gain[: process.steps] - max(options.shortfall * abs(gain[-1]), noise)
        self._start = float(model.start @ self._weights)

    def update(self, step: int, state: Array, applied: Array | None) -> None:
        """Take in the estimated states, (S,), and the input `applied` before sample `step`."""
        if not step:
            self._start = float(state @ self._weights)
        if applied is None or not 0 < step < len(self._last):
            return
        self._departure += applied - self._last[step - 1]
        gain = state @ self._weights - self._start
        if step < len(self._least_gain) and gain < self._least_gain[step]:
            sides = np.array([[self._departure < 0], [self._departure > 0]])
            self._region = np.where(sides, self._region.clip(*self._tried), self._region)

    def bounds(self, step: int, length: int) -> Array:
        """The lowest and highest inputs, (2, length, inputs), from sample `step` on."""
        return self._region.take(step + np.arange(length), axis=1, mode="clip")
