"""What describes a GP apart from its data: hyperparameters, their priors, and the scaling."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_number, settle


def _positive(name: str, value: Any, shape: tuple[int | str, ...]) -> Array:
    array = as_array(name, value, shape)
    if (array <= 0).any():
        raise ValueError(f"{name} must be above 0; found {array.min():g}")
    return array


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """The settings of a kernel, in the units of the data.

    Attributes
    ----------
    lengthscales : (d,) array
        How far each input must move for the function to change appreciably.
    signal_variance, noise_variance : float
        The prior variance of the squared-exponential part, and the variance of the noise.
    inducing : (m, d) array or None
        The inducing points of a sparse GP.
    slope_variances : (d,) array or None
        The prior variance of the slope along each input, if the kernel has a linear part.
    """

    lengthscales: Array
    signal_variance: float
    noise_variance: float
    inducing: Array | None = None
    slope_variances: Array | None = None

    def __post_init__(self) -> None:
        settle(
            self,
            lengthscales=_positive("lengthscales", self.lengthscales, ("inputs",)),
            signal_variance=as_number("signal_variance", self.signal_variance, above=0),
            noise_variance=as_number("noise_variance", self.noise_variance, above=0),
        )
        dims = len(self.lengthscales)
        if self.inducing is not None:
            points = as_array("inducing", self.inducing, ("points", dims))
            if not len(points):
                raise ValueError("inducing must hold at least one point; found none")
            settle(self, inducing=points)
        if self.slope_variances is not None:
            slopes = _positive("slope_variances", self.slope_variances, (dims,))
            settle(self, slope_variances=slopes)


@dataclass(frozen=True, eq=False)
class Scaling:
    """The change to standardised units: z = (x − x_shift) / x_scale, and likewise for y.

    `x_shift` and `x_scale` have shape (d,). `y_shift` is also the GP's prior mean.
    """

    x_shift: Array
    x_scale: Array
    y_shift: float
    y_scale: float

    def __post_init__(self) -> None:
        shift = as_array("x_shift", self.x_shift, ("inputs",))
        settle(
            self,
            x_shift=shift,
            x_scale=_positive("x_scale", self.x_scale, shift.shape),
            y_shift=as_number("y_shift", self.y_shift),
            y_scale=as_number("y_scale", self.y_scale, above=0),
        )


def is_constant(values: Array) -> Any:
    """For each column, whether it varies by no more than rounding error."""
    low, high = values.min(axis=0), values.max(axis=0)
    return high - low <= 1e-14 * np.maximum(np.abs(low), np.abs(high))


def scaling_of(X: Array, y: Array) -> Scaling:
    """The data's means and standard deviations; what is constant gets a scale of 1."""
    x_scale = np.where(is_constant(X), 1.0, X.std(axis=0))
    return Scaling(X.mean(axis=0), x_scale, y.mean(), 1.0 if is_constant(y) else y.std())


def to_standard_units(values: Hyperparameters, scaling: Scaling) -> Hyperparameters:
    """`values` as they apply to standardised data."""
    x_scale = scaling.x_scale
    return _converted(values, 1 / x_scale, -scaling.x_shift / x_scale, 1 / scaling.y_scale)


def to_user_units(values: Hyperparameters, scaling: Scaling) -> Hyperparameters:
    """The inverse of `to_standard_units`."""
    return _converted(values, scaling.x_scale, scaling.x_shift, scaling.y_scale)


def _converted(
    values: Hyperparameters, x_factor: Array, x_offset: Array, y_factor: float
) -> Hyperparameters:
    points, slopes = values.inducing, values.slope_variances
    return Hyperparameters(
        values.lengthscales * x_factor,
        values.signal_variance * y_factor**2,
        values.noise_variance * y_factor**2,
        None if points is None else points * x_factor + x_offset,
        None if slopes is None else slopes * (y_factor / x_factor) ** 2,
    )


@dataclass(frozen=True, eq=False)
class Prior:
    """Log-normal priors on hyperparameters, each given as (median, sigma) or left out.

    They apply to lengths and standard deviations, in standardised units: the logarithm of each
    is normal with mean log(median) and standard deviation sigma. The medians of `lengthscale`
    and `slope` are one number or one for each input. A fit with no start begins at the medians.
    """

    lengthscale: tuple[ArrayLike, float] | None = None
    signal: tuple[float, float] | None = None
    slope: tuple[ArrayLike, float] | None = None

    def __post_init__(self) -> None:
        for name in ("lengthscale", "signal", "slope"):
            pair = getattr(self, name)
            if pair is None:
                continue
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise ValueError(f"{name} must be a pair (median, sigma); found {pair!r}")
            each = name != "signal" and np.ndim(pair[0]) > 0
            median = _positive(f"the median of {name}", pair[0], ("inputs",) if each else ())
            sigma = as_number(f"the sigma of {name}", pair[1], above=0)
            settle(self, **{name: (median, sigma)})
