"""Exact GP regression."""

from math import log, pi

import numpy as np
from scipy.linalg.lapack import dlauum

from ..checks import Array
from .kernel import JITTER, correlation
from .linalg import inverse_root, one_thread
from .optimiser import best_of, maximise
from .parameters import Hyperparameters, Prior
from .regressor import Regressor, subset
from .scales import SearchSpace, pack, unpack
from .with_gpy import train_with_gpy

_TRAINING_ROWS = 1000
_MOST_ROWS = 8000


class Likelihood:
    """log p(y | z) = −½ [yᵀK⁻¹y + log|K| + n log 2π], where K = σ_f² R + σ_n² I.

    `z`, (n, d), and `y`, (n,), are standardised; `logs` is the vector of scales.py.
    """

    def __init__(self, z: Array, y: Array, logs: Array) -> None:
        self.z, self.lengthscales = z, np.exp(logs[:-2])
        self.signal, self.noise = np.exp(2 * logs[-2:])
        self._kernel = self.kernel(z)
        self.whiten = inverse_root(self._kernel, self.noise + JITTER)
        white = self.whiten @ y
        self.weights = white @ self.whiten
        self.value = float(
            np.log(self.whiten.diagonal()).sum() - 0.5 * (white @ white + len(y) * log(2 * pi))
        )

    def kernel(self, points: Array) -> Array:
        """The prior covariance, (p, n), of the function at `points`, (p, d), and at the data."""
        return self.signal * correlation(points, self.z, self.lengthscales)

    def gradient(self) -> Array:
        """∂/∂θ = ½ tr[(ααᵀ − K⁻¹) ∂K/∂θ], with α = K⁻¹y, for each entry θ of `logs`."""
        half = dlauum(self.whiten, lower=True)[0]
        outer = np.outer(self.weights, self.weights) - half - np.tril(half, -1).T
        weighted = outer * self._kernel
        z = self.z / self.lengthscales
        by_lengths = weighted.sum(axis=1) @ z**2 - ((weighted @ z) * z).sum(axis=0)
        return np.concatenate([by_lengths, [weighted.sum(), self.noise * np.trace(outer)]])


class ExactGP(Regressor):
    """A GP that keeps every data point, with a squared-exponential kernel.

    Each input has its own length scale. The hyperparameters maximise the marginal likelihood, on
    at most 1,000 rows; the posterior uses every row. That takes O(n³) time and O(n²) memory, so
    more than 8,000 rows are refused: `SparseGP` is for those.

    Parameters
    ----------
    seed : int
        Seeds the choice of training rows.
    prior : Prior, optional
        Priors on the hyperparameters.
    trainer : {"native", "gpy"}
        "gpy" has GPy optimise the same model, from the same start.
    iterations : int, optional
        The most that the optimiser may take; 0 keeps the start.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        prior: Prior | None = None,
        trainer: str = "native",
        iterations: int | None = None,
    ) -> None:
        super().__init__(seed, prior, trainer, iterations)

    @property
    def log_likelihood(self) -> float:
        """The log marginal likelihood log p(y | X), with y in its own units and no prior term."""
        self._require_fit()
        return self._evidence

    def _fit(
        self, z: Array, y: Array, start: Hyperparameters | None
    ) -> tuple[Hyperparameters, float]:
        if len(y) > _MOST_ROWS:
            raise ValueError(
                f"X must have at most {_MOST_ROWS:,} rows for an ExactGP; found {len(y):,}. "
                "Use a SparseGP"
            )
        space = SearchSpace.of(z.shape[1], False, self._prior)
        rows = subset(len(y), _TRAINING_ROWS, np.random.default_rng(self._seed))
        with one_thread():
            guesses = space.first_guesses() if start is None else [pack(start)[: space.dims + 2]]
            if start is not None and self._iterations != 0:
                guesses.append(space.revived(guesses[0]))
            logs = best_of(guesses, lambda guess: Likelihood(z[rows], y[rows], guess).value)
            if self._iterations != 0:
                logs = self._train(z[rows], y[rows], space.clip(logs), space)
            self._likelihood = Likelihood(z, y, logs)
        return unpack(logs, space.dims), self._likelihood.value

    def _train(self, z: Array, y: Array, first: Array, space: SearchSpace) -> Array:
        if self._trainer == "gpy":
            return pack(train_with_gpy(z, y, unpack(first, space.dims), space, self._iterations))

        def objective(free: Array) -> tuple[float, Array]:
            logs = space.clip(free)
            likelihood = Likelihood(z, y, logs)
            return space.penalised(free, likelihood.value, likelihood.gradient())

        return space.clip(maximise(objective, first, self._iterations or 200, 1e-5))

    def _predict(self, z: Array) -> tuple[Array, Array]:
        fitted = self._likelihood
        cross = fitted.kernel(z)
        explained = ((cross @ fitted.whiten.T) ** 2).sum(axis=1)
        return cross @ fitted.weights, np.maximum(fitted.signal - explained, 0.0)
