"""The one monitor of a running batch: it screens the readings, and names the controller's mode.

normal ⇄ blind       while there is no usable reading
normal ⇄ retreat     when the predictions keep missing, and when they hold again
retreat ⇄ recover    while a limit is violated, or about to be again; the retreat then lasts
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..dynamics import Dynamics
from ..dynamics.estimator import Estimator
from ..identification.noise import CLEARLY
from ..process import Limit
from .screening import Sensors
from .verdict import PATIENCE, limit_deviation

SURPRISED = 4.0  # a mean normalised innovation squared, at which predictions no longer hold
_MISS = 8.0  # standard deviations of the prediction
_WILD_CHANGE = 1.5  # large changes of one step, since a young model's deviations may be too small
_BELIEVED_AT = 3  # the miss in a row at which the fault is the model's, and not the reading's


class _Violation(NamedTuple):
    limit: Limit
    row: Array  # the weights on the states of the quantity that is too high
    amount: float
    clear: bool  # whether the sensors' noise cannot explain it


class Monitor:
    """Watches the filter's innovations through one batch.

    A reading *misses* if it is far from its prediction. It is *wild*, and is set aside, if it is
    also further off than one step can go. At the third miss in a row the readings are believed,
    and the model is not. A sensor is *frozen* if it repeats itself more often than its noise
    allows, or for longer than ever before while the model expects it to move.

    Attributes
    ----------
    mode : "normal", "blind", "retreat" or "recover"
    """

    def __init__(self, model: Dynamics, sensors: Sensors) -> None:
        process = self._process = model.process
        self._sensors, self._columns = sensors, [process.known.index(n) for n in process.online]
        self._last, self._estimate = np.full((2, len(self._columns)), np.nan)
        self._repeats, self._drift, self._misses = np.zeros((3, len(self._columns)))
        self._frozen = np.zeros(len(self._columns), dtype=bool)
        self._hits = PATIENCE  # samples in a row without a miss, since the model was last lost
        self._missed, self._blind = "", False
        deviations = np.zeros(len(process.known))
        deviations[self._columns] = sensors.deviation
        self._watched = [
            (limit, limit.split(process)[0], limit.profile(process.steps))
            for limit in process.limits
            if limit.at != "end" and set(limit.terms) <= set(process.online)
        ]
        self._tolerances = [
            CLEARLY * limit_deviation(process, limit, deviations) for limit, _, _ in self._watched
        ]
        self.mode = "normal"
        self._failed: _Violation | None = None
        self._state = np.full(len(process.known), np.nan)

    @property
    def remedied(self) -> Array | None:
        """The weights on the states, (S,), of the quantity that has needed a recovery."""
        return self._failed.row if self._failed else None

    def screen(self, y: Array, estimator: Estimator) -> tuple[Array, list[str]]:
        """The readings `y`, (measured,), with NaN for those set aside, and the warnings."""
        expected, sensors = estimator.state[self._columns], self._sensors
        self._find_frozen(y, expected)
        read, error = ~np.isnan(y) & ~self._frozen, np.abs(y - expected)
        missed = read & (error > _MISS * np.sqrt(estimator.expected_variance()[self._columns]))
        self._misses = np.where(read, (self._misses + 1) * missed, self._misses)
        jumped = missed & (error > _WILD_CHANGE * sensors.large_change)
        wild = jumped & (self._misses < _BELIEVED_AT)
        believed = jumped & (self._misses == _BELIEVED_AT)
        self._blind = not read.any()
        if (lost := missed & (self._misses >= _BELIEVED_AT)).any():
            self._hits, self._missed = 0, self._process.online[int(lost.argmax())]
        elif not self._blind:
            # A filter that has widened its variance misses less, and is no better for that.
            holding = not missed.any() and estimator.mean_surprise.max() < SURPRISED
            self._hits = self._hits + 1 if holding or self._hits >= PATIENCE else 0

        floor = estimator.model.floor[self._columns]
        negative = read & ~wild & (y < floor - CLEARLY * sensors.deviation)
        warnings = []
        for i in np.flatnonzero(self._frozen | wild | believed | negative):
            name = self._process.online[i]
            reading = f"{name} reads {y[i]:.4g}"
            if self._frozen[i]:
                warnings.append(
                    f"The sensor of {name} seems frozen at {y[i]:.4g}; the model's estimate, "
                    f"{expected[i]:.4g}, stands in for it."
                )
            if wild[i]:
                warnings.append(
                    f"{reading} where {expected[i]:.4g} was expected, and is set aside."
                )
            if believed[i]:
                warnings.append(
                    f"{reading}, and has stayed far from the prediction: it is believed."
                )
            if negative[i]:
                estimator.model.floor[self._columns[i]] = -np.inf
                warnings.append(
                    f"{reading}, so it is no amount that runs out, and may be negative."
                )
            if believed[i] or negative[i]:
                estimator.restart(self._columns[i], y[i])
        return np.where(read & ~wild, y, np.nan), warnings

    def _find_frozen(self, y: Array, expected: Array) -> None:
        sensors, repeated = self._sensors, y == self._last
        self._repeats = (self._repeats + 1) * repeated
        self._drift = np.where(repeated, self._drift + expected - self._estimate, 0.0)
        should_move = np.abs(self._drift) > CLEARLY * np.maximum(
            sensors.resolution, sensors.deviation
        )
        self._frozen = repeated & (
            self._frozen
            | ((self._repeats >= sensors.telling_repeat) & (y != 0))
            | ((self._repeats > np.maximum(sensors.longest_repeat, _BELIEVED_AT)) & should_move)
        )
        self._last = np.where(np.isnan(y), self._last, y)

    def update(self, step: int, state: Array) -> list[str]:
        """Set the mode from the estimate, (S,), that the readings led to. Returns the warnings."""
        self._estimate, warnings = state[self._columns], []
        lost, violation = self._hits < PATIENCE, self._violation(step, state)
        if lost and violation and violation.clear and self._failed is None:
            self._failed = violation
        # Once the model has failed at a limit, the remedy is due as soon as the present trend would
        # violate it. No other limit counts: its remedy could bring the first danger back.
        failed, trend, self._state = self._failed, 2 * state - self._state, state
        if failed and any(
            found and np.array_equal(found.row, failed.row)
            for found in (violation, self._violation(step + 1, trend))
        ):
            self.mode = "recover"
            warnings.append(
                f"The limit on {failed.limit.name} is violated or about to be, and the model has "
                "lost track of the plant. Until it holds again, each input is driven the way that "
                "helped in earlier batches."
            )
        elif self._failed:
            self.mode = "retreat"
            warnings.append(
                "The model failed at a limit earlier, so the controller stays cautious for the "
                "rest of the batch."
            )
        elif lost:
            self.mode = "retreat"
            warnings.append(
                f"The predictions of {self._missed} keep missing, so the controller is cautious "
                "until they hold again."
            )
        else:
            self.mode = "blind" if self._blind else "normal"
        if violation and violation.clear and self.mode != "recover":
            name, amount = violation.limit.name, violation.amount
            warnings.append(f"The limit on {name} is violated by {amount:.3g}.")
        if self._blind:
            warnings.append(
                "There is no usable reading, so the controller goes by its model alone."
            )
        return warnings

    def _violation(self, step: int, state: Array) -> _Violation | None:
        """The limit that `state` violates most, if any."""
        worst, found = 0.0, None
        for (limit, row, profile), tolerance in zip(self._watched, self._tolerances, strict=True):
            low, high = profile[:, min(step, self._process.steps)].tolist()
            value = float(row @ state)
            if (amount := max(low - value, value - high)) > worst * tolerance:
                worst = amount / tolerance
                found = _Violation(limit, np.sign(value - low) * row, amount, worst > 1)
        return found
