"""The GPs of all states, evaluated together as stacked arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..checks import Array
from ..gp import Posterior


@dataclass(frozen=True, eq=False)
class GPStack:
    """S sparse GPs over the same D inputs, in weight-space form.

    With standardised inputs z = (Z − shift) / scale, bumps e_m = exp(−½ |(z − c_m) / ℓ|²) and
    features h = [e, z, 1], of length F = M + D + 1, each GP has, in the units of its target,

        mean = hᵀ weights,      latent variance = signal − eᵀ explained e + hᵀ covariance h.
    """

    shift: Array  # (D,)
    scale: Array  # (D,)
    centres: Array  # (S, M, D)
    lengthscales: Array  # (S, D)
    signal: Array  # (S,)
    noise: Array  # (S,) variance of a target about the GP
    weights: Array  # (S, F)
    explained: Array  # (S, M, M)
    covariance: Array  # (S, F, F)

    @classmethod
    def of(
        cls, gps: Sequence[Posterior], shift: Array, scale: Array, y_shift: Array, y_scale: Array
    ) -> "GPStack":
        """Stack standardised posteriors, and return their targets to the user's units."""
        size, dims = max(len(gp.centres) for gp in gps), len(shift)
        centres = np.zeros((len(gps), size, dims))
        weights = np.zeros((len(gps), size + dims + 1))
        explained = np.zeros((len(gps), size, size))
        covariance = np.zeros((len(gps), size + dims + 1, size + dims + 1))
        for i, gp in enumerate(gps):
            m = len(gp.centres)
            used = np.r_[:m, size : size + dims + 1]
            centres[i, :m] = gp.centres
            weights[i, used] = gp.weights * y_scale[i]
            explained[i, :m, :m] = gp.explained * y_scale[i] ** 2
            covariance[i][np.ix_(used, used)] = gp.covariance * y_scale[i] ** 2
        weights[:, -1] += y_shift
        return cls(
            shift,
            scale,
            centres,
            np.array([gp.lengthscales for gp in gps]),
            np.array([gp.signal_variance for gp in gps]) * y_scale**2,
            np.array([gp.noise_variance for gp in gps]) * y_scale**2,
            weights,
            explained,
            covariance,
        )

    @cached_property
    def quadratic(self) -> Array:
        """W, (S, F, F), such that the latent variance is signal + hᵀ W h."""
        size = self.centres.shape[1]
        matrix = self.covariance.copy()
        matrix[:, :size, :size] -= self.explained
        return matrix

    @cached_property
    def _geometry(self) -> tuple[Array, Array, Array]:
        """1/ℓ², (S, 1, D); [c/ℓ², 1], (S, M, D + 1); log e as a map of [z, 1, z²]."""
        precision = self.lengthscales[:, None, :] ** -2.0
        pulls = self.centres * precision
        offset = -0.5 * (pulls * self.centres).sum(axis=2, keepdims=True)
        exponent = np.concatenate([pulls, offset, np.broadcast_to(-precision / 2, pulls.shape)], 2)
        pulls = np.concatenate([pulls, np.ones_like(offset)], axis=2)
        return precision, pulls, exponent.transpose(0, 2, 1).copy()

    def copy(self) -> "GPStack":
        """A stack that can `absorb` data without changing this one."""
        return replace(self, weights=self.weights.copy(), covariance=self.covariance.copy())

    def at(self, points: Array) -> "Evaluation":
        """The GPs at `points`, (N, D)."""
        return Evaluation(self, points)

    def absorb(self, features: Array, error: Array, noise: Array) -> None:
        """Condition, in place, on one more target for each GP (recursive least squares).

        `features` is h, (S, F); `error`, (S,), is the target less the mean; `noise`, (S,), is its
        variance about hᵀ weights, infinite for a GP that is to learn nothing.
        """
        spread = (self.covariance @ features[:, :, None])[:, :, 0]
        gain = spread / ((spread * features).sum(axis=1) + noise)[:, None]
        self.weights[...] += gain * error[:, None]
        change = gain[:, :, None] * spread[:, None, :]
        quadratic = self.quadratic
        quadratic -= change
        self.covariance[...] -= change

    def loosen(self, variance: Array) -> None:
        """Add `variance`, (S,), in place, to each GP's constant term."""
        self.quadratic[:, -1, -1] += variance
        self.covariance[:, -1, -1] += variance


class Evaluation:
    """A stack's values at N points. Arrays have the GP first, then the point.

    Attributes
    ----------
    mean, variance : (S, N) array
        The variance is the latent one.
    features : (S, N, F) array
    """

    def __init__(self, stack: GPStack, points: Array) -> None:
        self._stack = stack
        precision, _, exponent = stack._geometry
        count, size, dims = stack.centres.shape
        powers = np.ones((len(points), 2 * dims + 1))
        z = powers[:, :dims] = (points - stack.shift) / stack.scale
        powers[:, dims + 1 :] = z * z
        self._bumps = np.exp(powers @ exponent)
        self._pulled = z * precision
        self.features = np.empty((count, len(points), size + dims + 1))
        self.features[:, :, :size] = self._bumps
        self.features[:, :, size:] = powers[:, : dims + 1]
        self.mean = (self.features @ stack.weights[:, :, None])[:, :, 0]
        self._half_slope = self.features @ stack.quadratic
        spread = np.einsum("snf,snf->sn", self._half_slope, self.features)
        self.variance = np.maximum(spread + stack.signal[:, None], 0.0)

    def _gradient(self, coefficients: Array) -> Array:
        """∂(aᵀh)/∂Z, (S, N, D), for fixed coefficients a, (S, N or 1, F)."""
        size = self._bumps.shape[2]
        sums = (coefficients[:, :, :size] * self._bumps) @ self._stack._geometry[1]
        slope = sums[:, :, :-1] - sums[:, :, -1:] * self._pulled + coefficients[:, :, size:-1]
        return slope / self._stack.scale

    def mean_gradient(self) -> Array:
        """∂mean/∂Z, (S, N, D)."""
        return self._gradient(self._stack.weights[:, None, :])

    def variance_gradient(self) -> Array:
        """∂variance/∂Z, (S, N, D)."""
        return 2 * self._gradient(self._half_slope)

    def mean_curvature(self, direction: Array) -> Array:
        """The Hessian of each mean times `direction`; both are (S, N, D)."""
        precision, pulls, _ = self._stack._geometry
        v = direction / self._stack.scale
        extended = np.concatenate([v, -np.einsum("snd,snd->sn", v, self._pulled)[:, :, None]], 2)
        weighted = self._bumps * self._stack.weights[:, None, : pulls.shape[1]]
        sums = (weighted * (extended @ pulls.transpose(0, 2, 1))) @ pulls
        total = weighted.sum(axis=2, keepdims=True)
        product = sums[:, :, :-1] - sums[:, :, -1:] * self._pulled - total * precision * v
        return product / self._stack.scale
