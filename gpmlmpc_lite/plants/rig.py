"""What the loop needs of anything that runs a batch, simulated or real."""

from collections.abc import Generator
from typing import NamedTuple, Protocol

import numpy as np

from ..checks import Array
from ..process import Process


class Reading(NamedTuple):
    """One sample: true states `x`, their measurements `y`, and the disturbances `d` to come."""

    x: Array
    y: Array
    d: Array


Samples = Generator[Reading, Array, None]


class Rig(Protocol):
    """A source of batches."""

    def check(self, process: Process) -> None:
        """Refuse a process that does not describe this rig."""

    def draw(self, rng: np.random.Generator) -> "Rig":
        """The rig as it turns out in one batch."""

    def run(self, steps: int, rng: np.random.Generator) -> Samples:
        """Yield the first reading, then one more for each input sent. Closing ends the batch."""
