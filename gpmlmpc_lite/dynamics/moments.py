"""The exact mean and covariance of one step of the model from a Gaussian state.

Let the standardised input be z ~ N(m, Σ), and a basis function e(z) = exp(−½ (z − c)ᵀP(z − c)).
A product of two has the same shape, and its precision P and pull p = P(c − m) are the sums of its
factors'. So one Gaussian integral gives every expectation that is needed:

    E[e] = e(m) |I + ΣP|^(−½) exp(½ pᵀG p),     Cov[z, e] = E[e] G p,     G = (I + ΣP)⁻¹ Σ.

Nothing here inverts Σ, which is singular whenever an input is known exactly. The log scale of an
amount that runs out is taken to first order, so for such a model the moments are not quite exact.
"""

import numpy as np

from ..checks import Array
from .model import Dynamics


def match_moments(model: Dynamics, point: Array, covariance: Array) -> tuple[Array, Array]:
    """The mean of the next x, (S,), and its covariance, (S, S).

    `point`, (D,), is the mean of Z = [x, drive], of which only x is uncertain, with
    `covariance`, (S, S). The result holds the GPs' latent variance, and no noise.
    """
    if model.nominal.prior is not None:
        raise ValueError(
            "method='exact' has no closed form for a prior model: use 'taylor' or 'monte_carlo'; "
            "found a learner with a prior"
        )
    gps = model.gps
    count, size, _ = gps.centres.shape
    (z,), (local,) = gps.standardise(point[None])
    scale = local[:count]
    sigma = covariance / np.outer(scale, scale)
    offsets, precision = gps.centres - z, gps.lengthscales**-2.0
    log_basis = -0.5 * (offsets**2 * precision[:, None]).sum(axis=2)
    precision = precision[:, :count]
    pulls = offsets[:, :, :count] * precision[:, None]

    G, log_volume = _tilt(sigma, precision)
    shifts = pulls @ G
    growth = 0.5 * (shifts * pulls).sum(axis=2) - log_volume[:, None]  # log E[e] − log e(m)
    log_expected = log_basis + growth
    expected = np.exp(log_expected)
    with_state = expected[:, :, None] * shifts  # Cov[e, z], (S, M, S)

    def among_basis(a: int) -> Array:
        """Cov[e_a, e_b] for every GP b, (S, M, M)."""
        G, log_volume = _tilt(sigma, precision[a] + precision)
        left, right = pulls[a] @ G, pulls @ G
        rows = 0.5 * (left * pulls[a]).sum(axis=2) - growth[a] - log_volume[:, None]
        columns = 0.5 * (right * pulls).sum(axis=2) - growth
        log_ratio = left @ pulls.mT + rows[:, :, None] + columns[:, None, :]
        # E[e e'] − E[e] E[e'], in a form that neither cancels nor overflows.
        larger = log_expected[a, :, None] + log_expected[:, None, :] + np.maximum(log_ratio, 0)
        return -np.sign(log_ratio) * np.exp(larger) * np.expm1(-np.abs(log_ratio))

    features = np.hstack([expected, np.tile(z, (count, 1)), np.ones((count, 1))])
    following = model.nominal.kept * point[:count] + (features * gps.weights).sum(axis=1)

    # The next mean is `slopes` z + `weights` e + a constant.
    weights, random = gps.weights[:, :size], size + count
    slopes = model.nominal.kept * np.diag(scale) + gps.weights[:, size:random]
    cross = np.einsum("am,ams->as", weights, with_state) @ slopes.T
    result = slopes @ sigma @ slopes.T + cross + cross.T
    for a, quadratic in enumerate(gps.quadratic):
        pairs = among_basis(a)
        result[a] += (weights[a] @ pairs * weights).sum(axis=1)
        spread = np.block([[pairs[a], with_state[a]], [with_state[a].T, sigma]])
        latent = gps.signal[a] + features[a] @ quadratic @ features[a]
        result[a, a] += max(latent + (quadratic[:random, :random] * spread).sum(), 0.0)
    return following, _without_negative_variance(result, scale)


def _tilt(sigma: Array, precision: Array) -> tuple[Array, Array]:
    """G, (S, S, S), and ½ log|I + ΣP|, (S,), for each diagonal P in `precision`, (S, S)."""
    matrix = np.eye(len(sigma)) + sigma * precision[:, None, :]
    return np.asarray(np.linalg.solve(matrix, sigma[None])), 0.5 * np.linalg.slogdet(matrix)[1]


def _without_negative_variance(covariance: Array, scale: Array) -> Array:
    """Remove what rounding left below zero, before later steps amplify it."""
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
    return root @ root.T
