"""The fitted state-space model."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..gp import Hyperparameters
from ..process import Goal, Limit, Process
from .drive import Drive
from .errors import ErrorModel
from .nominal import NominalModel
from .rollout import roll_out
from .stack import Evaluation, GPStack
from .weights import Weights

_NOISES = ("process_noise", "sensor_noise", "offset_variance", "drift_variance")


@dataclass(frozen=True, eq=False)
class Dynamics:
    """x⁺ = nominal(Z) + W h(Z) + V b(k) + offset + w and y = x + v, in the user's units.

    Z = [x, drive] holds the S known states and what `Drive` makes of the inputs. The weights
    θ = (W, V) are Gaussian. The offset is what makes one batch differ from the others: it is drawn
    anew for each, and may drift.

    Attributes
    ----------
    nominal : NominalModel
        The part that is not learned.
    drive : Drive
    gps : GPStack
        W h(Z): one sparse GP for each state.
    events : (·, S) array
        V b(k): what happens at each step of every batch, whatever the state; zero beyond its end.
        It is no part of `step`, which knows no time.
    weights : Weights
        The uncertainty of θ.
    process_noise, sensor_noise : (S,) array
        The variances of w and v. Without smoothing the two cannot be told apart, and both are
        the GPs' noise variance.
    offset_variance, drift_variance : (S,) array
        Of a new batch's offset, and of its change in one step.
    event_variance : (S, G) array
        The prior variance of each entry of V, from which the next fit starts.
    smoothed : bool
        Whether it was fitted by the Kalman filter, and not to raw one-step targets.
    floor : (S,) array
        The lowest value of each state: zero for an amount that runs out, and else −inf.
    change : (S, S) array
        The mean of Δy Δyᵀ over the data, which gives every goal and limit its scale.
    extent : (S,) array
        The range of each state in the data.
    start, start_variance : (S,) array
        The mean and variance of the batches' first readings.
    batches : int
        How many batches it was fitted to.
    hyperparameters : tuple of Hyperparameters
        Of each GP; the next fit starts from them.
    """

    nominal: NominalModel
    drive: Drive
    gps: GPStack
    events: Array
    weights: Weights
    process_noise: Array
    sensor_noise: Array
    offset_variance: Array
    drift_variance: Array
    event_variance: Array
    smoothed: bool
    floor: Array
    change: Array
    extent: Array
    start: Array
    start_variance: Array
    batches: int
    hyperparameters: tuple[Hyperparameters, ...]

    @property
    def process(self) -> Process:
        """The process that it models."""
        return self.nominal.process

    @property
    def noises(self) -> Array:
        """The variances, (4, S), of w, of v, of the offset and of its drift."""
        return np.array([getattr(self, name) for name in _NOISES])

    def with_noises(self, noises: Array) -> "Dynamics":
        """The model with other `noises`."""
        return replace(self, **dict(zip(_NOISES, noises, strict=True)))

    @property
    def errors(self) -> ErrorModel:
        """The offset's variances, as release 0.2 named them."""
        return ErrorModel(self.offset_variance, self.drift_variance, 0 * self.process_noise)

    def copy(self, spare: int = 0) -> "Dynamics":
        """A model that can learn during a batch without changing this one."""
        weights = replace(self.weights, covariance=self.weights.covariance.copy())
        missing = max(len(weights.timing) - len(self.events), 0)
        events, nominal = np.pad(self.events, ((0, missing), (0, 0))), replace(self.nominal)
        return replace(
            self,
            nominal=nominal,
            gps=self.gps.copy(),
            events=events,
            weights=weights,
            floor=self.floor.copy(),
        )

    def move(self, change: Array) -> None:
        """Add `change`, (P,), to θ, in place."""
        of_gps, of_events = self.weights.expand(change[None])
        self.gps.weights[...] += of_gps[:, 0]
        self.events[: len(self.weights.timing)] += self.weights.sparse_timing @ of_events[:, 0].T

    def step(self, points: Array) -> tuple[Array, Array]:
        """At `points`, (N, D): the next x and its latent variance, each (N, S).

        Points may end after [x, u, d]. The inputs are then taken to have been held for long.
        """
        gps = self.gps.at(points)
        return self.nominal(points) + gps.mean.T, gps.variance.T

    def jacobian(self, points: Array) -> tuple[Array, Evaluation]:
        """The Jacobian of `step` at `points`, (N, S, D), and the GPs there."""
        gps = self.gps.at(points)
        given, slopes = points.shape[1], gps.mean_gradient().transpose(1, 0, 2)
        if given < slopes.shape[2]:
            slopes = slopes @ (self.gps.sources[:, None] == np.arange(given))
        jacobian = self.nominal.jacobian(points, gps.scale[:, :given])
        jacobian += slopes
        return jacobian, gps

    def linearise(self, points: Array) -> tuple[Array, Array, Evaluation]:
        """The next x, (N, S); its Jacobian, (N, S, D); and the GPs there."""
        jacobian, gps = self.jacobian(points)
        return self.nominal(points) + gps.mean.T, jacobian, gps

    def rollout(self, state: Array, drive: Array, added: Array) -> Array:
        """The mean, (N + 1, S), from `state` under `drive`, with `added`, (N, S), at each step."""
        return roll_out(self.nominal, self.gps, self.floor, state, drive, added)

    def typical_step(self, quantity: Goal | Limit) -> float:
        """How much a goal's or a limit's quantity typically changes in a step, in its own units."""
        on_states, on_inputs = quantity.split(self.process)
        of_inputs = np.abs(on_inputs) @ np.ptp(self.process.bounds, axis=0) / 2
        return float(np.sqrt(on_states @ self.change @ on_states + of_inputs**2))
