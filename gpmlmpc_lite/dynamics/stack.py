"""The GPs of all states, evaluated together as stacked arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..gp import Scaling, SparseGP
from ..identification.log_scales import warp


@dataclass(frozen=True, eq=False)
class GPStack:
    """S sparse GPs over the same D inputs, in weight-space form.

    With standardised inputs z = (warp(Z) − shift) / scale, basis functions
    e_m = exp(−½ |(z − c_m) / ℓ|²) and features h = [e, z, 1], of length F = M + D + 1, each GP has,
    in the units of its target,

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
    knees: Array  # (S,) of the warp, which is the identity where they are infinite
    sources: NDArray[np.intp]  # (D,) the column that each equals in a steady state; −1 for a clock

    @classmethod
    def of(
        cls,
        gps: Sequence[SparseGP],
        seen: NDArray[np.bool_],
        scaling: Scaling,
        knees: Array,
        sources: NDArray[np.intp],
    ) -> "GPStack":
        """Stack GPs that were fitted to the columns `seen`, (D,), and are flat along the others.

        `scaling` gives the shift and scale of all D inputs.
        """
        count, size, dims = len(gps), max(len(gp.posterior.centres) for gp in gps), len(seen)
        stack = cls(
            scaling.x_shift,
            scaling.x_scale,
            np.zeros((count, size, dims)),
            np.full((count, dims), np.inf),
            np.zeros(count),
            np.zeros(count),
            np.zeros((count, size + dims + 1)),
            np.zeros((count, size, size)),
            np.zeros((count, size + dims + 1, size + dims + 1)),
            knees,
            sources,
        )
        for i, gp in enumerate(gps):
            found, unit, m = gp.posterior, gp.scaling.y_scale, len(gp.posterior.centres)
            used = np.r_[:m, size + np.flatnonzero(seen), size + dims]
            stack.centres[i][:m, seen], stack.lengthscales[i, seen] = (
                found.centres,
                found.lengthscales,
            )
            stack.signal[i] = found.signal_variance * unit**2
            stack.noise[i] = found.noise_variance * unit**2
            stack.weights[i, used] = found.weights * unit
            stack.weights[i, -1] += gp.scaling.y_shift
            stack.explained[i, :m, :m] = found.explained * unit**2
            stack.covariance[i][np.ix_(used, used)] = found.covariance * unit**2
        return stack

    @cached_property
    def warped(self) -> bool:
        """Whether any state has a knee."""
        return bool(np.isfinite(self.knees).any())

    def standardise(self, points: Array) -> tuple[Array, Array]:
        """z at `points`, (N, D), and the local scale dZ/dz, (N, D) or (1, D)."""
        if not self.warped:
            return (points - self.shift) / self.scale, self.scale[None]
        local, count = np.tile(self.scale, (len(points), 1)), len(self.knees)
        local[:, :count] *= np.hypot(1.0, points[:, :count] / self.knees)
        return (warp(points, self.knees) - self.shift) / self.scale, local

    @property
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

    @cached_property
    def _pull_products(self) -> Array:
        """The states' rows of (c/ℓ²)(c/ℓ²)ᵀ for each centre, (S, M, S·D)."""
        pulls = self._geometry[1][:, :, :-1]
        return (pulls[:, :, : len(pulls), None] * pulls[:, :, None]).reshape(*pulls.shape[:2], -1)

    @cached_property
    def log_basis(self) -> Array:
        """log e of all GPs, side by side, as a map of [z, 1, z²]: (2 D + 1, S·M)."""
        return np.hstack(list(self._geometry[2]))

    def copy(self, spare: int = 0) -> "GPStack":
        """A stack that can learn without changing this one. `spare` has no effect."""
        return replace(self, weights=self.weights.copy(), covariance=self.covariance.copy())

    def at(self, points: Array) -> "Evaluation":
        """The GPs at `points`, (N, D). Missing last columns take their steady values."""
        if points.shape[1] < len(self.sources):
            points = np.where(self.sources < 0, self.shift, points[:, self.sources])
        return Evaluation(self, points)

    def absorb(
        self, features: Array, error: Array, seen: Array, least_noise: Array | float = 0.0
    ) -> None:
        """Condition each GP alone, in place, on one more target (recursive least squares).

        `features` is h at the new point, (S, F); `error`, (S,), is the target less the mean; only
        the GPs in `seen`, (S,), learn. The noise is the GP's own, or `least_noise` if that is
        more, plus what the inducing points cannot explain there.
        """
        basis = features[:, : self.centres.shape[1]]
        unexplained = self.signal - np.einsum("sm,smn,sn->s", basis, self.explained, basis)
        noise = np.maximum(self.noise, least_noise) + np.maximum(unexplained, 0.0)
        spread = (self.covariance @ features[:, :, None])[:, :, 0]
        gain = spread * (seen / (np.vecdot(spread, features) + noise))[:, None]
        self.weights[...] += gain * error[:, None]
        self.covariance[...] -= gain[:, :, None] * spread[:, None, :]

    def loosen(self, variance: Array) -> None:
        """Add `variance`, (S,), in place, to each GP's constant term."""
        self.covariance[:, -1, -1] += variance


