"""The prediction-error fit: the weights that explain the readings best, and the variances too.

Gauss–Newton steps on the filter's likelihood find θ. The evidence, which is the likelihood with θ
integrated out, chooses every variance by MacKay's fixed-point rule: a variance is multiplied by the
sum of squares that it has to explain, over the sum that it would lead one to expect.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..gp.linalg import inverse_root
from .likelihood import Likelihood, likelihood
from .model import Dynamics
from .options import ModelOptions
from .records import Records

_STEP_LENGTHS = (1.0, 0.3, 0.1)
_AMPLITUDE_UPDATES = 4  # for each Gauss–Newton step
_AMPLITUDE_PRIOR = 2.0  # as a number of weights that have shown the first amplitude
_EVENT_TAILS = 1.0  # the degrees of freedom of V's prior, whose heavy tails admit a lone jump
_NEGLIGIBLE = 0.05  # of a step's noise variance: an entry of V with less prior variance is dropped
_NOISE_PRIOR = 0.3  # as a number of errors that have shown the first guess of a noise
_LARGEST_FACTOR = 10.0  # by which one round may change a noise variance
_LEAST_PROCESS_NOISE = 0.05  # of the sensor's, so that the filter never stops listening


@dataclass(frozen=True)
class FirstGuess:
    """Where the fit starts, and what it falls back on where the data say little.

    Attributes
    ----------
    theta : (S, F + G) array
        The model's present weights, in the coordinates of its `Weights`.
    variances : (S, F + G) array
        Their prior variances.
    noises : (4, S) array
        The process noise, the sensors' noise, the offset and its drift.
    """

    theta: Array
    variances: Array
    noises: Array


def maximise_evidence(
    model: Dynamics, records: Records, guess: FirstGuess, rounds: int, options: ModelOptions
) -> Dynamics:
    """`model` with the most probable weights, their covariance, and the variances to match."""
    theta, variances, width = guess.theta, guess.variances, model.weights.roots.shape[2]
    readings, weights = np.maximum((~np.isnan(records.y)).sum(axis=(0, 1)), 1), model.weights
    for number in range(rounds):
        free = variances > 0
        found = likelihood(_with_free(model, free), records, options.multistep)
        if not (np.isfinite(found.cost) or number):
            # The regression has found an unstable model. A random walk is never one.
            model, theta = _moved(model, -theta), 0 * theta
            found = likelihood(_with_free(model, free), records, options.multistep)
        if not np.isfinite(found.cost):
            raise np.linalg.LinAlgError("the Kalman filter broke down")

        variances, used = _amplitudes(model, found, theta, variances, guess.variances)
        step_noise = model.process_noise + model.sensor_noise
        variances[:, width:] *= variances[:, width:] > _NEGLIGIBLE * step_noise[:, None]
        best, covariance = _posterior(found, free, theta, variances)
        weights = replace(weights, free=variances > 0, covariance=covariance)
        for length in _STEP_LENGTHS:
            tried = np.where(weights.free, theta + length * (best - theta), 0.0)
            moved = _moved(model, tried - theta)
            there = likelihood(_with_free(moved, np.zeros_like(free)), records)
            rise = there.cost + _penalty(tried, variances) - found.cost - _penalty(theta, variances)
            if rise < 1:  # The step ignores how θ moves the gain, so it may lose a trifle.
                model, theta, found = moved, tried, there
                break
        model = model.with_noises(_noises(model, found, guess.noises, 1 - used / readings))

    gps, kernel = model.gps, variances[:, 0]
    explained, marginals = gps.explained * kernel[:, None, None], weights.marginals()
    gps = replace(gps, signal=gps.signal * kernel, explained=explained, covariance=marginals)
    return replace(model, gps=gps, weights=weights, event_variance=variances[:, width:])


def _with_free(model: Dynamics, free: NDArray[np.bool_]) -> Dynamics:
    return replace(model, weights=replace(model.weights, free=free))


def _moved(model: Dynamics, change: Array) -> Dynamics:
    """A copy of `model`, with `change`, (S, F + G), added to its weights."""
    moved = replace(
        _with_free(model, np.ones(change.shape, dtype=bool)).copy(), nominal=model.nominal
    )
    moved.move(change.ravel())
    return moved


def _penalty(theta: Array, variances: Array) -> float:
    """−2 log of the prior density of θ, up to a constant."""
    return float((theta[variances > 0] ** 2 / variances[variances > 0]).sum())


def _posterior(
    found: Likelihood, free: NDArray[np.bool_], theta: Array, variances: Array
) -> tuple[Array, Array]:
    """The mean of θ, (S, F + G), and C, if the predictions were linear in θ."""
    kept = variances[free] > 0
    information, root = found.information[kept], np.sqrt(variances[free][kept])
    factor = inverse_root(root[:, None] * information[:, kept] * root, 1.0) * root
    covariance, mean = factor.T @ factor, np.zeros(theta.shape)
    mean[variances > 0] = covariance @ (found.gradient[kept] + information @ theta[free])
    return mean, covariance


def _amplitudes(
    model: Dynamics, found: Likelihood, theta: Array, variances: Array, first: Array
) -> tuple[Array, Array]:
    """The prior variances that the evidence favours, and how many weights each state's data fix.

    Each state is taken alone, with the other states' weights held where they are. Its basis
    functions share one amplitude, its slopes another, and each balance has its own. So has each
    entry of V, which is drawn towards that of the others. `first` holds the first variances.
    """
    size, (features, width) = model.gps.centres.shape[1], model.weights.roots.shape[1:]
    groups = [
        slice(size),
        slice(size, features - 1),
        *(slice(j, j + 1) for j in range(features, width)),
    ]
    free = variances > 0
    variances, counts = variances.copy(), np.zeros(len(free))
    ends = np.cumsum(free.sum(axis=1))
    for i, (own, prior) in enumerate(zip(free, variances, strict=True)):
        block = slice(ends[i] - own.sum(), ends[i])
        information = found.information[block, block]
        pull = found.gradient[block] + information @ theta[i, own]
        squares, used = np.zeros((2, len(own)))
        timed = own & (np.arange(len(own)) >= width)
        for _ in range(_AMPLITUDE_UPDATES):
            root = np.sqrt(prior[own])
            factor = inverse_root(root[:, None] * information * root, 1.0)
            # In units of its prior: each weight's square, and the share of it that the data fix.
            squares[own] = (factor.T @ (factor @ (root * pull))) ** 2
            used[own] = np.maximum(1 - (factor**2).sum(axis=0), 1e-12)
            for group in groups:
                if (usual := first[i, group].sum()) > 0:
                    explained = _AMPLITUDE_PRIOR + prior[group].sum() / usual * squares[group].sum()
                    expected = _AMPLITUDE_PRIOR + used[group].sum()
                    prior[group] = first[i, group] * explained / expected
            if timed.any():
                shared = (
                    np.exp(np.log(prior[timed]).mean()) * squares[timed].sum() / used[timed].sum()
                )
                explained = _EVENT_TAILS * shared + prior[timed] * squares[timed]
                prior[timed] = np.maximum(
                    explained / (_EVENT_TAILS + used[timed]), 1e-6 * prior[timed]
                )
        counts[i] = used.sum()
    return variances, counts


def _noises(model: Dynamics, found: Likelihood, usual: Array, unspent: Array) -> Array:
    """The four noise variances, (4, S), moved towards those that the evidence favours.

    Fitting the weights has used up some of the readings, and `unspent`, (S,), is the share left.
    """
    explained, expected = found.scores * model.noises
    explained += _NOISE_PRIOR * usual / model.noises
    factors = explained / (expected * np.maximum(unspent, 0.0) + _NOISE_PRIOR)
    noises = model.noises * factors.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
    online = ~np.isin(model.process.known, model.process.lab)
    noises[0] = np.maximum(noises[0], _LEAST_PROCESS_NOISE * noises[1] * online)
    return noises
