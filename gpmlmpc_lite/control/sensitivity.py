"""Means and variances over the horizon as affine functions of the free moves."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..dynamics.stack import Evaluation
from .problem import Problem, Situation


@dataclass(frozen=True)
class Sensitivities:
    """Affine maps of [δ, 1], where δ, (V,), changes the moves by shares of the inputs' ranges."""

    states: Array  # (N + 1, size, V + 1)
    variance: Array  # (N + 1, E, V + 1)
    reference: Array  # (N + 1, E) the variance at the points of linearisation
    gain: Array  # (V,) gradient of the information that the plan would gather


def linearise(
    problem: Problem, situation: Situation, states: Array, inputs: Array, moves: Array
) -> Sensitivities:
    """Linearise along guessed `states`, (N + 1, size), and `inputs`, (N, inputs).

    The guess need not obey the model (multiple shooting), so the GPs are evaluated for the whole
    horizon in one array operation. Its defects go into the maps' constant column. `moves`,
    (N, inputs, V), is ∂u/∂δ.
    """
    backbone = problem.model.backbone
    count, size = backbone.states, backbone.size
    length, _, free = moves.shape
    points = np.empty((length, backbone.matrix.shape[1]))
    points[:, :size], points[0, :size] = states[:-1], situation.state
    points[:, backbone.inputs], points[:, backbone.inputs.stop :] = inputs, situation.disturbances
    following, jacobian, gps = problem.model.linearise(points)
    dims = points.shape[1]

    # Rows: δZ, then a constant 1 that carries the defects. One product a step advances them all.
    advance = np.empty((length, size, dims + 1))
    advance[:, :, :dims], advance[:, :, dims] = jacobian, following - states[1:]
    deviation = np.zeros((length + 1, dims + 1, free + 1))
    deviation[:-1, backbone.inputs, :free], deviation[:, dims, free] = moves, 1.0
    for matrix, now, following_rows in zip(advance, deviation, deviation[1:, :size], strict=False):
        matrix.dot(now, following_rows)

    latent = gps.variance_gradient()
    inflation = situation.inflation * problem.caution
    propagate = _full_covariance if problem.full else _diagonal_covariance
    variance, spread = propagate(
        gps,
        jacobian[:, :count, :count],
        situation.variance,
        gps.variance.T * inflation + problem.noise * situation.inflation,
        latent.transpose(1, 0, 2) * inflation[:, None],
        deviation[:-1, :dims],
    )
    spread[:, :, free] += variance

    gain = np.zeros(free)
    if problem.curiosity:
        share = 0.5 / (gps.variance + problem.yardstick[:, None])
        by_point = share.T[:, None] @ latent.transpose(1, 0, 2)
        gain = by_point.ravel() @ deviation[:-1, :dims, :free].reshape(-1, free)
    mean = deviation[:, :size]
    mean[1:, :, free] += states[1:]
    mean[0, :, free] = situation.state
    return Sensitivities(mean, spread, variance, gain)


def _diagonal_covariance(
    gps: Evaluation, A: Array, first: Array, added: Array, slope: Array, deviation: Array
) -> tuple[Array, Array]:
    """v⁺ = (A ∘ A) v + added, (N + 1, S), and its change with δ, (N + 1, S, V + 1).

    `added` is (N, S), its `slope` in Z is (N, S, D), and Z's `deviation` is (N, D, V + 1).
    """
    length, count, dims = slope.shape
    squared = A * A
    variance = np.concatenate([first[None], added])
    for matrix, now, ahead in zip(squared, variance, variance[1:], strict=False):
        ahead += matrix.dot(now)
    direction = np.zeros((count, length, dims))
    direction[:, :, :count] = (A * variance[:-1, None, :]).transpose(1, 0, 2)
    slope = slope + 2 * gps.mean_curvature(direction).transpose(1, 0, 2)
    spread = np.zeros((length + 1, count, deviation.shape[2]))
    np.matmul(slope, deviation, out=spread[1:])
    for matrix, now, ahead in zip(squared[1:], spread[1:], spread[2:], strict=False):
        ahead += matrix.dot(now)
    return variance, spread


def _full_covariance(
    gps: Evaluation, A: Array, first: Array, added: Array, slope: Array, deviation: Array
) -> tuple[Array, Array]:
    """The same for Σ⁺ = A Σ Aᵀ + diag(added), with S² entries in place of S."""
    length, count, dims = slope.shape
    variance = np.zeros((length + 1, count * count))
    variance[0], variance[1:, :: count + 1] = first, added
    sigma = variance.reshape(-1, count, count)
    for matrix, now, ahead in zip(A, sigma, sigma[1:], strict=False):
        ahead += matrix.dot(now).dot(matrix.T)
    # dΣ⁺ = A dΣ Aᵀ + dA Σ Aᵀ + A Σ dAᵀ + diag(d added), and row i of dA is GP i's Hessian on dZ.
    half = ((A @ sigma[:-1]) @ gps.mean_hessian()).transpose(1, 0, 2, 3)
    source = (half + half.transpose(0, 2, 1, 3)).reshape(length, count * count, dims)
    source[:, :: count + 1] += slope
    spread = np.zeros((length + 1, count * count, deviation.shape[2]))
    np.matmul(source, deviation, out=spread[1:])
    cubes = spread.reshape(length + 1, count, count, -1)
    for matrix, now, ahead in zip(A[1:], cubes[1:], cubes[2:], strict=False):
        ahead += matrix @ matrix.dot(now.reshape(count, -1)).reshape(now.shape)
    return variance, spread
