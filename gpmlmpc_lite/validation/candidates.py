"""One fold's forecasts by every candidate, and the choices that such trials support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..dynamics import ModelOptions, fit_dynamics
from ..dynamics.forecast import forecast
from ..process import Batch, Process
from .folds import Fold
from .linear import linear_forecasts


@dataclass(frozen=True, eq=False)
class Trial:
    """Forecasts from N starts, H steps ahead, of S states."""

    origins: Array  # (N, 2): the batch and the sample of each start
    outcomes: Array  # (N, H + 1, S), from the start on
    means: Array  # (candidates, N, H, S)
    deviations: Array  # (candidates, N, H, S), calibrated on the fold's training batches
    own_deviations: Array  # (candidates, N, H, S), before that
    linear: Array  # (orders, N, H, S)

    @classmethod
    def run(
        cls,
        process: Process,
        fold: Fold,
        horizon: int,
        orders: Sequence[int],
        options: ModelOptions,
        seed: int,
    ) -> "Trial":
        """Train and forecast, with each of the `memories`."""
        candidates, results = memories(process, fold.train, horizon, options), {}
        for memory in dict.fromkeys(candidates):
            model = fit_dynamics(process, fold.train, replace(options, memory=memory), seed)
            with np.errstate(over="ignore", invalid="ignore"):  # `errors` counts what diverges
                mean, *variances = forecast(model, options, fold.online_starts, horizon)
                results[memory] = np.array([mean, *np.sqrt(variances)])[:, :, 1:]
        means, deviations, own = np.stack([results[memory] for memory in candidates], axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            linear = linear_forecasts(process, fold, orders, horizon)
        pairs = zip(fold.numbers, fold.starts, strict=True)
        return cls(
            np.array([(number, k) for number, (_, starts) in pairs for k in starts]),
            fold.outcomes(horizon, process),
            means,
            deviations,
            own,
            linear,
        )


def memories(
    process: Process, batches: Sequence[Batch], horizon: int, options: ModelOptions
) -> list[tuple[float, ...]]:
    """The candidates: what `options` fixes, or one without a slow lag and one with."""
    if options.memory is not None:
        return [options.memory]
    quick = short_lags(process, batches)
    return [quick, slow_lag(process, batches, horizon) or quick]


def errors(forecasts: Array, outcomes: Array) -> Array:
    """Absolute errors: NaN where there is no outcome, and infinite where there is no forecast."""
    error = np.abs(np.where(np.isnan(forecasts), np.inf, forecasts) - outcomes[:, 1:])
    return np.where(error > 1e150, np.inf, error)


def average(values: Array) -> Array:
    """The mean over the first axis, leaving out NaN; NaN where nothing is left."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def best(candidates: Sequence[Array], trials: Sequence[Trial]) -> int:
    """The candidate with the least squared error, as a geometric mean over steps and states."""
    outcomes = np.vstack([trial.outcomes for trial in trials])
    squares = [average(errors(each, outcomes) ** 2) for each in np.hstack(candidates)]
    return int(np.argmin([np.nansum(np.log(each + np.finfo(float).tiny)) for each in squares]))
