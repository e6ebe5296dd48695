"""The prior of θ and of the noises, and where the filter's fit starts from."""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..gp.kernel import JITTER, correlation
from ..gp.linalg import inverse_root
from .evidence import FirstGuess
from .model import Dynamics
from .regression import Regression
from .weights import Weights

# The process noise, the sensors' noise, the offset and its drift, and then each weight of the term
# in time: variances as shares of the regression's noise variance.
_FIRST_NOISES = (0.2, 0.4, 1e-3, 1e-6)
_FIRST_EVENT_VARIANCE = 0.02
# The powers of the stride by which those four grow. The faster a plant is sampled, the more of the
# model's error carries over from step to step. Chosen on real logs, whose bands were too narrow.
_WITH_STRIDE = (0, 0, 1, 3)
# The same four for a lab state, as standard deviations: in typical steps, and for the lab's own
# error as a share of what a batch changes.
_LAB_NOISES = (0.03, 0.01, 0.02, 1e-4)
_LAB_AMPLITUDE = 0.2  # of an on-line state's prior, since a whole batch sums the GP's steps
_BALANCE = 0.2  # the share of a lab state's change that each balance may explain
_LEAST_TRAVEL = 2.0  # standard deviations: the change over a batch that a balance is scaled to
_RIDGE = 0.01


def first_guess(
    regression: Regression, model: Dynamics, last: Dynamics | None
) -> tuple[Dynamics, FirstGuess]:
    """The regression's `model`, ready for the filter, and its weights in whitened coordinates.

    A state's coordinates are those of its basis functions, its slopes, its constant, its balances
    if it is a lab state, and its term in time. The `last` model gives the noises their start.
    """
    options, summed, gps = regression.options, regression.summed, model.gps
    (count, size, dims), width = gps.centres.shape, gps.weights.shape[1]
    amplitude = np.where(summed, _LAB_AMPLITUDE, 1.0)
    kernel = amplitude**2 * options.nonlinear
    gps = replace(gps, signal=gps.signal * kernel, explained=gps.explained * kernel[:, None, None])
    roots = np.zeros((count, width, width + dims * summed.any()))
    theta, weights = np.zeros((count, roots.shape[2])), np.zeros((count, width))
    for i, gp in enumerate(regression.gps):
        centres, slopes, used = gp.posterior.centres, np.zeros(dims), len(gp.posterior.centres)
        whiten = inverse_root(correlation(centres, centres, gp.posterior.lengthscales), JITTER)
        if (variances := gp.hyperparameters.slope_variances) is not None:
            slopes[regression.seen] = amplitude[i] * np.sqrt(variances) * gp.scaling.x_scale
        roots[i, :used, :used] = np.sqrt(gps.signal[i]) * whiten.T
        roots[i, size:, size:width] = np.diag([*slopes, gp.scaling.y_scale])
        weights[i, -1] = gp.scaling.y_shift
        if summed[i]:  # Its regression saw nothing but interpolation, so only the mean is kept.
            roots[i, :, width:] = _balances(regression, model, i, roots[i, :, :width])
            continue
        own = np.flatnonzero(roots[i].any(axis=0))
        if options.nonlinear:
            theta[i, own] = np.linalg.solve(
                roots[i][np.ix_(own, own)], (gps.weights - weights)[i, own]
            )
        weights[i] += roots[i] @ theta[i]

    usual = np.outer(np.power(regression.stride, _WITH_STRIDE) * _FIRST_NOISES, gps.noise)
    in_steps = np.multiply(_LAB_NOISES, [1, model.process.steps, 1, 1])
    usual[:, summed] = np.outer(in_steps**2, model.change.diagonal()[summed])
    V, noises = regression.timed_weights(last), usual
    timed = np.outer(_FIRST_EVENT_VARIANCE * gps.noise * ~summed, np.ones(V.shape[1]))
    if last is not None and last.smoothed and last.event_variance.shape == V.shape:
        timed, noises = np.maximum(timed, last.event_variance), last.noises
    variances = np.hstack([roots.any(axis=1), timed])
    model = replace(
        model.with_noises(noises),
        gps=replace(gps, weights=weights),
        weights=Weights(roots, regression.timing, variances > 0, np.empty((0, 0))),
        smoothed=True,
    )
    return model, FirstGuess(np.hstack([theta, V]), variances, usual)


def _balances(regression: Regression, model: Dynamics, state: int, roots: Array) -> Array:
    """The weights, (F, D), with which a lab `state` would change in step with each column of Z.

    Mass and energy balances tie many lab values to what is read on line: crystals gain what the
    solution loses. A sum over the batch cannot find that in a few samples, so each such tie gets a
    coordinate of its own. A filtered input likewise serves a value that only the last samples set.
    `roots`, (F, F), are the state's other coordinates.
    """
    records, nominal = regression.records, model.nominal
    unit = regression.gps[state].scaling.y_scale
    points = records.points
    z = (points - model.gps.shift) / np.maximum(
        points[regression.usable].std(axis=0), model.gps.scale
    )
    pairs = regression.usable[:, :-1] & regression.usable[:, 1:]
    if not pairs.any():
        return np.zeros((len(roots), z.shape[2]))
    features = model.gps.at(points[:, :-1][pairs]).features[state] @ roots / unit
    gram = features.T @ features + _RIDGE * np.eye(len(roots))
    in_step = roots @ np.linalg.solve(gram, features.T @ np.diff(z, axis=1)[pairs])
    travel = np.maximum(np.sqrt(((z[:, -1] - z[:, 0]) ** 2).mean(axis=0)), _LEAST_TRAVEL)
    tied = regression.seen.copy()
    tied[nominal.states : nominal.disturbances.stop] = False
    tied[-1] &= not model.drive.clock
    return in_step * tied * _BALANCE * model.process.steps / travel
