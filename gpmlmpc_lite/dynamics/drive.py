"""What drives the states from outside: the GPs' inputs other than the states themselves."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..series import delay, low_pass


@dataclass(frozen=True)
class Drive:
    """The linear map from a batch's inputs to [u, d, filtered inputs, clock] at each step.

    Attributes
    ----------
    delays : tuple of float
        Each input's dead time in samples. The u above is the input as it reaches the plant.
    idle : tuple of float
        Where each input stood before the batch.
    lags : tuple of float
        For each of these time constants, in samples, the GPs get a low-pass copy of u. The copies
        stand in for what nobody measures, such as the temperature of a wall.
    rest : tuple of float
        The value of each input's copies at the start of a batch.
    clock : bool
        Whether the GPs also get the number of the sample.
    """

    delays: tuple[float, ...]
    idle: tuple[float, ...]
    lags: tuple[float, ...]
    rest: tuple[float, ...]
    clock: bool

    @property
    def longest_delay(self) -> int:
        """The samples that pass before every input has begun to act."""
        return ceil(max(self.delays))

    def __call__(self, u: Array, d: Array) -> Array:
        """The drive, (T, D − S), under a batch's inputs `u`, (T, inputs), and disturbances `d`."""
        return self.continued(delay(u, self.delays, self.idle), d, self.first_memory)

    @property
    def first_memory(self) -> Array:
        """[filtered inputs, clock] at the start of a batch."""
        return np.array(self.rest * len(self.lags) + (0.0,) * self.clock)

    def continued(self, acting: Array, d: Array, memory: Array) -> Array:
        """The drive from a given [filtered inputs, clock] on, for inputs after their dead time."""
        inputs = acting.shape[1]
        copies = [
            low_pass(acting, memory[i * inputs :][:inputs], lag) for i, lag in enumerate(self.lags)
        ]
        clock = memory[len(self.lags) * inputs :] + np.arange(len(acting))[:, None]
        return np.hstack([acting, d, *copies, clock])

    def response(self, changes: Array, disturbances: int) -> Array:
        """What `changes` of the inputs, (N, inputs, …), add to the drive, (N, D − S, …)."""
        acting = delay(changes, self.delays, np.zeros(len(self.delays)))
        copies = [low_pass(acting, 0.0, lag) for lag in self.lags]
        d, clock = (
            np.zeros((len(acting), n, *acting.shape[2:])) for n in (disturbances, self.clock + 0)
        )
        return np.concatenate([acting, d, *copies, clock], axis=1)

    def sources(self, states: int, disturbances: int) -> NDArray[np.intp]:
        """The column of [x, u, d] that each of Z's equals in a steady state; −1 for the clock."""
        inputs = list(range(states, states + len(self.delays)))
        given = list(range(states + len(inputs) + disturbances))
        return np.array(given + inputs * len(self.lags) + [-1] * self.clock)

    def by_column(self, of_inputs: Array, disturbances: int) -> Array:
        """A value for each input, (inputs,), as one for each column of the drive; else zero."""
        copies = np.tile(of_inputs, len(self.lags))
        return np.concatenate(
            [of_inputs, np.zeros(disturbances), copies, np.zeros(int(self.clock))]
        )