class Evaluation:
    """A stack's values at N points. Arrays have the GP first, then the point.

    Attributes
    ----------
    mean : (S, N) array
    features : (S, N, F) array
    scale : (N, D) or (1, D) array
        dZ/dz at the points.
    """

    def __init__(self, stack: GPStack, points: Array) -> None:
        # At these sizes NumPy's time goes into calls and strided broadcasts, not arithmetic.
        self._stack = stack
        precision, _, exponent = stack._geometry
        count, size, dims = stack.centres.shape
        powers = np.empty((len(points), 2 * dims + 1))
        self._points, (z, self.scale) = points, stack.standardise(points)
        powers[:, :dims], powers[:, dims], powers[:, dims + 1 :] = z, 1.0, z * z
        self._basis = np.exp(powers @ exponent)
        self._pulled = z * precision
        self.features = np.empty((count, len(points), size + dims + 1))
        self.features[:, :, :size] = self._basis
        self.features[:, :, size:] = powers[:, : dims + 1]
        self.mean = (self.features @ stack.weights[:, :, None])[:, :, 0]

    @property
    def variance(self) -> Array:
        """The latent variance, (S, N): what the weights leave uncertain, plus `unexplained`."""
        spread = np.vecdot(self.features @ self._stack.quadratic, self.features)
        return np.maximum(spread + self._stack.signal[:, None], 0.0)

    @property
    def unexplained(self) -> Array:
        """The prior variance, (S, N), that no choice of the weights can express at the points."""
        explained = np.vecdot(self._basis @ self._stack.explained, self._basis)
        return np.maximum(self._stack.signal[:, None] - explained, 0.0)

    def _slope(self, terms: Array) -> tuple[Array, Array]:
        """Of the sum of weighted basis functions, (S, N, M): its slope in z, and its value."""
        sums = terms @ self._stack._geometry[1]
        total = sums[:, :, -1:]
        return sums[:, :, :-1] - total * self._pulled, total

    @cached_property
    def _mean_terms(self) -> tuple[Array, Array, Array]:
        """The weighted basis functions and their `_slope`, for the derivatives of the mean."""
        weighted = self._basis * self._stack.weights[:, None, : self._basis.shape[2]]
        return weighted, *self._slope(weighted)

    def mean_gradient(self) -> Array:
        """∂mean/∂Z, (S, N, D)."""
        linear = self._stack.weights[:, None, self._basis.shape[2] : -1]
        return (self._mean_terms[1] + linear) / self.scale

    def variance_gradient(self) -> Array:
        """∂variance/∂Z, (S, N, D)."""
        size, half = self._basis.shape[2], self.features @ self._stack.quadratic
        slope, _ = self._slope(half[:, :, :size] * self._basis)
        return (slope + half[:, :, size:-1]) * (2 / self.scale)

    def unexplained_gradient(self) -> Array:
        """∂unexplained/∂Z, (S, N, D)."""
        slope, _ = self._slope((self._basis @ self._stack.explained) * self._basis)
        return slope * (-2 / self.scale)

    def feature_gradient(self, weights: Array, shares: Array) -> Array:
        """Σ_i shares_i ∂(h_iᵀ weights_i)/∂Z, (N, R, D), for R sets of weights at once.

        `weights` is (S, R, F), and `shares` is (N, R, S).
        """
        count, length, size = self._basis.shape
        pulls, pulled = self._stack._geometry[1][:, :, :-1], self._pulled
        # ∂e_m/∂z = e_m (c_m − z)/ℓ². The sum over the GPs and their basis functions is one product.
        terms = shares.repeat(size, axis=2)
        terms *= weights[:, :, :size].transpose(1, 0, 2).reshape(-1, count * size)
        terms *= self._basis.transpose(1, 0, 2).reshape(length, 1, -1)
        totals = (self._basis @ weights[:, :, :size].mT).transpose(1, 2, 0) * shares
        slope = terms @ pulls.reshape(count * size, -1) - totals @ pulled.transpose(1, 0, 2)
        linear = shares.transpose(1, 0, 2) @ weights[:, :, size:-1].transpose(1, 0, 2)
        return (slope + linear.transpose(1, 0, 2)) / self.scale[:, None]

    def _warp_curvature(self) -> Array:
        """What the warp's second derivative adds to the diagonal of each Hessian, (S, N, S)."""
        knees = self._stack.knees
        x = self._points[:, : len(knees)]
        return -self.mean_gradient()[:, :, : len(knees)] * x / (knees**2 + x**2)

    def mean_hessian(self) -> Array:
        """The states' rows of each mean's Hessian, (S, N, S, D)."""
        stack, q = self._stack, self._pulled
        count, length, dims = q.shape
        weighted, slope, total = self._mean_terms
        # Σ_m w_m (p_m − q)(p_m − q)ᵀ, expanded so that the sum over centres is one product.
        second = (weighted @ stack._pull_products).reshape(count, length, count, dims)
        half = slope + 0.5 * total * q
        factors = np.concatenate([half, q, half], axis=2).reshape(count, length, 3, dims)
        second -= factors[:, :, :2, :count].mT @ factors[:, :, 1:]
        flat = second.reshape(count, length, -1)
        flat[:, :, :: dims + 1] -= total * stack._geometry[0][:, :, :count]
        second /= self.scale[:, :count, None] * self.scale[:, None]
        if stack.warped:
            flat[:, :, :: dims + 1] += self._warp_curvature()
        return second
