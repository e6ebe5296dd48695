"""Forecasts from points of recorded batches, by the controller's own estimator and variance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..process import Batch
from ..series import at_times, interpolate, measurements
from .estimator import Estimator
from .kalman import trust
from .model import Dynamics
from .options import UncertaintyOptions
from .records import driven
from .variance import Belief, Path
from .weights import Weights

Starts = Sequence[tuple[Batch, NDArray[np.intp]]]  # batches, each with the samples to start from
BAND = 1.959964  # standard deviations on each side of a 95% band
# To bound the work on very long records, the estimator skips what lies further than this many
# samples before a start, unless it needs them to follow a lab state.
_WARM_UP = 1000


class Forecast(NamedTuple):
    """Of the measurements 0 to N steps ahead. Each array is (starts, N + 1, S)."""

    mean: Array
    variance: Array


def drive_along(model: Dynamics, batch: Batch) -> tuple[Array, NDArray[np.bool_]]:
    """A batch's drive, (T, D − S), and whether each step's inputs were all recorded, (T,)."""
    nominal = model.nominal
    return driven(model.drive, batch, model.gps.shift[nominal.states : nominal.disturbances.stop])


def forecast(model: Dynamics, options: UncertaintyOptions, starts: Starts, steps: int) -> Forecast:
    """Forecast `steps` ahead from each of `starts`, whose samples must be in order.

    A forecast uses the batch's inputs, and its measurements up to the start and none later. It is
    NaN from the first missing input on, and throughout if some on-line state has not yet been read.
    """
    return forecasts(model, options, starts, steps, [options.covariance])[0]


def forecasts(
    model: Dynamics, options: UncertaintyOptions, starts: Starts, steps: int, rules: Sequence[str]
) -> list[Forecast]:
    """A `forecast` for each of the `rules` for ``covariance``, from one pass of the estimator."""
    ways = [replace(options, covariance=rule) for rule in rules]
    results = []
    for batch, samples in starts:
        drive, recorded = drive_along(model, batch)
        for k, estimator in zip(samples, follow(model, options, batch, samples), strict=True):
            result = np.full((len(ways), 2, steps + 1, model.nominal.states), np.nan)
            results.append(result)
            if np.isnan(batch.y[max(k - _WARM_UP, 0) : k + 1]).all(axis=0).any():
                continue
            plan = drive[k : k + steps][(~recorded[k : k + steps]).cumsum() == 0]
            learned, belief = estimator.model, estimator.belief()
            for way, rows in zip(ways, result, strict=True):
                if way.covariance != options.covariance:  # It has kept only C up to date.
                    learned.gps.covariance[...] = learned.weights.marginals()
                found = look_ahead(learned, belief, way, k, plan)
                rows[:, : len(plan) + 1] = found.mean, found.variance + model.sensor_noise
    return [Forecast(*each) for each in np.stack(results, axis=2)]


def look_ahead(
    model: Dynamics, belief: Belief, options: UncertaintyOptions, step: int, drive: Array
) -> Forecast:
    """The states' mean and variance, each (N + 1, S), from sample `step` under `drive`, (N, ·).

    They are those of the controller's plan, until the forecast says less than the present state
    does. From there on it fades towards that state, with the extent of the data for its deviation.
    That extent takes in the present state, so that a forecast from far away may come back.
    """
    with np.errstate(all="ignore"):
        # A path has at least one step.
        path = Path(
            model, belief, step, drive if len(drive) else model.gps.shift[None, len(belief.state) :]
        )
        variance = path.spread(options, len(path.times)).of_states(len(drive))
        distance, steps = path.states[: len(drive) + 1] - belief.state, np.arange(len(drive) + 1)
        extent = np.maximum(model.extent, np.abs(belief.state - model.start))
        extent = np.maximum(extent, steps[:, None] * np.sqrt(model.change.diagonal()))
        share = np.minimum.accumulate(trust(distance, variance, extent))
        kept = np.where(share > 0, [share * distance, share**2 * variance], 0.0)
    return Forecast(belief.state + kept[0], kept[1] + (1 - share) * extent**2)


def follow(
    model: Dynamics, options: UncertaintyOptions, batch: Batch, samples: NDArray[np.intp]
) -> Iterator[Estimator]:
    """The estimator as it stands at each of the `samples` of a batch."""
    y, (drive, recorded) = measurements(model.process, batch), drive_along(model, batch)
    estimator, following = Estimator(model, options), 0
    for sample in samples:
        first = following if model.process.lab else max(following, sample - _WARM_UP)
        if first > following:
            estimator = Estimator(model, options)
        try:
            with np.errstate(all="ignore"):
                for k in range(first, sample + 1):
                    if k and not k == first > following:
                        estimator.advance(drive[k - 1], k - 1, recorded[k - 1])
                    estimator.observe(y[k])
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"the model could not follow the batch past sample {k} ({error})"
            ) from None
        following = sample + 1
        yield estimator


def filtered_states(model: Dynamics, batch: Batch) -> Array:
    """The filter's estimate of the states at each sample of a batch, (T + 1, S)."""
    certain = replace(model, weights=Weights.of(np.zeros(model.gps.covariance.shape)))
    estimates = follow(certain, UncertaintyOptions(), batch, np.arange(len(batch.y)))
    return np.array([estimator.state for estimator in estimates])


def replay(model: Dynamics, batch: Batch, stretch: int, start: Array | None = None) -> Array:
    """The states, (T + 1, S), that the model expects under the batch's inputs.

    It begins at `start`, by default the batch's first reading, and again from the readings every
    `stretch` steps. The result is NaN where the model diverges.
    """
    y = measurements(model.process, batch)
    y[0] = np.where(np.isnan(y[0]), model.start, y[0]) if start is None else start
    y, (drive, _) = np.maximum(interpolate(y, model.start), model.floor), drive_along(model, batch)
    path = [y[:1]]
    for k in range(0, len(drive), stretch):
        part = drive[k : k + stretch]
        with np.errstate(all="ignore"):
            path.append(
                model.rollout(y[k], part, at_times(model.events, k + np.arange(len(part))))[1:]
            )
    states = np.vstack(path)
    return np.where(np.isfinite(states), states, np.nan)
