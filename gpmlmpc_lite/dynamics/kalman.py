"""The one extended Kalman filter, which fits the model, follows a batch and starts every plan.

Its state is s = [x, offset], of length 2S. For given weights θ it has the mean ŝ and the
covariance P, and the filter also carries X = ∂ŝ/∂θ:

    predict    ŝ ← f(ŝ),       P ← A P Aᵀ + Q,     X ← A X + ∂f/∂θ,
    correct    ŝ ← ŝ + K e,    P ← (I − K H) P,    X ← (I − K H) X,

where A = ∂f/∂s, e is the innovation, and H picks the states that were read. A leading axis runs
several batches side by side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from .model import Dynamics

_FURTHEST = 5.0  # extents of the data that a prediction may move before it counts as lost


class Innovation(NamedTuple):
    """The readings less their prediction, with zeros where there is no reading."""

    error: Array  # (B, S, 1) e
    whiten: Array  # (B, S, S) L⁻¹, where L Lᵀ = H P Hᵀ + R is the covariance of e for given θ


def transition(slopes: Array) -> Array:
    """A, (N, 2S, 2S), from ∂x⁺/∂x, (N, S, S): the offset adds to x, and stays as it is."""
    length, count, _ = slopes.shape
    A = np.zeros((length, 2 * count, 2 * count))
    A[:, count:, count:] = A[:, :count, count:] = np.eye(count)
    A[:, :count, :count] = slopes
    return A


def diagonal_of(matrices: Array) -> Array:
    """A writable view of the diagonals of contiguous `matrices`, (N, n, n) → (N, n)."""
    return matrices.reshape(len(matrices), -1)[:, :: matrices.shape[-1] + 1]


def trust(distance: Array, variance: Array, extent: Array) -> Array:
    """The weight, from 0 to 1, that a prediction keeps against the last value that was read.

    A model that is unstable somewhere can run off where no reading holds it. Once a prediction's
    deviation exceeds the `extent` of the data, or its `distance` from the last reading several
    times that, it says less than the last reading does, and it fades towards that reading.
    """
    share = extent**2 / np.maximum(variance + (distance / _FURTHEST) ** 2, extent**2)
    return np.where(share > 0, share, 0.0)  # NaN, after an overflow, gets no weight.


class Filter:
    """The estimates of B batches, from a first guess of their states, (B, S).

    Attributes
    ----------
    mean : (B, 2S) array
    covariance : (B, 2S, 2S) array
    sensitivity : (B, 2S, P) array
    """

    def __init__(self, model: Dynamics, first: Array) -> None:
        self.model, count = model, model.nominal.states
        # A batch may start anywhere, and its first reading says where. A lab value comes too late
        # for that, so a lab state starts where it usually does.
        usual = np.maximum(model.start_variance - model.sensor_noise, 0.0)
        lab = np.isin(model.process.known, model.process.lab)
        variances = np.concatenate([np.where(lab, usual, model.extent**2), model.offset_variance])
        self.mean = np.hstack([first, np.zeros(first.shape)])
        self.covariance = np.tile(np.diag(variances), (len(first), 1, 1))
        self.sensitivity = np.zeros((len(first), 2 * count, model.weights.free.sum()))
        self._last_read, self._online, self._identity = first.copy(), ~lab, np.eye(2 * count)

    def predict(self, drive: Array, times: NDArray[np.intp], events: Array, noise: Array) -> Array:
        """Advance by one step, under `drive`, (B, D − S), at the samples `times`. Returns A.

        `events`, (B, S), is the term in time, and `noise`, (B, 2S), holds the variances in Q other
        than the part of the GPs that their weights cannot express.
        """
        model, count = self.model, self.model.nominal.states
        x, offset = self.mean[:, :count], self.mean[:, count:]
        np.maximum(x, model.floor, out=x)
        following, jacobian, gps = model.linearise(np.concatenate([x, drive], axis=1))
        A = transition(jacobian[:, :, :count])
        if (
            model.nominal.prior is not None
            and (failed := np.isnan(A.sum((1, 2)) + following.sum(1))).any()
        ):
            following[failed], A[failed], noise = x[failed], self._identity, noise.copy()
            noise[failed, :count] = model.extent**2  # The next reading is all there is to go by.
        x[:] = following + events + offset
        self.covariance = A @ self.covariance @ A.mT
        variances = diagonal_of(self.covariance)
        variances += noise
        variances[:, :count] += gps.unexplained.T
        if self.sensitivity.size:
            self.sensitivity = A @ self.sensitivity
            self.sensitivity[:, *model.weights.places] += model.weights.features(
                gps.features, times
            )
        return A

    def innovation(self, y: Array) -> Innovation:
        """For the readings `y`, (B, S), in which NaN marks a missing one."""
        count, seen = y.shape[1], ~np.isnan(y)
        spread = self.covariance[:, :count, :count] * (seen[:, None] & seen[:, :, None])
        diagonal_of(spread)[...] += np.where(seen, self.model.sensor_noise, 1.0)
        whiten = np.linalg.inv(np.linalg.cholesky(spread)) * seen[:, None]
        return Innovation(np.where(seen, y - self.mean[:, :count], 0.0)[:, :, None], whiten)

    def correct(self, innovation: Innovation) -> tuple[Array, Array]:
        """Take in the readings. Returns the gain K, (B, 2S, S), and I − K H."""
        error, whiten = innovation
        count = error.shape[1]
        K = self.covariance[:, :, :count] @ whiten.mT @ whiten
        kept = self._identity - K @ self._identity[:count]
        self.mean += (K @ error)[:, :, 0]
        # Joseph's form stays positive semidefinite under rounding, which (I − K H) P does not.
        self.covariance = kept @ self.covariance @ kept.mT + (K * self.model.sensor_noise) @ K.mT
        unread = (whiten.diagonal(0, 1, 2) == 0) & self._online
        if unread.any():
            kept[:, :count] *= self._restrain(unread)[:, :, None]
        np.copyto(self._last_read, self.mean[:, :count], where=~unread)
        if self.sensitivity.size:
            self.sensitivity = kept @ self.sensitivity
        return K, kept

    def _restrain(self, unread: NDArray[np.bool_]) -> Array:
        """Keep the states that were not read from running off. Returns their `trust`, (B, S)."""
        count, extent = unread.shape[1], self.model.extent
        distance, variances = self.mean[:, :count] - self._last_read, diagonal_of(self.covariance)
        share = np.where(unread, trust(distance, variances[:, :count], extent), 1.0)
        self.mean[:, :count] -= (1 - share) * distance
        self.covariance[:, :count] *= share[:, :, None]
        self.covariance[:, :, :count] *= share[:, None]
        variances[:, :count] += (1 - share) * extent**2
        return share
