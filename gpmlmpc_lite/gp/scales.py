"""Hyperparameters as the vector that the optimisers move.

The vector holds logarithms of lengths and standard deviations, in standardised units:
[length scales (d), signal, noise, slopes (d, with a linear part only)].
"""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .parameters import Hyperparameters, Prior


def pack(values: Hyperparameters) -> Array:
    """The vector for `values`."""
    slopes = () if values.slope_variances is None else values.slope_variances
    variances = [values.signal_variance, values.noise_variance, *slopes]
    return np.concatenate([np.log(values.lengthscales), 0.5 * np.log(variances)])


def unpack(logs: Array, dims: int, inducing: Array | None = None) -> Hyperparameters:
    """The inverse of `pack`."""
    signal, noise, *slopes = np.exp(2 * logs[dims:])
    return Hyperparameters(
        np.exp(logs[:dims]), signal, noise, inducing, np.array(slopes) if slopes else None
    )


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The range of each entry of the vector, and its normal prior.

    An entry without a prior has a precision of 0, and its `centre` is only a first guess.
    """

    dims: int
    lower: Array
    upper: Array
    centre: Array
    precision: Array

    @classmethod
    def of(cls, dims: int, linear: bool, prior: Prior) -> "SearchSpace":
        """The space for `dims` inputs."""
        groups = [  # name, entries, least, greatest, first guess, prior
            ("lengthscale", dims, 1e-3, 1e4, np.sqrt(dims), prior.lengthscale),
            ("signal", 1, 1e-4, 1e3, 1.0, prior.signal),
            ("noise", 1, 1e-4, 1e3, 0.3, None),
            ("slope", dims if linear else 0, 1e-5, 1e3, 0.3, prior.slope if linear else None),
        ]
        parts = []
        for name, size, least, greatest, guess, pair in groups:
            median, sigma = pair or (guess, np.inf)
            if np.shape(median) not in [(), (size,)]:
                raise ValueError(
                    f"prior must give {name} one median, or {size}; found {np.size(median)}"
                )
            part = np.empty((4, size))
            part[0], part[1], part[2] = np.log(least), np.log(greatest), np.log(median)
            part[3] = sigma**-2
            parts.append(part)
        return cls(dims, *np.hstack(parts))

    def clip(self, free: Array) -> Array:
        """The nearest vector within range."""
        return np.minimum(np.maximum(free, self.lower), self.upper)

    def penalised(self, free: Array, value: float, gradient: Array) -> tuple[float, Array]:
        """An objective for any vector `free`, from a `value` and `gradient` at `clip(free)`.

        It adds the log prior, up to a constant, and a pull back into range.
        """
        gap, excess = free - self.centre, free - self.clip(free)
        pull = self.precision * gap
        value -= 0.5 * float(gap @ pull + excess @ excess)
        return value, gradient * (excess == 0) - pull - excess

    def first_guesses(self) -> list[Array]:
        """Where a search with no start may begin: without a prior, at several length scales."""
        is_length = np.arange(len(self.centre)) < self.dims
        factors = [1.0] if self.precision[0] else [0.1, 0.3, 1.0, 3.0]
        return [self.centre + np.log(factor) * is_length for factor in factors]

    def revived(self, logs: Array) -> Array:
        """`logs`, with whatever an earlier fit switched off switched on again.

        The objective is flat in a huge length scale or a tiny amplitude, so a search cannot come
        back from one when new data call for it. An entry with a prior never gets there.
        """
        dims, revived = self.dims, np.maximum(logs, np.log(0.1))
        revived[:dims] = np.minimum(logs[:dims], self.centre[:dims] + np.log(3.0))
        revived[dims + 1] = logs[dims + 1]
        return np.where(self.precision > 0, logs, revived)
