"""The verdict on a batch: whether it was safe, what it achieved, and whether it beat another.

Batches are compared as an engineer would compare them: from the same start, and over the same time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..dynamics import Dynamics
from ..dynamics.forecast import replay
from ..identification.noise import CLEARLY, sensor_deviations
from ..process import Batch, Goal, Limit, Maximize, Process, Track
from ..series import interpolate, measurements

PATIENCE = 5  # samples in a row, before a state of affairs counts as lasting, or as over
_CLEAR_DIFFERENCE = 2.0  # standard deviations of the difference between two batches' results
_FALLEN = 0.1  # of its range: a quantity that ends this far below its peak does not pile up
_METERING = 1e-3  # of an input's range, which stands in for the noise of a limit on inputs


@dataclass(frozen=True)
class Verdict:
    """What the readings show of one batch's limits."""

    safety: str  # "safe", "unsafe" or "unknown"
    margin: float  # the least distance to a limit, in standard deviations; negative beyond one
    violations: tuple[tuple[Limit, float], ...]  # with the amount, in the limit's own units
    unobserved: tuple[Limit, ...]


class Comparison(NamedTuple):
    """One batch against another."""

    finished: bool  # whether its result is known
    gain: float  # positive if it is better; infinite if only its result is known
    noise: float  # the gain that the sensors' noise could explain

    @property
    def clear(self) -> bool:
        """Whether both results are known, and differ by more than noise."""
        return bool(self.noise < abs(self.gain) < np.inf)


def limit_deviation(process: Process, limit: Limit, sensors: Array) -> float:
    """The standard deviation of a limited quantity's reading, given the `sensors`' own, (S,)."""
    on_states, on_inputs = limit.split(process)
    metering = _METERING * np.ptp(process.bounds, axis=0)
    return (
        float(np.linalg.norm([*on_states * sensors, *on_inputs * metering])) + np.finfo(float).tiny
    )


