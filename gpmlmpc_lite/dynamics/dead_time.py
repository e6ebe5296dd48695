"""Dead time: inputs that reach the plant some samples after they are set."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array


def delay(series: Array, delays: Sequence[float], before: Sequence[float] | Array) -> Array:
    """`series`, (T, inputs, …), as it reaches the plant after `delays`, in samples.

    `before`, (inputs,), stands for every value before the first. A delay of n + f samples gives
    the mean over a sample, (1 − f) u_{k−n} + f u_{k−n−1}.
    """
    if not any(delays):
        return series
    late = np.zeros(series.shape)
    for i, samples in enumerate(delays):
        whole, part = divmod(samples, 1.0)
        for lag, weight in ((int(whole), 1 - part), (int(whole) + 1, part)):
            if weight:
                late[:lag, i] += weight * before[i]
                late[lag:, i] += weight * series[: max(len(series) - lag, 0), i]
    return late
