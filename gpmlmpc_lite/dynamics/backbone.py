"""The part of a transition that is not learned, to which the GPs add the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..checks import Array, as_array
from ..process import Process

PriorModel = Callable[..., Array]
_RENEWED, _REMEMBERED = 2, 100


@dataclass(frozen=True, eq=False)
class Backbone:
    """The known map from a point Z = [x, memory, u, d] to the next [x, memory].

    For the S states x it is the user's `prior` model if there is one, x itself when the GPs learn
    `increments`, and zero when they learn levels. The memory stands in for states that nobody
    measures: for each time constant τ in `lags` (samples) it holds a low-pass copy of the inputs,
    m ← m + (1 − exp(−1/τ)) (u − m), which starts each batch at the inputs' lower bounds.

    The prior's Jacobian comes from finite differences, at one call for each state and input. Given
    a list for `recent` ones, it is renewed only at the points farthest from them.
    """

    process: Process
    increments: bool
    lags: tuple[float, ...]
    prior: PriorModel | None = None
    recent: list[tuple[Array, Array]] | None = field(default=None, repr=False)

    @cached_property
    def states(self) -> int:
        """S, the number of states that a GP predicts."""
        return len(self.process.known)

    @cached_property
    def size(self) -> int:
        """The length of [x, memory]."""
        return self.states + len(self.lags) * len(self.process.inputs)

    @cached_property
    def inputs(self) -> slice:
        """Where u lies in Z."""
        return slice(self.size, self.size + len(self.process.inputs))

    @cached_property
    def rest(self) -> Array:
        """The memory at the start of a batch."""
        return np.tile(self.process.bounds[0], len(self.lags))

    @cached_property
    def matrix(self) -> Array:
        """The map without the prior model, which is linear: (size, D)."""
        matrix = np.eye(self.size, self.inputs.stop + len(self.process.disturbances))
        matrix[: self.states] *= self.increments and self.prior is None
        identity = np.eye(len(self.process.inputs))
        keep = np.exp(-1 / np.array(self.lags))
        matrix[self.states :, self.states : self.size] = np.kron(np.diag(keep), identity)
        matrix[self.states :, self.inputs] = np.kron(1 - keep[:, None], identity)
        return matrix

    def __call__(self, points: Array) -> Array:
        """The map at `points`, (N, D) → (N, size)."""
        following = points @ self.matrix.T
        if self.prior is not None:
            following[:, : self.states] = self._ask(points)
        return following

    def jacobian(self, points: Array, values: Array, scale: Array) -> Array:
        """Its derivative, (N, size, D), given its `values` and the typical `scale` of Z."""
        jacobian = self.matrix[None].repeat(len(points), axis=0)
        if self.prior is None:
            return jacobian
        if not self.recent:
            jacobian[:, : self.states] = self._differences(points, values, scale)
            if self.recent is not None:
                self._remember(points, jacobian[:, : self.states])
            return jacobian

        def distances() -> Array:
            known = np.array([point for point, _ in self.recent or ()])
            return (((points[:, None] - known) / scale) ** 2).sum(axis=2)

        stale = np.argsort(distances().min(axis=1))[-_RENEWED:]
        self._remember(points[stale], self._differences(points[stale], values[stale], scale))
        jacobian[:, : self.states] = [self.recent[i][1] for i in distances().argmin(axis=1)]
        return jacobian

    def _remember(self, points: Array, jacobians: Array) -> None:
        assert self.recent is not None
        pairs = zip(points.copy(), jacobians.copy(), strict=True)
        self.recent.extend(pair for pair in pairs if np.isfinite(pair[1]).all())
        del self.recent[:-_REMEMBERED]

    def _differences(self, points: Array, values: Array, scale: Array) -> Array:
        """The prior's Jacobian, (N, S, D)."""
        jacobian = np.zeros((len(points), self.states, points.shape[1]))
        for j in np.r_[: self.states, self.inputs]:
            # Away from the nearer bound, and wide enough to outweigh an ODE solver's error.
            step = np.full(len(points), 1e-3 * scale[j])
            if j >= self.size:
                step[points[:, j] > self.process.bounds[:, j - self.size].mean()] *= -1
            moved = points.copy()
            moved[:, j] += step
            jacobian[:, :, j] = (self._ask(moved) - values[:, : self.states]) / step[:, None]
        return jacobian

    def _ask(self, points: Array) -> Array:
        assert self.prior is not None
        parts = [points[:, : self.states].copy(), points[:, self.inputs].copy()]
        if self.process.disturbances:
            parts.append(points[:, self.inputs.stop :].copy())
        answers = [self.prior(*arguments) for arguments in zip(*parts, strict=True)]
        shape = (len(points), self.states)
        finite = [np.where(np.isinf(answer), np.nan, answer) for answer in answers]
        return as_array("what prior returns, point by point,", finite, shape, gaps=True)
