"""What makes one batch differ from the next, such as a warmer room, as a constant on each step.

A model that is fitted to all batches as one explains such a difference by whatever else differs
between them, and gets its slopes wrong. So each batch has an offset b ~ N(0, λ) on its targets, and
the GPs learn what is left: the mean batch.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..process import Batch, Process
from .stack import GPStack

# A batch's offset is hard to tell from where the batch has been, and each state adds a direction in
# which batches can differ. So it takes this many samples for each state to tell them apart.
_SAMPLES_A_STATE = 25
_VARIANCES = np.logspace(-8, 2, 21)  # The values of λ to try, as shares of a GP's noise.
_CLEAR = 12.0  # Twice the log of a ratio of evidences: about 400 to 1.
_ROWS_AT_ONCE = 10_000


def are_long(process: Process, batches: Sequence[Batch]) -> bool:
    """Whether the typical batch is long enough to show an offset or a slow lag."""
    short = _SAMPLES_A_STATE * len(process.states)
    return bool(np.median([len(batch.u) for batch in batches]) > short)


def fit_offsets(
    gps: GPStack, points: Array, targets: Array, owners: NDArray[np.intp], offsets: Array
) -> tuple[Array, bool]:
    """Each batch's most probable offset, (B, S), and whether the batches clearly differ.

    `gps` were fitted at `points`, (N, D), to `targets`, (N, S), from which the present `offsets`
    had been taken. `owners`, (N,), gives each row's batch. The GPs' weights are integrated out.
    """
    residuals = np.zeros(offsets.shape)
    features = np.zeros((len(offsets), *gps.weights.shape))
    for first in range(0, len(points), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        at = gps.at(points[rows])
        edges = np.flatnonzero(np.diff(owners[rows], prepend=-1))
        residuals[owners[rows][edges]] += np.add.reduceat(targets[rows] - at.mean.T, edges)
        features[owners[rows][edges]] += np.add.reduceat(at.features.transpose(1, 0, 2), edges)
    counts = np.bincount(owners, minlength=len(offsets))
    found, evidence = np.empty(offsets.shape), np.empty(len(gps.noise))
    for i, noise in enumerate(gps.noise):
        H, C, b = features[:, i], gps.covariance[i] / noise, offsets[:, i]
        pull = residuals[:, i] + counts * b - H @ (C @ (H.T @ b))
        tries = [_solve(counts, H, C, pull, share, noise) for share in _VARIANCES]
        found[:, i], evidence[i] = max(tries, key=lambda each: each[1])
    return found - found.mean(axis=0), bool(evidence.max() > _CLEAR)


def _solve(
    counts: NDArray[np.intp], H: Array, C: Array, pull: Array, share: float, noise: float
) -> tuple[Array, float]:
    """The offsets for λ = share · noise, and twice the log evidence that they add.

    They solve (diag(counts + 1 / share) − H C Hᵀ) b = pull, here by Woodbury's identity, since
    there may be thousands of batches. H C Hᵀ is what the GP's weights could explain as well.
    """
    diagonal = counts + 1 / share
    scaled = H / diagonal[:, None]
    inner = np.eye(len(C)) - C @ H.T @ scaled
    b = pull / diagonal + scaled @ np.linalg.solve(inner, C @ (scaled.T @ pull))
    return b, b @ pull / noise - np.log(share * diagonal).sum() - np.linalg.slogdet(inner)[1]
