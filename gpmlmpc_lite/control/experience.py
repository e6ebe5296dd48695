"""What earlier batches did, as far as the next controller needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..dynamics.records import interpolate, measurements
from ..process import Batch, Process

_NEARBY = 6  # Samples either side that count as the same time in a batch.


def envelope(series: Array, samples: int) -> Array:
    """The lowest and highest of `series`, (T, ·), within some `samples` of each, (2, T, ·).

    The span narrows towards the first sample, because a start-up changes fast and each batch
    passes through it only once.
    """
    time = np.arange(len(series))[:, None]
    width = np.minimum(time, samples)
    nearby = series.take(
        time + np.arange(-samples, samples + 1).clip(-width, width), 0, mode="clip"
    )
    return np.array([nearby.min(axis=1), nearby.max(axis=1)])


def schedule_of(process: Process, batch: Batch, typical: Array) -> Array:
    """A batch's inputs, (steps, inputs), without gaps. One that ended early holds its last."""
    inputs = interpolate(batch.u, typical).take(np.arange(process.steps), 0, mode="clip")
    return inputs.clip(*process.bounds)


@dataclass(frozen=True, eq=False)
class Reference:
    """The batch that a controller starts from: the best so far, or without a trust region the last.

    Attributes
    ----------
    inputs : (steps, inputs) array
        The first guess, the fallback, and the centre of the trust region.
    states : (T + 1, S) array
        Its states.
    correction : (·, S) array
        What the model adds at each step: its events, or all that it would miss of this batch.
    radius : float
        Of the trust region.
    cautious : (steps, inputs) array
        The inputs of the batch that stayed furthest from its limits.
    """

    inputs: Array
    states: Array
    correction: Array
    radius: float
    cautious: Array


@dataclass(frozen=True, eq=False)
class Experience:
    """The inputs of earlier batches and the states of the last one, by sample.

    Attributes
    ----------
    inputs : (steps, inputs) array
        Those of the last batch.
    tried : (2, steps, inputs) array
        The lowest and highest of any batch at about that time.
    states : (T + 1, S) array
        The last batch's measurements, with gaps interpolated; 0 for a state that it lacks.
    unmoved : (inputs,) array of bool
        Which inputs have never moved by a hundredth of their range.
    """

    inputs: Array
    tried: Array
    states: Array
    unmoved: NDArray[np.bool_]

    @classmethod
    def of(cls, process: Process, batches: Sequence[Batch]) -> "Experience":
        """Gather it from `batches`."""
        typical = np.nanmean(np.vstack([batch.u for batch in batches]), axis=0)
        inputs = np.array([schedule_of(process, batch, typical) for batch in batches])
        nearby = min(_NEARBY, process.steps // 10)
        tried = np.array([envelope(inputs.min(0), nearby)[0], envelope(inputs.max(0), nearby)[1]])
        states = interpolate(measurements(process, batches[-1]), np.zeros(len(process.known)))
        unmoved = np.ptp(tried, axis=(0, 1)) < 0.01 * np.ptp(process.bounds, axis=0)
        return cls(inputs[-1], tried, states, unmoved)
