"""Sparse GP regression by Titsias's variational free energy (VFE) method."""

from dataclasses import replace

import numpy as np

from ..checks import Array, as_count, check_choice
from .inducing import place
from .linalg import one_thread
from .optimiser import best_of
from .parameters import Hyperparameters, Prior
from .posterior import Posterior, condition
from .regressor import Regressor, subset
from .scales import SearchSpace, pack, unpack
from .training import train
from .with_gpy import train_with_gpy

_TRAINING_ROWS = 4000


class SparseGP(Regressor):
    """A GP summarised by a few inducing points, so that predicting does not slow as data grow.

    The kernel is squared-exponential, with a length scale for each input. Hyperparameters and
    inducing points maximise the variational bound, on at most 4,000 rows; the posterior uses
    every row. A fit takes O(n m²) time.

    Parameters
    ----------
    inducing : int
        The number m of inducing points. With fewer rows than that, there is one for each row.
    seed : int
        Seeds every random choice.
    linear : bool
        Add Σ_j s_j² z_j z'_j + 1 to the kernel, where z is the standardised input and the s_j
        are learned. This part is exact, and carries trends beyond the data.
    prior : Prior, optional
        Priors on the hyperparameters.
    trainer : {"native", "gpy"}
        "gpy" has GPy optimise the same model, from the same start.
    iterations : int, optional
        By default the search stops once its gains are too small to matter. Given a number, it
        takes that many iterations, or fewer if it converges; 0 keeps the start.
    """

    def __init__(
        self,
        inducing: int = 20,
        seed: int = 0,
        *,
        linear: bool = False,
        prior: Prior | None = None,
        trainer: str = "native",
        iterations: int | None = None,
    ) -> None:
        super().__init__(seed, prior, trainer, iterations)
        check_choice("linear", linear, (True, False))
        self._size = as_count("inducing", inducing)
        self._linear = bool(linear)

    @property
    def posterior(self) -> Posterior:
        """The fitted GP as plain arrays, in standardised units."""
        self._require_fit()
        return self._posterior

    @property
    def bound(self) -> float:
        """The lower bound on log p(y | X), with y in its own units and no prior term."""
        self._require_fit()
        return self._evidence

    def _fit(
        self, z: Array, y: Array, start: Hyperparameters | None
    ) -> tuple[Hyperparameters, float]:
        rng = np.random.default_rng(self._seed)
        space = SearchSpace.of(z.shape[1], self._linear, self._prior)
        rows = subset(len(y), _TRAINING_ROWS, rng)
        with one_thread():
            values = self._begin(z[rows], y[rows], start, space, rng)
            if self._iterations != 0:
                trainer = train_with_gpy if self._trainer == "gpy" else train
                values = trainer(z[rows], y[rows], values, space, self._iterations)
            self._posterior, bound = condition(z, y, values)
        return values, bound

    def _begin(
        self,
        z: Array,
        y: Array,
        start: Hyperparameters | None,
        space: SearchSpace,
        rng: np.random.Generator,
    ) -> Hyperparameters:
        """The most promising place to begin the search."""
        size = min(self._size, len(y))
        if start is None:
            guesses = [unpack(logs, space.dims) for logs in space.first_guesses()]
            guesses = [replace(g, inducing=place(z, size, g.lengthscales, rng)) for g in guesses]
        else:
            logs, given = space.centre.copy(), pack(start)
            logs[: len(given)] = given[: len(logs)]
            points, training = start.inducing, self._iterations != 0
            if points is None or training:
                points = place(z, size, start.lengthscales, rng, points)
            guesses = [unpack(logs, space.dims, points)]
            if training and ((revived := space.revived(logs)) != logs).any():
                guesses.append(unpack(revived, space.dims, points))
        return best_of(guesses, lambda guess: condition(z, y, guess)[1])

    def _predict(self, z: Array) -> tuple[Array, Array]:
        return self._posterior.predict(z)
