"""What earlier batches did, as far as the next controller needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..dynamics.records import interpolate, measurements
from ..process import Batch, Process

_NEARBY = 6  # Samples either side that count as the same time in a batch.


@dataclass(frozen=True, eq=False)
class Experience:
    """The inputs of earlier batches and the states of the last one, by sample.

    Attributes
    ----------
    habit : (steps, inputs) array
        Those of the last batch: the first guess, and the fallback.
    tried : (2, steps, inputs) array
        The lowest and highest of any batch at about that time. "About" narrows towards the first
        sample, because a start-up changes fast and each batch passes through it only once.
    states : (T + 1, S) array
        The last batch's measurements, with gaps interpolated; 0 for a state that it lacks.
    """

    habit: Array
    tried: Array
    states: Array

    @classmethod
    def of(cls, process: Process, batches: Sequence[Batch]) -> "Experience":
        """Gather it from `batches`. One that ended early counts as holding its last input."""
        typical = np.nanmean(np.vstack([batch.u for batch in batches]), axis=0)
        time = np.arange(process.steps)
        inputs = [interpolate(batch.u, typical).take(time, 0, mode="clip") for batch in batches]
        within = np.clip(inputs, *process.bounds)
        width = np.minimum(time, min(_NEARBY, process.steps // 10))[:, None]
        nearby = time[:, None] + np.clip(np.arange(-_NEARBY, _NEARBY + 1), -width, width)
        low, high = (side.take(nearby, 0, mode="clip") for side in (within.min(0), within.max(0)))
        states = interpolate(measurements(process, batches[-1]), np.zeros(len(process.known)))
        return cls(within[-1], np.array([low.min(axis=1), high.max(axis=1)]), states)

    @property
    def spread(self) -> Array:
        """How far each input has ever moved, (inputs,)."""
        return np.ptp(self.tried, axis=(0, 1))
