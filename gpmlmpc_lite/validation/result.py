"""The scores of a validation, and what they say."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, as_count
from ..dynamics.forecast import BAND
from ..process import Process
from .durations import duration

_LEAST_COVERAGE = 0.85
_CLEARLY = 1.05  # a smaller ratio of errors counts as a tie
_WIDEST = 2.0  # times the band that the errors of persistence would give


def errors(forecasts: Array, outcomes: Array) -> Array:
    """Absolute errors: NaN where there is no outcome, and infinite where there is no forecast."""
    return np.abs(np.where(np.isnan(forecasts), np.inf, forecasts) - outcomes[:, 1:])


def average(values: Array) -> Array:
    """The mean over the first axis, leaving out NaN; NaN where nothing is left."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Forecasts of left-out data from N starts, up to H samples ahead, of S known states.

    Errors are against measurements, so they cannot fall below the sensor's noise.

    Attributes
    ----------
    process : Process
    memory : tuple of float
        The time constants, in samples, of both models' filtered inputs, as in ``Recipe(memory=)``.
    linear_order : int
        The order of the linear model: its states and its filtered inputs, counted together.
    tried : (2, inputs + disturbances) array
        The least and the greatest value of each in the training data.
    notes : tuple of str
        Why the scores may be too kind, and what they leave out.
    origins : (N, 2) array
        The batch and the sample of each start.
    outcomes : (N, H + 1, S) array
        What was measured, from the start on. At the start, a lab state has its latest sample.
    mean, deviation, linear : (N, H, S) array
        The model's forecasts, their standard deviations, and the linear model's forecasts.
    own_deviation : (N, H, S) array
        `deviation` if the errors of different steps and states were independent, which is the
        paper's rule, ``Recipe(covariance="diagonal")``.
    """

    process: Process
    memory: tuple[float, ...]
    linear_order: int
    tried: Array
    notes: tuple[str, ...]
    origins: Array
    outcomes: Array
    mean: Array
    deviation: Array
    linear: Array
    own_deviation: Array

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self.cautions])

    @property
    def horizon(self) -> int:
        """H, in samples."""
        return self.mean.shape[1]

    @property
    def unmoved(self) -> list[str]:
        """The inputs and disturbances that never moved in the training data."""
        names = (*self.process.inputs, *self.process.disturbances)
        return [n for n, (low, high) in zip(names, self.tried.T, strict=True) if low == high]

    def scores(self, batch: int | None = None) -> dict[str, Array]:
        """Each score at 1 to H samples ahead, (H, S), over all batches or for one.

        ``model``, ``linear`` and ``persistence`` (the last measurement, held) are root-mean-square
        errors. ``coverage`` is the share of outcomes within the model's 95% band, and
        ``forecasts`` counts the outcomes.
        """
        rows = slice(None) if batch is None else self.origins[:, 0] == batch
        outcomes = self.outcomes[rows]
        error = errors(self.mean[rows], outcomes)
        within = np.where(np.isnan(error), np.nan, error <= BAND * self.deviation[rows])
        return {
            "model": np.sqrt(average(error**2)),
            "linear": np.sqrt(average(errors(self.linear[rows], outcomes) ** 2)),
            "persistence": np.sqrt(average(errors(outcomes[:, :1], outcomes) ** 2)),
            "coverage": average(within),
            "forecasts": (~np.isnan(error)).sum(axis=0),
        }

    def table(self, *steps: int, batch: int | None = None) -> list[dict[str, Any]]:
        """A row of `scores` for each state at each of `steps` ahead; by default 1 and H."""
        for step in steps:
            if as_count("steps", step) > self.horizon:
                raise ValueError(f"steps must be at most the horizon, {self.horizon}; found {step}")
        scores = self.scores(batch)
        return [
            {"state": state, "steps": step, "seconds": step * self.process.dt}
            | {name: values[step - 1, i].item() for name, values in scores.items()}
            for step in steps or sorted({1, self.horizon})
            for i, state in enumerate(self.process.known)
        ]

    def worst(self, batch: int | None = None) -> int:
        """The start, of all or of one batch's, whose forecast strays furthest.

        States are compared by their errors as multiples of the greatest RMSE of persistence.
        Only the longest forecasts compete, and not those that a gap or the batch's end cuts short.
        """
        scale = np.fmax.reduce(self.scores()["persistence"])
        error = errors(self.mean, self.outcomes) / np.where(scale > 0, scale, np.nan)
        rows = np.flatnonzero((self.origins[:, 0] == batch) | (batch is None))
        if not len(rows):
            raise ValueError(
                f"batch must be the number of a batch that was forecast; found {batch!r}"
            )
        lengths = (~np.isnan(self.outcomes[rows, 1:])).any(axis=2) * np.arange(1, self.horizon + 1)
        rows = rows[lengths.max(axis=1) == lengths.max()]
        return int(rows[np.fmax.reduce(error[rows], (1, 2), initial=0).argmax()])

    @property
    def linear_is_enough(self) -> bool:
        """Whether, at the horizon, the linear model beats persistence and the GP adds nothing.

        The first must hold for some state, and the second for all.
        """
        return bool(self._wins("linear", "persistence") and not self._wins("model", "linear"))

    def _wins(self, method: str, rival: str) -> int:
        """For how many states `method` clearly errs less than `rival`, at the horizon."""
        scores = self.scores()
        return int((_CLEARLY * scores[method][-1] < scores[rival][-1]).sum())

    @property
    def verdict(self) -> str:
        """A sentence on the forecasts at the horizon, and one if a linear model is enough."""
        verdict = (
            f"{duration(self.horizon * self.process.dt)} ahead, on data that it had not seen, the "
            f"model beats persistence for {self._wins('model', 'persistence')} of "
            f"{len(self.process.known)} states, and a linear model for "
            f"{self._wins('model', 'linear')}."
        )
        if self.linear_is_enough:
            verdict += " A linear model is enough for these data: use Recipe(nonlinear=False)."
        return verdict

    @property
    def cautions(self) -> list[str]:
        """Every reason found not to trust the model."""
        found = list(self.notes)
        found += [f"{name} never moved, so its effect is unknown." for name in self.unmoved]
        scored = ~np.isnan(self.outcomes[:, -1])
        widths = 2 * BAND * np.sqrt(average(np.where(scored, self.deviation[:, -1], np.nan) ** 2))
        spans = np.fmax.reduce(self.outcomes, (0, 1)) - np.fmin.reduce(self.outcomes, (0, 1))
        rows = self.table(self.horizon)
        for row, width, span in zip(rows, widths, spans, strict=True):
            ahead = f"{row['state']}, {duration(row['seconds'])} ahead:"
            if not row["forecasts"] and row["state"] in self.process.lab:
                found.append(f"{ahead} no lab sample ends an unbroken stretch this long.")
            elif not row["forecasts"]:
                found.append(f"{ahead} no unbroken stretch of data is this long.")
            elif row["persistence"] == 0:
                found.append(f"{row['state']} never changed, so there was nothing to forecast.")
            elif _CLEARLY * row["model"] >= row["persistence"]:
                found.append(f"{ahead} the model is no better than holding the last value.")
            elif row["model"] > _CLEARLY * row["linear"]:
                found.append(f"{ahead} a linear model does better.")
            if row["coverage"] < _LEAST_COVERAGE:
                found.append(f"{ahead} the 95% band holds only {row['coverage']:.0%} of the time.")
            if row["persistence"] > 0 and width > min(
                span, _WIDEST * 2 * BAND * row["persistence"]
            ):
                found.append(
                    f"{ahead} the 95% band is too wide to be of use. Its RMS width is {width:.3g}, "
                    f"where all measurements span {span:.3g} and holding the last value errs by "
                    f"{row['persistence']:.3g}. Try a shorter horizon (--horizon), or more batches."
                )
        return found
