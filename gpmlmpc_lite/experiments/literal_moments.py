"""The paper's prediction over a horizon, with its first and second derivatives written out.

CasADi can derive these itself (`reference.ipopt` does), but then a study with IPOPT takes hours.
One step maps q = [μ, u, v] to ξ⁺ = [μ⁺, v⁺], where v holds the states' variances:

    μ⁺_i = Σ_a w_a k_a(z),    v⁺_i = σ_f² + kᵀ W k + Σ_j (∂μ⁺_i/∂μ_j)² v_j,    z = [μ, u].
"""

from functools import cached_property

import numpy as np

from ..checks import Array
from ..dynamics.stack import GPStack


class Kernels:
    """The squared-exponential GPs of S states over D inputs, in the plant's units."""

    def __init__(self, gps: GPStack) -> None:
        self.count, size, self.dims = gps.centres.shape
        self.centres = gps.shift + gps.scale * gps.centres  # (S, m, D)
        self.precision = (gps.lengthscales * gps.scale) ** -2.0  # (S, D)
        self.weights, self.average = gps.weights[:, :size], gps.weights[:, -1]
        self.signal, self.noise = gps.signal, gps.noise
        self.quadratic = gps.quadratic[:, :size, :size]
        # kᵀWk cancels heavily unless it is summed along W's eigenvectors.
        self.eigenvalues, self.eigenvectors = np.linalg.eigh(self.quadratic)


class Moments:
    """The prediction from the measurement `y`, (S,), under `inputs`, (N, U).

    Attributes
    ----------
    path : (N + 1, 2S) array
        ξ at each step. It starts at the measurement, with the GPs' noise variances.
    """

    def __init__(self, gps: Kernels, y: Array, inputs: Array) -> None:
        self._gps, count = gps, gps.count
        self.path = np.empty((len(inputs) + 1, 2 * count))
        self.path[0] = np.concatenate([y, gps.noise])
        kept = []
        for j, u in enumerate(inputs):
            gap = gps.centres - np.concatenate([self.path[j, :count], u])
            d = gap * gps.precision[:, None]  # ∇ log k
            k = np.exp(-0.5 * np.vecdot(gap, d))
            weighted = gps.weights * k
            slope = (weighted[:, None] @ d)[:, 0]
            image = (k[:, None] @ gps.eigenvectors)[:, 0]
            latent = np.maximum(gps.signal + np.vecdot(image * gps.eigenvalues, image), 0)
            self.path[j + 1, :count] = weighted.sum(axis=1) + gps.average
            self.path[j + 1, count:] = latent + slope[:, :count] ** 2 @ self.path[j, count:]
            kept.append((d, k, slope, image))
        self._d, self._k, self._slope, self._image = map(np.array, zip(*kept, strict=True))

    @cached_property
    def _variance(self) -> Array:
        """v at the start of each step, with zeros for the inputs, (N, 1, D)."""
        count = self._gps.count
        padded = np.zeros((len(self._k), 1, self._gps.dims))
        padded[:, 0, :count] = self.path[:-1, count:]
        return padded

    @cached_property
    def _latent_weights(self) -> Array:
        """2 k ∘ Wk, (N, S, m): the weights with which the latent variance has a mean's slope."""
        gps = self._gps
        return 2 * self._k * (gps.eigenvectors @ (gps.eigenvalues * self._image)[..., None])[..., 0]

    def _second(self, weights: Array) -> Array:
        """Σ_a weights_a (d_a d_aᵀ − Λ⁻¹), (N, S, D, D), which is Σ_a weights_a ∇²k_a / k_a."""
        result, diagonal = (self._d.mT * weights[:, :, None]) @ self._d, np.arange(self._gps.dims)
        result[..., diagonal, diagonal] -= weights.sum(axis=2)[..., None] * self._gps.precision
        return result

    @cached_property
    def _curvature(self) -> Array:
        """∇²μ⁺, (N, S, D, D)."""
        return self._second(self._gps.weights * self._k)

    @cached_property
    def _steps(self) -> Array:
        """∂ξ⁺/∂q, (N, 2S, D + S)."""
        count, dims = self._gps.count, self._gps.dims
        latent = (self._latent_weights[:, :, None] @ self._d)[:, :, 0]
        carried = 2 * (self._curvature @ (self._slope * self._variance)[..., None])[..., 0]
        steps = np.zeros((len(self._k), 2 * count, dims + count))
        steps[:, :count, :dims] = self._slope
        steps[:, count:, :dims] = latent + carried
        steps[:, count:, dims:] = self._slope[..., :count] ** 2
        return steps

    @cached_property
    def _chain(self) -> tuple[Array, Array]:
        """∂q/∂inputs, (N, D + S, N·U), and ∂ξ⁺/∂inputs, (N, 2S, N·U)."""
        count, dims, length = self._gps.count, self._gps.dims, len(self._k)
        width = dims - count
        before = np.zeros((length + 1, dims + count, length * width))
        after = np.empty((length, 2 * count, length * width))
        before[:-1, count:dims] = np.eye(length * width).reshape(length, width, -1)
        for j, step in enumerate(self._steps):
            after[j] = step @ before[j]
            before[j + 1, :count], before[j + 1, dims:] = after[j, :count], after[j, count:]
        return before[:-1], after

    @property
    def jacobian(self) -> Array:
        """The derivative of ``path[1:]`` by the flattened inputs, (N, 2S, N·U)."""
        return self._chain[1]

    def hessian(self, weights: Array) -> Array:
        """The second derivative of Σ `weights` ∘ ``path[1:]`` by the inputs, (N·U, N·U)."""
        gps, count, dims = self._gps, self._gps.count, self._gps.dims
        adjoint, states = weights.copy(), np.r_[:count, dims : dims + count]
        for j in range(len(adjoint) - 1, 0, -1):
            adjoint[j - 1] += (adjoint[j] @ self._steps[j])[states]
        on_mean, on_variance = adjoint[:, :count, None], adjoint[:, count:, None]

        # Every term of the form Σ_a weights_a ∇²k_a / k_a: of μ⁺, of kᵀWk, and of ∇³μ⁺ along r.
        r, weighted = self._slope * self._variance, gps.weights * self._k
        along = (self._d @ r[..., None])[..., 0]
        mixed = on_mean * weighted + on_variance * (self._latent_weights + 2 * weighted * along)
        by_z = self._second(mixed).sum(axis=1)
        # The rest of ∇³μ⁺, and the products of first derivatives.
        cross = (on_variance * gps.precision * r).mT @ self._slope
        features, curvature = self._k[..., None] * self._d, self._curvature
        products = features.mT @ (gps.quadratic @ features)
        products += (curvature * self._variance[:, None]) @ curvature
        by_z += 2 * ((on_variance[..., None] * products).sum(axis=1) - cross - cross.mT)
        by_z_and_v = 2 * (curvature * (on_variance * self._slope)[:, :, None]).sum(axis=1)

        blocks = np.zeros((len(adjoint), dims + count, dims + count))
        blocks[:, :dims, :dims] = by_z
        blocks[:, :dims, dims:] = by_z_and_v[..., :count]
        blocks[:, dims:, :dims] = by_z_and_v[..., :count].mT
        before = self._chain[0]
        return (before.mT @ (blocks @ before)).sum(axis=0)
