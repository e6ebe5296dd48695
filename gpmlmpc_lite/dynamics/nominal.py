"""The part of a transition that is not learned, to which the GPs add the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..checks import Array, as_array
from ..process import Process

PriorModel = Callable[..., Array]
_NEARBY = 0.2  # In standardised units: how far from its point a Jacobian still serves.
_DIFFERENCE = 0.05  # The step of a finite difference: a stiff model's tangent holds over far less.
_REMEMBERED = 200


@dataclass(frozen=True, eq=False)
class NominalModel:
    """The known map from a point Z = [x, u, d, …] to the next x.

    It is the user's `prior` model if there is one, x itself when the GPs learn `increments`, and
    zero when they learn levels. The prior's Jacobian comes from finite differences, at one call
    for each state and input, so it is computed only at points that are near no recent one.

    Attributes
    ----------
    errors : list of str
        What the prior model has raised lately. Its answer there counts as NaN, which rules out a
        trial plan that goes where it does not apply.
    """

    process: Process
    increments: bool
    prior: PriorModel | None = None
    errors: list[str] = field(default_factory=list, init=False, repr=False)
    _recent: list[tuple[Array, Array]] = field(default_factory=list, init=False, repr=False)

    @cached_property
    def states(self) -> int:
        """S, the number of states that a GP predicts."""
        return len(self.process.known)

    @cached_property
    def inputs(self) -> slice:
        """Where u lies in Z."""
        return slice(self.states, self.states + len(self.process.inputs))

    @cached_property
    def disturbances(self) -> slice:
        """Where d lies in Z."""
        return slice(self.inputs.stop, self.inputs.stop + len(self.process.disturbances))

    @cached_property
    def kept(self) -> float:
        """The factor on x in the map without the prior model: 1 for increments, and else 0."""
        return float(self.increments and self.prior is None)

    def __call__(self, points: Array) -> Array:
        """The map at `points`, (N, D) → (N, S); NaN where a prior model has no finite answer."""
        if self.prior is None:
            return self.kept * points[:, : self.states]
        parts = [points[:, : self.states].copy(), points[:, self.inputs].copy()]
        if self.process.disturbances:
            parts.append(points[:, self.disturbances].copy())
        answers = [self._answer(arguments) for arguments in zip(*parts, strict=True)]
        shape = (len(points), self.states)
        return as_array("what prior returns, point by point,", answers, shape, gaps=True)

    def jacobian(self, points: Array, scale: Array) -> Array:
        """Its derivative, (N, S, D), given the typical `scale` of Z there, (N, D) or (1, D)."""
        jacobian = np.zeros((len(points), self.states, points.shape[1]))
        if self.prior is None:
            jacobian.reshape(len(points), -1)[:, :: points.shape[1] + 1] = self.kept
            return jacobian
        scale, stale = np.broadcast_to(scale, points.shape), np.ones(len(points), dtype=bool)
        if self._recent:
            known = np.array([point for point, _ in self._recent])
            gaps = (points[:, None] - known) / scale[:, None]
            distances = np.abs(gaps[:, :, : self.disturbances.stop]).max(axis=2)
            stale = ~(distances.min(axis=1) < _NEARBY)
            jacobian[:] = [self._recent[i][1] for i in distances.argmin(axis=1)]
        if stale.any():
            jacobian[stale] = self._differences(points[stale], scale[stale])
            pairs = zip(points[stale], jacobian[stale], strict=True)
            self._recent.extend(pair for pair in pairs if np.isfinite(pair[1]).all())
            del self._recent[:-_REMEMBERED]
        return jacobian

    def _differences(self, points: Array, scale: Array) -> Array:
        jacobian, values = np.zeros((len(points), self.states, points.shape[1])), self(points)
        for j in range(self.inputs.stop):
            # Away from the nearer bound, and wide enough to outweigh an ODE solver's error.
            step = _DIFFERENCE * scale[:, j]
            if j >= self.states:
                step[points[:, j] > self.process.bounds[:, j - self.states].mean()] *= -1
            moved = points.copy()
            moved[:, j] += step
            jacobian[:, :, j] = (self(moved) - values) / step[:, None]
        return jacobian

    def _answer(self, arguments: tuple[Array, ...]) -> Array:
        assert self.prior is not None
        unknown = np.full(self.states, np.nan)
        if np.isnan(arguments[0]).any():  # It has failed at an earlier step.
            return unknown
        try:
            answer = self.prior(*arguments)
        except Exception as error:  # The user's code can fail in any way.
            self.errors[:] = [f"{type(error).__name__}: {error}"]
            return unknown
        return np.where(np.isinf(answer), np.nan, answer)
