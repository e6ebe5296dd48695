"""One step of the model in CasADi's symbols, written apart from the NumPy code that it checks."""

from typing import Any

import casadi as ca
import numpy as np

from ..checks import Array
from ..control.problem import Problem


class Stage:
    """One step of the model, as CasADi functions with the given `options`.

    Attributes
    ----------
    stepwise : bool
        Whether the variance follows the paper's rule, and is not carried with the weights.
    mean : Function
        (μ, drive, added, `learned`) → μ⁺.
    function : Function
        With the paper's rule, (μ, drive, v, added, noise, `learned`) → (μ⁺, v⁺). Otherwise
        (μ, drive, added, `learned`) → (μ⁺, ∂μ⁺/∂μ, 1 where a state is above its floor, the GPs'
        features side by side, the variance that they cannot express).
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._problem, self.stepwise = problem, problem.options.covariance == "diagonal"
        model, gps = problem.model, problem.model.gps
        count, _, dims = gps.centres.shape
        self.caution = 1 + problem.options.caution / model.batches
        mean, drive = ca.MX.sym("mean", count), ca.MX.sym("drive", dims - count)
        added, learned = ca.MX.sym("added", count), ca.MX.sym("learned", len(self.learned()))

        sizes = [count] + [matrix.size for kind in self._changing() for matrix in kind]
        floor, *symbols = ca.vertsplit(learned, np.cumsum([0, *sizes]).tolist())
        numbers = [ca.DM(matrix.ravel()) for kind in self._arrays() for matrix in kind]
        first = 4 * count  # Those that change come after the kernel's four.
        terms = numbers[:first] + symbols + numbers[first + len(symbols) :]

        z, local = self._standardise(ca.vertcat(mean, drive))
        each = [self._gp(z, *terms[i::count]) for i in range(count)]
        changes, slopes, latents, *features = zip(*each, strict=True)
        following = model.nominal.kept * mean + ca.vertcat(*changes) + added
        A = ca.horzcat(*(slope / local for slope in slopes)).T
        A += model.nominal.kept * ca.DM.eye(count)
        moving = ca.MX.ones(count)
        for i in np.flatnonzero(np.isfinite(model.floor)).tolist():
            moving[i] = following[i] > floor[i]
            A[i, :] *= moving[i]
            following[i] = ca.fmax(following[i], floor[i])
        latent = self.caution * ca.fmax(ca.vertcat(*latents), 0)

        def function(name: str, varied: list[Any], fixed: list[Any], results: list[Any]) -> Any:
            settings = options | {"is_diff_in": [True] * len(varied) + [False] * len(fixed)}
            return ca.Function(name, varied + fixed, results, settings)

        self.mean = function("mean", [mean, drive], [added, learned], [following])
        if self.stepwise:
            variance, noise = ca.MX.sym("variance", count), ca.MX.sym("noise", count)
            results = [following, self._carry(A, variance, latent + noise)]
            self.function = function(
                "stage", [mean, drive, variance], [added, noise, learned], results
            )
        else:
            results = [following, A, moving, ca.horzcat(*features[0]), latent]
            self.function = function("stage", [mean, drive], [added, learned], results)

    def learned(self) -> Array:
        """The model's numbers that may change within a batch. The others are built in."""
        return np.concatenate([self._problem.model.floor, *map(np.ravel, self._changing())])

    def _changing(self) -> list[Array]:
        """Those of `_arrays`, from the weights on, that the model learns within a batch."""
        if not self._problem.options.adapt:
            return []
        return self._arrays()[4:] if self.stepwise else [self._problem.model.gps.weights]

    def _arrays(self) -> list[Array]:
        """c/ℓ², −½|c/ℓ|², 1/ℓ², the signal variance, the weights and W's terms, each GP first.

        The variance of a step is signal + hᵀWh. If the weights' share is carried, W leaves it out.
        """
        gps = self._problem.model.gps
        precision = gps.lengthscales**-2.0
        pulls = gps.centres * precision[:, None]
        offset = -0.5 * np.vecdot(pulls, gps.centres)
        quadratic, size = gps.quadratic if self.stepwise else -gps.explained, pulls.shape[1]
        if not (self._problem.options.adapt or quadratic[:, size:].any()):
            quadratic = quadratic[:, :size, :size]  # The kernel has no linear part.
        return [pulls, offset, precision, gps.signal, gps.weights, *self._factorise(quadratic)]

    def _standardise(self, point: ca.MX) -> tuple[Any, Any]:
        """z at the `point`, and dx/dz for the states."""
        gps = self._problem.model.gps
        local: Any = gps.scale[: len(gps.knees)]
        if gps.warped:
            entries, local = ca.vertsplit(point), ca.MX(local)
            for i in np.flatnonzero(np.isfinite(gps.knees)).tolist():
                local[i] *= ca.hypot(1, entries[i] / gps.knees[i])
                entries[i] = gps.knees[i] * ca.asinh(entries[i] / gps.knees[i])
            point = ca.vertcat(*entries)
        return (point - gps.shift) / gps.scale, local

    def _gp(self, z: Any, *terms: Any) -> tuple[Any, ...]:
        """One GP's mean, slope in the states' z and variance; and if that is carried, h too."""
        pulls, offset, precision, signal, weights, *factors = terms
        count, size = self._problem.count, offset.numel()
        pulls, pulled = pulls.reshape((-1, size)).T, z * precision
        basis = ca.exp(pulls @ z + offset - 0.5 * ca.dot(pulled, z))
        h = ca.vertcat(basis, z, 1)
        # By hand, which spares CasADi a third level of differentiation in the Hessian.
        weighted = weights[:size] * basis
        slope = pulls[:, :count].T @ weighted - ca.sum1(weighted) * pulled[:count]
        slope += weights[size : size + count]
        moments = ca.dot(weights, h), slope, signal + self._quadratic_form(h, *factors)
        return moments if self.stepwise else (*moments, h)

    def _carry(self, A: Any, variance: Any, added: Any) -> Any:
        """The diagonal of A diag(variance) Aᵀ + diag(added)."""
        return (A * A) @ variance + added

    def _factorise(self, quadratic: Array) -> list[Array]:
        """W's eigenvalues and eigenvectors, in the form that `_quadratic_form` takes.

        Summed directly, hᵀWh cancels so heavily that its rounding error can keep a solver from a
        tight tolerance.
        """
        return list(np.linalg.eigh(quadratic))

    def _quadratic_form(self, h: Any, *factors: Any) -> Any:
        """hᵀWh."""
        values, vectors = factors
        image = vectors.reshape((values.numel(), -1)) @ h[: values.numel()]
        return ca.dot(image, values * image)


def sparse(matrix: Array) -> ca.DM:
    """`matrix` without its zeros, so that CasADi does no work on them."""
    return ca.sparsify(ca.DM(matrix))
