"""What the exact and the sparse GP share: checks, units and the order of a fit."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_count, check_choice
from .kernel import blocks
from .parameters import (
    Hyperparameters,
    Prior,
    Scaling,
    is_constant,
    scaling_of,
    to_standard_units,
    to_user_units,
)

_LARGEST = 1e100  # so that variances do not overflow


def _check_kind(name: str, value: Any, kind: type) -> None:
    if value is not None and not isinstance(value, kind):
        raise ValueError(f"{name} must be a {kind.__name__} or None; found {value!r}")


class Regressor(ABC):
    """A GP in the user's units. Subclasses work in standardised ones."""

    def __init__(
        self, seed: int, prior: Prior | None, trainer: str, iterations: int | None
    ) -> None:
        _check_kind("prior", prior, Prior)
        check_choice("trainer", trainer, ("native", "gpy"))
        self._seed = as_count("seed", seed, at_least=0)
        self._prior = prior or Prior()
        self._trainer = trainer
        self._iterations = (
            None if iterations is None else as_count("iterations", iterations, at_least=0)
        )
        self._scaling: Scaling | None = None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        scaling: Scaling | None = None,
        start: Hyperparameters | None = None,
    ) -> Self:
        """Learn the hyperparameters, and condition on the data.

        Parameters
        ----------
        X : (n, d) array
        y : (n,) array
            Inputs and targets, in any units.
        scaling : Scaling, optional
            By default, the data's means and standard deviations; a constant input, which has
            none, then draws a warning.
        start : Hyperparameters, optional
            Where the search begins, such as an earlier fit's. With `iterations=0` they are used
            as they are.
        """
        X = as_array("X", X, ("rows", "inputs"))
        if not X.size:
            raise ValueError(f"X must have at least one row and one column; found {X.shape}")
        y = as_array("y", y, (len(X),))
        for name, values in (("X", X), ("y", y)):
            if (largest := max(values.max(), -values.min())) >= _LARGEST:
                raise ValueError(f"{name} must stay below {_LARGEST:g} in size; found {largest:g}")
        _check_kind("scaling", scaling, Scaling)
        _check_kind("start", start, Hyperparameters)
        if scaling is None:
            scaling = scaling_of(X, y)
            if constant := np.flatnonzero(is_constant(X)).tolist():
                message = f"X is constant in columns {constant}: nothing can be learned about them"
                warnings.warn(message, stacklevel=2)
        _check_inputs("scaling", len(scaling.x_shift), X)
        if start is not None:
            _check_inputs("start", len(start.lengthscales), X)
            start = to_standard_units(start, scaling)
        X -= scaling.x_shift
        X /= scaling.x_scale
        self._values, evidence = self._fit(X, (y - scaling.y_shift) / scaling.y_scale, start)
        self._evidence = evidence - len(y) * float(np.log(scaling.y_scale))
        self._scaling = scaling
        return self

    def predict(self, X: ArrayLike, noise: bool = False) -> tuple[Array, Array]:
        """The mean and variance, each (n,), at the inputs `X`, (n, d).

        The variance is the function's own. With `noise=True` it is a new measurement's.
        """
        scaling = self.scaling
        X = as_array("X", X, ("rows", len(scaling.x_shift)))
        check_choice("noise", noise, (True, False))
        mean, variance = np.empty((2, len(X)))
        for rows in blocks(len(X)):
            z = (X[rows] - scaling.x_shift) / scaling.x_scale
            mean[rows], variance[rows] = self._predict(z)
        if noise:
            variance += self._values.noise_variance
        return scaling.y_shift + scaling.y_scale * mean, scaling.y_scale**2 * variance

    @property
    def scaling(self) -> Scaling:
        """The change of units that the fit used."""
        return self._require_fit()

    @property
    def hyperparameters(self) -> Hyperparameters:
        """The fitted hyperparameters, in the units of the data."""
        scaling = self.scaling
        return to_user_units(self._values, scaling)

    def _require_fit(self) -> Scaling:
        if self._scaling is None:
            raise ValueError("the GP must be fitted first; found no call of fit(X, y)")
        return self._scaling

    @abstractmethod
    def _fit(
        self, z: Array, y: Array, start: Hyperparameters | None
    ) -> tuple[Hyperparameters, float]:
        """Train and condition; return the hyperparameters and the log evidence."""

    @abstractmethod
    def _predict(self, z: Array) -> tuple[Array, Array]:
        """The mean and the latent variance."""


def _check_inputs(name: str, inputs: int, X: Array) -> None:
    if inputs != X.shape[1]:
        raise ValueError(f"{name} must be for {X.shape[1]} inputs, as X is; found {inputs}")


def subset(rows: int, most: int, rng: np.random.Generator) -> Any:
    """An index that picks at most `most` of `rows` rows."""
    return slice(None) if rows <= most else np.sort(rng.choice(rows, most, replace=False))