class Judge:
    """Judges `batches`, from which the wild readings have been taken out, against `goals`.

    Attributes
    ----------
    sensors : (S,) array
        The standard deviation of each sensor, which owes nothing to the model: a poor model must
        not widen the tolerance.
    verdicts : list of Verdict
    sign : float
        1 if a larger result is better, and −1 if a smaller one is.
    """

    def __init__(self, model: Dynamics, goals: Sequence[Goal], batches: Sequence[Batch]) -> None:
        self.model, self.batches, self._goals, process = model, batches, goals, model.process
        self._readings = [measurements(process, batch) for batch in batches]
        self.sensors = sensor_deviations(self._readings)
        self._lab = np.isin(process.known, process.lab)
        self._y = [self._filled(y[: process.steps + 1]) for y in self._readings]
        self._u = [interpolate(b.u[: process.steps], process.bounds[0]) for b in batches]
        self._averaged = [self._is_level(goal) for goal in goals]
        self.sign = -1.0 if len(goals) == 1 and isinstance(goals[0], Track) else 1.0
        self.verdicts = [self._verdict(number) for number in range(len(batches))]

    def _filled(self, y: Array) -> Array:
        first = np.where(np.isnan(y[0]), self.model.start, y[0])
        return interpolate(np.vstack([first, y[1:]]), first)

    def _observed(self, number: int, quantity: Goal | Limit) -> bool:
        """Whether the readings show `quantity` where it counts in a batch.

        A sensor may miss a few samples in a row. The lab must have sampled the end, or for a
        quantity that counts throughout, some time after the start.
        """
        used = quantity.split(self.model.process)[0] != 0
        missing = np.isnan(self._readings[number][1 : len(self._y[number])])
        at_end = quantity.at == "end" or isinstance(quantity, Maximize)
        lab, online = missing[:, used & self._lab], missing[:, used & ~self._lab].sum(axis=1) > 0
        gaps = _run_lengths(online)
        longest = gaps[-1] if at_end else gaps.max()
        unsampled = lab[-1] if at_end else lab.all(axis=0)
        return bool(longest < min(PATIENCE, len(online)) and not unsampled.any())

    def _verdict(self, number: int) -> Verdict:
        process, y, u = self.model.process, self._y[number], self._u[number]
        missing = np.isnan(self._readings[number][1 : len(y)])
        margin, violations, unobserved = np.inf, [], []
        for limit in process.limits:
            excess = limit.excess(process, y, u)
            read = missing[:, limit.split(process)[0] != 0].sum(axis=1) == 0
            if limit.at == "end" and self._observed(number, limit):
                read[-1] = True
            worst = float(excess[read].max(initial=-np.inf))
            deviation = limit_deviation(process, limit, self.sensors)
            if not limit.each_sample or worst > CLEARLY * deviation:  # It is meant to be met.
                margin = min(margin, -worst / deviation)
            if worst > CLEARLY * deviation:
                violations.append((limit, worst))
            elif not self._observed(number, limit):
                unobserved.append(limit)
        safety = "unsafe" if violations else "unknown" if unobserved else "safe"
        return Verdict(safety, margin, tuple(violations), tuple(unobserved))

    def has_result(self, number: int) -> bool:
        """Whether the readings that the goals need are there."""
        return all(self._observed(number, goal) for goal in self._goals)

    def result(self, number: int, states: Array | None = None) -> float:
        """A batch's result as measured, or if its states had been `states`, (T + 1, S)."""
        y = self._y[number] if states is None else states
        return self._result(y, self._u[number][: len(y) - 1])[0]

    def compare(self, number: int, other: int) -> Comparison:
        """Batch `number` against batch `other`, had that begun from the same start.

        A batch that stopped early has finished if it had made what the longer one made in all.
        The two are then compared at the time when it stopped, so that the quicker is the better.
        """
        y, u, theirs = self._y[number], self._u[number], self._from_start(other, self._y[number][0])
        if not self.has_result(number):
            return Comparison(False, np.nan, np.nan)
        if number == other:
            return Comparison(len(u) == self.model.process.steps, np.nan, np.nan)
        if not self.has_result(other):  # Nothing shows that a shorter batch was not aborted.
            finished = len(y) >= len(theirs)
            return Comparison(finished, np.inf if finished else np.nan, np.nan)
        shorter, longer = sorted([y, theirs], key=len)
        if len(shorter) < len(longer) and not self._as_far(shorter, longer):
            return (
                Comparison(False, np.nan, np.nan)
                if shorter is y
                else Comparison(True, np.inf, np.nan)
            )
        steps = len(shorter) - 1
        ours, noise = self._result(y[: steps + 1], u[:steps])
        gain = self.sign * (ours - self._result(theirs[: steps + 1], self._u[other][:steps])[0])
        return Comparison(True, gain, _CLEAR_DIFFERENCE * np.sqrt(2) * noise)

    def _from_start(self, number: int, start: Array) -> Array:
        """A batch's states, moved by what the model says that another `start` would change."""
        y = self._y[number]
        differs = np.abs(start - y[0]) > CLEARLY * self.sensors
        if not differs.any():
            return y
        batch, firsts = self.batches[number], (np.where(differs, start, y[0]), y[0])
        moved, own = (replay(self.model, batch, len(batch.u), first)[: len(y)] for first in firsts)
        return y + np.nan_to_num(moved - own)

    def _as_far(self, shorter: Array, longer: Array) -> bool:
        """Whether every quantity to maximise got as far in `shorter`, to within its last step."""
        process = self.model.process
        rows = [goal.split(process)[0] for goal in self._goals if isinstance(goal, Maximize)]
        overshoot = np.abs(longer[-1] - longer[-2]) + _CLEAR_DIFFERENCE * np.sqrt(2) * self.sensors
        return bool(rows) and all(
            g.any() and g @ (longer[-1] - shorter[-1]) <= np.abs(g) @ overshoot for g in rows
        )

    def _is_level(self, goal: Goal) -> bool:
        """Whether a goal keeps a quantity high throughout, unlike a product, which piles up."""
        on_states, on_inputs = goal.split(self.model.process)
        if isinstance(goal, Track) or goal.at == "end" or on_inputs.any():
            return False
        series = [y @ on_states for y in self._y]
        return bool(np.mean([v.max() - v[-1] > _FALLEN * np.ptp(v) for v in series]) >= 0.5)

    def _result(self, y: Array, u: Array) -> tuple[float, float]:
        """The result of the steps `u`, and the standard deviation that the noise gives it."""
        process, total, variance = self.model.process, 0.0, 0.0
        for goal, average in zip(self._goals, self._averaged, strict=True):
            value = goal.values(process, y, u)[1:].mean() if average else goal.result(process, y, u)
            spread = float(np.linalg.norm(goal.split(process)[0] * self.sensors))
            samples = 1 if goal.at == "end" else len(u)
            if average or isinstance(goal, Track):
                spread /= np.sqrt(samples)
            elif goal.split(process)[1].any():
                spread *= np.sqrt(samples)
            if len(self._goals) == 1:
                return float(value), spread
            unit = self.model.typical_step(goal)
            if isinstance(goal, Track):
                value, spread = -samples * value**2 / unit, 2 * samples * value * spread / unit
            total += goal.weight * value / unit
            variance += (goal.weight * spread / unit) ** 2
        return total, float(np.sqrt(variance))


def _run_lengths(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each entry, how many in a row up to it are true."""
    index = np.arange(1, len(flags) + 1)
    return index - np.maximum.accumulate(np.where(flags, 0, index))
