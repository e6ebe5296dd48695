"""Prediction over many steps, where each step starts from the last one's uncertain result.

Every method here takes the model's errors at different steps to be independent, as the paper does.
The default recipe lets them add up instead: see `variance`.
"""

from typing import Any

import numpy as np

from ..checks import Array, as_array, as_count, check_choice
from .model import Dynamics
from .moments import match_moments

METHODS = ("taylor", "full", "mean", "exact", "monte_carlo")


def propagate(
    model: Dynamics,
    state: Array,
    variance: Array,
    drive: Array,
    method: str = "taylor",
    *,
    noise: bool = False,
    samples: int = 2000,
    seed: int = 0,
    events: Array | None = None,
    factors: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """The mean, (N + 1, S), and covariance, (N + 1, S, S), of the states, from the present on.

    Parameters
    ----------
    model : Dynamics
    state : (S,) array
        The mean of the present x. For a model with filtered inputs, their values may follow it;
        otherwise they are those at the start of a batch.
    variance : (S,) array
        The variance of the present x.
    drive : (N, inputs + disturbances) array
        [u, d] at each step.
    method : {"taylor", "full", "mean", "exact", "monte_carlo"}
        "mean" follows the mean, and gives the GPs' latent variance σ² there alone. "full" also
        carries the earlier covariance forward to first order: Σ⁺ = A Σ Aᵀ + diag(σ²), with
        A = ∂f/∂x. "taylor", the paper's rule, keeps only the diagonal of that at each step.
        "exact" is the Gaussian with the true mean and covariance of each step from the last
        Gaussian. "monte_carlo" summarises `sample_paths`.
    noise : bool
        Whether each step adds the process noise.
    samples, seed : int
        For "monte_carlo".
    events : (N, S) array, optional
        What is added to the states at each step.
    factors : two (N, S) arrays, optional
        a and b, with which step k adds a_k σ² + b_k in place of σ² and the noise.
    """
    check_choice("method", method, METHODS)
    x, variance, rows = _checked(model, state, variance, drive, noise)
    means, covariances = [x], [np.diag(variance)]
    if method == "monte_carlo":
        samples = as_count("samples", samples, at_least=2)
        added: dict[str, Any] = {"noise": noise, "events": events, "factors": factors}
        paths = sample_paths(model, state, variance, drive, samples=samples, seed=seed, **added)
        means += [cloud.mean(axis=0) for cloud in paths[1:]]
        covariances += [np.atleast_2d(np.cov(cloud.T)) for cloud in paths[1:]]
        return np.array(means), np.array(covariances)
    step = {"mean": _mean_step, "exact": match_moments}.get(method, _first_order_step)
    for k, row in enumerate(rows):
        point, more = np.concatenate([means[-1], row]), model.process_noise * noise
        x, covariance = step(model, point, covariances[-1])
        if factors is not None:  # The step has added σ² once already.
            more = (factors[0][k] - 1) * model.step(point[None])[1][0] + factors[1][k]
        if method == "taylor":
            covariance = np.diag(covariance.diagonal())
        means.append(np.maximum(x + (0 if events is None else events[k]), model.floor))
        covariances.append(covariance + np.diag(more))
    return np.array(means), np.array(covariances)


def sample_paths(
    model: Dynamics,
    state: Array,
    variance: Array,
    drive: Array,
    *,
    noise: bool = False,
    samples: int = 2000,
    seed: int = 0,
    events: Array | None = None,
    factors: tuple[Array, Array] | None = None,
) -> Array:
    """Random trajectories of the model, (N + 1, samples, S). The arguments are `propagate`'s."""
    state, variance, drive = _checked(model, state, variance, drive, noise)
    rng = np.random.default_rng(as_count("seed", seed, at_least=0))
    count = len(variance)
    paths = rng.standard_normal((len(drive) + 1, as_count("samples", samples), count))
    paths[0] = state + np.sqrt(variance) * paths[0]
    for k, row in enumerate(drive):
        following, latent = model.step(np.hstack([paths[k], np.tile(row, (samples, 1))]))
        if factors is None:
            spread = np.sqrt(latent + model.process_noise * noise)
        else:
            spread = np.sqrt(factors[0][k] * latent + factors[1][k])
        mean = following + (0 if events is None else events[k])
        paths[k + 1] = np.maximum(mean + spread * paths[k + 1], model.floor)
    return paths


def _mean_step(model: Dynamics, point: Array, covariance: Array) -> tuple[Array, Array]:
    following, latent = model.step(point[None])
    return following[0], np.diag(latent[0])


def _first_order_step(model: Dynamics, point: Array, covariance: Array) -> tuple[Array, Array]:
    following, jacobian, gps = model.linearise(point[None])
    A = jacobian[0, : len(covariance), : len(covariance)]
    return following[0], A @ covariance @ A.T + np.diag(gps.variance[:, 0])


def _checked(
    model: Dynamics, state: Array, variance: Array, drive: Array, noise: bool
) -> tuple[Array, Array, Array]:
    """The first x, its variance, and the GPs' whole drive, (N, D − S)."""
    nominal = model.nominal
    check_choice("noise", noise, (True, False))
    variance = as_array("variance", variance, (nominal.states,))
    if (variance < 0).any():
        raise ValueError(f"variance must not be negative; found {variance.min():g}")
    count, inputs, memory = nominal.states, len(model.process.inputs), model.drive.first_memory
    drive = as_array("drive", drive, ("N", nominal.disturbances.stop - count))
    state = as_array("state", state, ("S",))
    if not count <= len(state) <= count + len(memory):
        raise ValueError(f"state must have shape ({count},); found {state.shape}")
    memory[: len(state) - count] = state[count:]
    return (
        state[:count],
        variance,
        model.drive.continued(drive[:, :inputs], drive[:, inputs:], memory),
    )
