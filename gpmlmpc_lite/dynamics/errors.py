"""A view of the model's errors that notebooks of release 0.2 read. The package does not."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The variances, (S,), of a batch's offset and of its drift.

    Errors that persist now come from the weights' uncertainty and from the offset. So no further
    share of a step's error has any `persistence`, and nothing is `carried`.
    """

    offset: Array
    drift: Array
    persistence: Array
    retention: float = 0.0

    def carried(self, steps: int) -> Array:
        """Zeros, (steps, S)."""
        return np.zeros((steps, len(self.offset)))
