"""θ, the model's uncertain weights, in coordinates in which the prior is simple."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..checks import Array
from ..series import at_times


@dataclass(frozen=True, eq=False)
class Weights:
    """The directions in which a model can change, and their covariance.

    Each of the S states has F coordinates for its GP and G for its term in time. Those that are
    `free` make up θ, (P,), and the rest are known to be negligible.

    Attributes
    ----------
    roots : (S, F, F) array
        What a unit of each of the first F coordinates adds to the GP's weights. The basis
        functions overlap heavily, and in these whitened coordinates no precision is lost to that.
    timing : (T, G) array
        b(k), the basis functions in time.
    free : (S, F + G) array of bool
    covariance : (P, P) array
        C, the covariance of θ.
    """

    roots: Array
    timing: Array
    free: NDArray[np.bool_]
    covariance: Array

    @classmethod
    def of(cls, covariance: Array) -> "Weights":
        """For GPs that are independent, with weights of the given `covariance`, (S, F, F)."""
        values, vectors = np.linalg.eigh(covariance)
        roots, free = vectors * np.sqrt(np.maximum(values, 0.0))[:, None], values > 0
        return cls(roots, np.zeros((0, 0)), free, np.eye(free.sum()))

    @cached_property
    def places(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where the step's own dependence on θ lies in ∂x/∂θ: each entry's state, and its index."""
        return np.nonzero(self.free)[0], np.arange(self.free.sum())

    @cached_property
    def sparse_timing(self) -> csr_array:
        """`timing`, whose rows hold two entries each: a long batch multiplies it at every step."""
        return csr_array(self.timing)

    def features(self, gp_features: Array, times: NDArray[np.intp]) -> Array:
        """What a unit of each entry of θ adds to its state, (N, P), given h, (S, N, F)."""
        length, width = len(times), self.roots.shape[2]
        every = np.empty((length, *self.free.shape))
        np.matmul(gp_features, self.roots, out=every[:, :, :width].transpose(1, 0, 2))
        every[:, :, width:] = at_times(self.timing, times)[:, None]
        return every.reshape(length, -1).compress(self.free.ravel(), axis=1)

    def expand(self, theta: Array) -> tuple[Array, Array]:
        """What rows of θ, (R, P), add to the GPs' weights, (S, R, F), and to V, (S, R, G)."""
        every, width = np.zeros((len(theta), *self.free.shape)), self.roots.shape[2]
        every[:, self.free] = theta
        every = every.transpose(1, 0, 2)
        return every[:, :, :width] @ self.roots.mT, every[:, :, width:]

    def marginals(self) -> Array:
        """The covariance of each GP's own weights, (S, F, F)."""
        width = self.roots.shape[2]
        blocks, (owners, columns) = np.zeros((len(self.roots), width, width)), np.nonzero(self.free)
        for i, block in enumerate(blocks):
            own = np.flatnonzero((owners == i) & (columns < width))
            block[np.ix_(columns[own], columns[own])] = self.covariance[np.ix_(own, own)]
        return self.roots @ blocks @ self.roots.mT
