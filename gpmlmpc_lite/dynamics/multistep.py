"""Fitting a GP's weights so that its errors do not add up over many steps.

The measured change of a state is y_{k+1} − y_k = f(z_k) + w_k + v_{k+1} − v_k, with process noise
w and sensor noise v. Ordinary regression takes the errors of such targets to be independent, so it
tolerates a bias in f that is small beside v, however far that carries a long plan off. In truth
each v enters twice, with opposite signs, and cancels in a sum of changes: the data know the change
over a whole batch as well as the change over one step. Generalised least squares with the errors'
true covariance, which is tridiagonal, uses that knowledge.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from ..checks import Array
from ..gp import Posterior, SparseGP
from ..gp.kernel import JITTER, correlation
from ..gp.linalg import inverse_root
from ..gp.parameters import Scaling, to_standard_units

_PROCESS_TO_SENSOR = np.logspace(-2, 2, 7)  # the ratios of the two variances to try
_MOST_ROWS = 20_000  # Beyond this the data pin the weights down anyway.


def refit_weights(
    gp: SparseGP,
    scaling: Scaling,
    points: Array,
    changes: Array,
    follows: NDArray[np.bool_],
    sensor_noise: float,
    amplitudes: Sequence[float] = (1.0,),
) -> Posterior:
    """The posterior of `gp`, with its kernel kept, for measured `changes`, (N,), at `points`.

    `follows`, (N,), says which rows begin at the measurement where the row before ends. The
    process noise is the one with the highest marginal likelihood, and so is the factor on the
    weights' prior, among `amplitudes`. If a change is missing, or there are very many, the
    posterior stays as it is.
    """
    if np.isnan(changes).any() or len(changes) > _MOST_ROWS:
        return gp.posterior
    values = to_standard_units(gp.hyperparameters, scaling)
    centres, lengthscales = gp.posterior.centres, values.lengthscales
    size, dims = centres.shape
    z, sensor = (points - scaling.x_shift) / scaling.x_scale, sensor_noise / scaling.y_scale**2

    # Columns: features whose weights are standard normal a priori, and then the target.
    to_weights = np.zeros((size + dims + 1, size + dims + 1))
    whiten = inverse_root(correlation(centres, centres, lengthscales), JITTER)
    to_weights[:size, :size] = np.sqrt(values.signal_variance) * whiten.T
    if values.slope_variances is not None:
        to_weights[size:, size:] = np.diag(np.sqrt([*values.slope_variances, 1.0]))
    features = np.column_stack([correlation(z, centres, lengthscales), z, np.ones(len(z))])
    table = np.column_stack([features @ to_weights, (changes - scaling.y_shift) / scaling.y_scale])
    unexplained = np.maximum(values.signal_variance - (table[:, :size] ** 2).sum(axis=1), 0.0)
    neighbours = -sensor * np.append(follows[1:], False)

    def solve(process: float, amplitude: float) -> tuple[float, Array, Array]:
        """The log marginal likelihood, and the weights' mean p R and covariance RᵀR as p and R."""
        band = cholesky_banded([2 * sensor + process + unexplained, neighbours], lower=True)
        white = dtbtrs(band, table, uplo="L")[0]
        gram = white.T @ white
        root = inverse_root(amplitude**2 * gram[:-1, :-1], 1.0)
        projected = amplitude * root @ gram[:-1, -1]
        volume = np.log(root.diagonal()).sum() - np.log(band[0]).sum()
        return volume - 0.5 * (gram[-1, -1] - projected @ projected), projected, amplitude * root

    tries = [solve(sensor * ratio, size) for ratio in _PROCESS_TO_SENSOR for size in amplitudes]
    _, projected, root = max(tries, key=lambda each: each[0])
    root = root @ to_weights.T
    return replace(gp.posterior, weights=projected @ root, covariance=root.T @ root)
