"""Prediction from one sample, which leaves the batch's offset unknown, and perhaps its past."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import Array, check_choice
from ..identification.noise import CLEARLY
from ..process import Batch
from ..series import at_times, delay
from .estimator import Estimator
from .forecast import look_ahead
from .model import Dynamics
from .options import UncertaintyOptions
from .propagation import propagate
from .records import Records

_MOST_BATCHES = 50  # A sample of this size serves to guess the past.


class Query(NamedTuple):
    """The arguments of `Learner.predict`, as arrays."""

    y: Array
    u: Array
    d: Array
    past: Array | None


def predict(
    model: Dynamics,
    batches: Sequence[Batch],
    options: UncertaintyOptions,
    query: Query,
    method: str | None,
    noise: bool,
    seed: int,
) -> tuple[Array, Array]:
    """The mean and variance, each (N + 1, S), by a `model` that was fitted to `batches`."""
    check_choice("noise", noise, (True, False))
    (y, u, d, past), process, drive = query, model.process, model.drive
    online, x = [process.known.index(name) for name in process.online], model.start.copy()
    x[online] = y
    spread = np.sqrt(model.start_variance + 2 * model.sensor_noise)
    if (
        past is None
        and len(model.weights.timing)
        and (np.abs(x - model.start) < CLEARLY * spread).all()
    ):
        past = u[:0]  # It looks like the start of a batch.
    if past is None:
        step = max(len(model.events), len(model.weights.timing))  # No timed event lies ahead.
        acting = delay(u, drive.delays, u[0]) if len(u) else u
        memory, others = _guess_memory(model, batches, x, np.hstack([acting, d])[:1])
    else:
        # One more row stands for the present, whose own input the memory does not yet hold.
        step, inputs = len(past), np.vstack([past, u, drive.idle])
        rows = drive(inputs, np.zeros((len(inputs), d.shape[1])))[step:]
        acting, memory, others = rows[:-1, : u.shape[1]], rows[0, u.shape[1] + d.shape[1] :], []

    events = at_times(model.events, step + np.arange(len(u)))
    if method is None and model.smoothed:
        estimator = Estimator(model, options)
        estimator.join(x)
        estimator.observe(np.where(np.isin(np.arange(len(x)), online), x, np.nan))
        belief = estimator.belief()
        if not noise:
            belief = replace(belief, covariance=0 * belief.covariance, noise=0 * belief.noise)
        mean, variance = look_ahead(
            model, belief, options, step, drive.continued(acting, d, memory)
        )
        variance[1:] += model.sensor_noise * noise
    else:
        start, plan = model.sensor_noise * bool(noise), np.hstack([acting, d])
        mean, covariance = propagate(
            model,
            np.r_[x, memory],
            start,
            plan,
            method or "taylor",
            noise=noise,
            seed=seed,
            events=events,
        )
        variance = covariance.diagonal(0, 1, 2).copy()
        # Without smoothing there is one noise, the GPs', which holds the sensor's already.
        variance[1:] += start * model.smoothed
    if noise and method != "mean" and len(others):
        own, *paths = (
            model.rollout(x, drive.continued(acting, d, m), events) for m in (memory, *others)
        )
        variance += np.fmin(((np.array(paths) - own) ** 2).sum(axis=0), model.extent**2)
    return mean, variance


def _guess_memory(
    model: Dynamics, batches: Sequence[Batch], x: Array, first: Array
) -> tuple[Array, list[Array]]:
    """The filtered inputs and the clock, given the state `x` and the `first` [u, d] of the plan.

    They are at rest if the recorded state most like `x` comes from the start of a batch. Otherwise
    they are what a linear regression over the recorded samples expects, and the second result holds
    the guesses one standard deviation away along each axis of that regression's error.
    """
    drive, count, known = model.drive, len(x), model.nominal.disturbances.stop
    if not (len(drive.first_memory) and len(first)):
        return drive.first_memory, []
    records = Records.of(model.process, drive, batches[:: -(-len(batches) // _MOST_BATCHES)])
    points, ages = records.points[records.recorded], records.time[records.recorded]
    distances = (((points[:, :count] - x) / model.gps.scale[:count]) ** 2).sum(axis=1)
    if ages[distances.argmin()] < max(drive.lags, default=1):
        return drive.first_memory, []
    centre, scale = points.mean(axis=0), model.gps.scale
    z = (points - centre) / scale
    weights = np.linalg.lstsq(z[:, :known], z[:, known:], rcond=1e-6)[0]
    now = (np.append(x, first) - centre[:known]) / scale[:known]
    guess = centre[known:] + scale[known:] * (now @ weights)
    low, high = np.tile(model.process.bounds, len(drive.lags))
    guess[: len(low)] = guess[: len(low)].clip(low, high)
    _, sizes, axes = np.linalg.svd(z[:, known:] - z[:, :known] @ weights, full_matrices=False)
    return guess, list(guess + scale[known:] * axes * sizes[:, None] / np.sqrt(len(z)))
