"""The fitted state-space model."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..gp import Hyperparameters
from ..process import Process
from .backbone import Backbone
from .stack import Evaluation, GPStack


@dataclass(frozen=True, eq=False)
class Dynamics:
    """x⁺ = backbone(Z) + GP(Z) + w and y = x + v, with Z = [x, memory, u, d], in the user's units.

    Attributes
    ----------
    backbone : Backbone
        The part that is not learned.
    gps : GPStack
        One sparse GP for each of the S known states.
    process_noise, sensor_noise : (S,) array
        The variances of w and v. Without smoothing the two cannot be told apart, and both are
        the GPs' noise variance.
    smoothed : bool
        Whether the model was fitted to smoothed states, and so suits a Kalman filter.
    change : (S, S) array
        The mean of Δy Δyᵀ over the data, which gives every goal and limit its scale.
    start : (S,) array
        The mean first state of the batches.
    batches : int
        How many batches it was fitted to.
    hyperparameters : tuple of Hyperparameters
        Of each GP; the next fit starts from them.
    """

    backbone: Backbone
    gps: GPStack
    process_noise: Array
    sensor_noise: Array
    smoothed: bool
    change: Array
    start: Array
    batches: int
    hyperparameters: tuple[Hyperparameters, ...]

    @property
    def process(self) -> Process:
        """The process that it models."""
        return self.backbone.process

    def copy(self, spare: int = 0) -> "Dynamics":
        """A model that can learn during a batch without changing this one."""
        return replace(self, backbone=replace(self.backbone, recent=[]), gps=self.gps.copy(spare))

    def step(self, points: Array) -> tuple[Array, Array]:
        """At `points`, (N, D): the next [x, memory], (N, size), and its latent variance, (N, S)."""
        gps = self.gps.at(points)
        following = self.backbone(points)
        following[:, : self.backbone.states] += gps.mean.T
        return following, gps.variance.T

    def linearise(self, points: Array) -> tuple[Array, Array, Evaluation]:
        """The next [x, memory], (N, size); its Jacobian, (N, size, D); and the GPs there."""
        gps = self.gps.at(points)
        following = self.backbone(points)
        jacobian = self.backbone.jacobian(points, following, self.gps.scale)
        following[:, : self.backbone.states] += gps.mean.T
        jacobian[:, : self.backbone.states] += gps.mean_gradient().transpose(1, 0, 2)
        return following, jacobian, gps

    def rollout(self, state: Array, drive: Array) -> Array:
        """The mean alone, (N + 1, size), from `state`, (size,), under [u, d] rows, (N, ·)."""
        states = [state]
        for row in drive:
            states.append(self.step(np.concatenate([states[-1], row])[None])[0][0])
        return np.array(states)

    def typical_change(self, weights: Array) -> Array:
        """The root-mean-square change in one step of each row hᵀx of `weights`, (L, S) → (L,)."""
        return np.sqrt(((weights @ self.change) * weights).sum(axis=1))
