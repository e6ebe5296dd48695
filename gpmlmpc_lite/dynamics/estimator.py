"""What is known during a batch: the state, and a model that goes on learning."""

import numpy as np

from ..checks import Array
from .model import Dynamics

_SPARE_CENTRES = 20  # For each GP, to be placed where the batch leaves the earlier data.
_DRIFT = 0.02  # The variance that a GP's constant gains each step, as a share of the process noise.
_INFLATION_GAIN = 0.1


class Estimator:
    """Follows one batch, sample by sample.

    With a smoothed model it is an extended Kalman filter. Otherwise the state is the last
    measurement, as in the paper. Either way a missing measurement leaves the prediction in place.
    With `adapt`, each transition also updates the GPs' weights, and their constant terms may
    drift, which takes up what makes this batch differ from the earlier ones.

    Attributes
    ----------
    model : Dynamics
        With `adapt`, its own copy.
    state : (size,) array
        The estimate of [x, memory].
    covariance : (S, S) array
    inflation : (S,) array
        With `adapt`, a running mean of each squared prediction error over its predicted variance.
    """

    def __init__(self, model: Dynamics, *, adapt: bool = False) -> None:
        self.model = model.copy(_SPARE_CENTRES) if adapt else model
        self.adapt = adapt
        count = model.backbone.states
        self.state = np.concatenate([model.start, model.backbone.rest])
        self.covariance = np.diag(model.sensor_noise + model.process_noise)
        self._eye = np.eye(count)
        self._features: Array | None = None
        self._started = False
        self.inflation = np.ones(count)
        if adapt:
            self.model.gps.loosen(model.process_noise)

    def needs_prediction(self, y: Array) -> bool:
        """Whether `advance` leaves anything that observing `y`, (S,), would not overwrite."""
        model = self.model
        return bool(self.adapt or model.smoothed or model.backbone.lags or np.isnan(y).any())

    def advance(self, drive: Array) -> None:
        """Predict the next sample under `drive` = [u, d]."""
        model, count = self.model, len(self._eye)
        following, jacobian, gps = model.linearise(np.concatenate([self.state, drive])[None])
        if not np.isfinite(jacobian.sum() + following.sum()):
            self._started = False  # A prior model has failed: trust the next measurement alone.
            return
        A = jacobian[0, :count, :count]
        self.state = following[0]
        self.covariance = A @ self.covariance @ A.T + self._eye * (
            gps.variance[:, 0] + model.process_noise
        )
        self._features, self._started = gps.features[:, 0], True

    def observe(self, y: Array) -> None:
        """Take in a measurement of the known states, (S,), with NaN where there is none."""
        model, count = self.model, len(self._eye)
        seen = ~np.isnan(y)
        error = np.where(seen, y - self.state[:count], 0.0)
        if self.adapt and self._features is not None:
            gps, h = model.gps, self._features
            total = self.covariance.diagonal() + model.sensor_noise
            self.inflation += _INFLATION_GAIN * seen * (error**2 / total - self.inflation)
            gps.absorb(h, error, seen)
            gps.loosen(_DRIFT * model.process_noise)
        if model.smoothed and self._started:
            P = self.covariance
            spread = np.sqrt(P.diagonal() + model.sensor_noise)
            unit = seen / spread  # Scaled, and with the missing rows and columns cut out.
            inverse = np.linalg.inv(P * unit * unit[:, None] * (1 - self._eye) + self._eye)
            gain = P @ (inverse * unit * unit[:, None])
            keep = self._eye - gain
            self.state[:count] += gain @ error
            self.covariance = keep @ P @ keep.T + (gain * model.sensor_noise) @ gain.T
        else:
            self.state[:count] += error
            self.covariance = self._eye * np.where(
                seen, model.sensor_noise, self.covariance.diagonal()
            )
        self._features = None
