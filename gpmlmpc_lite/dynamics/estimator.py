"""What is known during a batch: the state, and a model that goes on learning."""

import numpy as np
from scipy.linalg.blas import dgemm

from ..checks import Array
from ..gp.linalg import inverse_root
from ..series import at_times
from .kalman import Filter, Innovation, diagonal_of
from .model import Dynamics
from .options import UncertaintyOptions
from .variance import Belief

_FORGETTING = 0.1  # The running mean of the squared innovations spans about ten samples.
_TOO_SURPRISED = 2.0  # Under a right model, that mean seldom exceeds this.
_REOPENING = 0.003  # of a step's noise variance: small, so that a lone wild reading moves little


class Estimator:
    """Follows one batch with the filter, sample by sample.

    With ``adapt``, each innovation also updates θ and its covariance C by recursive least squares.
    While the innovations stay too large, the offset's variance grows with the excess, so that a
    batch may differ from the others by more than they differed among themselves.
    A model that was fitted to raw readings takes each reading for the state, as in the paper.

    Attributes
    ----------
    model : Dynamics
        Its own copy.
    surprise : (S,) array
        Each state's last normalised innovation squared; NaN where there was no reading.
    mean_surprise : (S,) array
        With ``adapt``, a running mean of that; otherwise 1.
    """

    def __init__(self, model: Dynamics, options: UncertaintyOptions) -> None:
        self.model, self._options, self._count = model.copy(), options, model.nominal.states
        self.surprise, self.mean_surprise = np.full(self._count, np.nan), np.ones(self._count)
        self.join(model.start)

    @property
    def state(self) -> Array:
        """The estimate of x, (S,)."""
        return np.maximum(self._filter.mean[0, : self._count], self.model.floor)

    @property
    def noise(self) -> Array:
        """The variances, (2S,), that a step adds to the state and to the offset.

        With ``adapt`` they are multiplied by the running mean of `surprise`, if that exceeds 1. So
        a filter that keeps missing listens more to its readings, and plans back off further.
        """
        noise = np.array(
            [self.model.process_noise, self.model.drift_variance * self._options.adapt]
        )
        return (noise * np.maximum(self.mean_surprise, 1.0)).ravel()

    def belief(self) -> Belief:
        """Where a plan or a forecast starts."""
        kalman = self._filter
        offset = kalman.mean[0, self._count :].copy()
        return Belief(self.state, offset, kalman.covariance[0], kalman.sensitivity[0], self.noise)

    def join(self, guess: Array) -> None:
        """Begin to follow a batch, from a `guess` of its present state, (S,)."""
        self._filter = Filter(self.model, guess[None])
        self._with_weights: Array | None = None
        if not self._options.adapt:  # The batch is taken to be like the others.
            self._filter.covariance[0, self._count :] = 0.0

    def advance(self, drive: Array, step: int, recorded: bool = True) -> None:
        """Predict the sample after `step`, under `drive`, (D − S,)."""
        time, noise = np.array([step]), self.noise
        noise[: self._count] += self.model.change.diagonal() * (not recorded)
        self._filter.predict(drive[None], time, at_times(self.model.events, time), noise[None])
        self._with_weights = None

    def expected_variance(self) -> Array:
        """The variance, (S,), of the readings about the estimate: X C Xᵀ + P + R."""
        own = self._filter.covariance[0].diagonal()[: self._count] + self.model.sensor_noise
        return own + np.vecdot(
            self._covariance_with_weights(), self._filter.sensitivity[0, : self._count]
        )

    def restart(self, index: int, value: float) -> None:
        """Believe that a state has jumped to `value`, and learn nothing from the jump."""
        kalman = self._filter
        kalman.mean[0, index], kalman.sensitivity[0, index] = value, 0.0
        kalman.covariance[0, index] = kalman.covariance[0, :, index] = 0.0
        kalman.covariance[0, index, index] = self.model.sensor_noise[index]
        self._with_weights = None

    def observe(self, y: Array) -> None:
        """Take in the readings of the known states, (S,), with NaN where there is none."""
        kalman, seen = self._filter, ~np.isnan(y)
        self.surprise = (y - kalman.mean[0, : self._count]) ** 2 / self.expected_variance()
        innovation = kalman.innovation(y[None])
        if self._options.adapt:
            self.mean_surprise[seen] += _FORGETTING * (self.surprise - self.mean_surprise)[seen]
            innovation = self._learn(innovation) if kalman.sensitivity.size else innovation
        kalman.correct(innovation)
        excess = np.maximum(self.mean_surprise - _TOO_SURPRISED, 0.0) * seen
        step_noise = self.model.process_noise + self.model.sensor_noise
        diagonal_of(kalman.covariance)[0, self._count :] += _REOPENING * excess * step_noise
        self._with_weights = None
        if not self.model.smoothed:
            for index in np.flatnonzero(seen).tolist():
                self.restart(index, y[index])

    def _covariance_with_weights(self) -> Array:
        """X C, (S, P): the covariance of x with θ. It is kept, as C is large."""
        if self._with_weights is None:
            self._with_weights = (
                self._filter.sensitivity[0, : self._count] @ self.model.weights.covariance
            )
        return self._with_weights

    def _learn(self, innovation: Innovation) -> Innovation:
        """Condition θ on the innovation, and return what the new θ leaves of it."""
        kalman, model, (error, whiten) = self._filter, self.model, innovation
        X = kalman.sensitivity[0]
        spread = whiten[0] @ self._covariance_with_weights()
        whiten_all = inverse_root(spread @ (whiten[0] @ X[: self._count]).T, 1.0)
        root = whiten_all @ spread
        change = (whiten_all @ whiten[0] @ error[0, :, 0]) @ root
        # C ← C − rootᵀ root, in place.
        dgemm(-1.0, root.T, root.T, 1.0, model.weights.covariance.T, trans_b=True, overwrite_c=True)
        model.move(change)
        if self._options.covariance == "diagonal":
            model.gps.covariance[...] = model.weights.marginals()
        moved = X @ change
        kalman.mean += moved
        return Innovation(error - moved[: self._count, None], whiten)
