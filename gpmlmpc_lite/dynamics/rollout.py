"""The model's mean along a plan, step by step: the innermost loop of the controller."""

from math import asinh

import numpy as np

from ..checks import Array
from .nominal import NominalModel
from .stack import GPStack


def roll_out(
    nominal: NominalModel, gps: GPStack, floor: Array, state: Array, drive: Array, added: Array
) -> Array:
    """The mean, (N + 1, S), from `state` under `drive`, (N, D − S), and never below `floor`.

    Row k of `added`, (N, S), is added at step k. Where a prior model has no answer, the rest is
    NaN. At these sizes NumPy's time goes into calls, so a step makes few, and allocates nothing.
    """
    count, centres, dims = gps.centres.shape
    table = np.zeros((len(drive) + 1, dims + count))  # [Z, added] at each step
    table[0, :count], table[:-1, count:dims], table[:-1, dims:] = state, drive, added
    states = table[:, :count]

    # One buffer holds [z, 1, z², the basis functions of all GPs, Z, added]: x⁺ is linear in it.
    first, last = 2 * dims + 1, 2 * dims + 1 + count * centres
    work = np.ones(last + dims + count)
    powers, basis, given = work[:first], work[first:last], work[last:]
    z, square, point = powers[:dims], powers[dims + 1 :], given[:dims]
    advance, own = np.zeros((count, len(work))), np.arange(count)
    advance[:, : dims + 1] = gps.weights[:, centres:]
    advance[own.repeat(centres), np.arange(first, last)] = gps.weights[:, :centres].ravel()
    advance[own, last + own], advance[own, last + dims + own] = nominal.kept, 1.0
    knees = [(i, knee) for i, knee in enumerate(gps.knees.tolist()) if knee < np.inf]
    floors = [(i, lowest) for i, lowest in enumerate(floor.tolist()) if lowest > -np.inf]

    shift, scale, log_basis = gps.shift, gps.scale, gps.log_basis
    for row, following in zip(table, states[1:], strict=False):
        given[:] = row
        np.subtract(point, shift, z)
        for i, knee in knees:
            z[i] = knee * asinh(point[i] / knee) - shift[i]
        z /= scale
        np.square(z, square)
        np.exp(powers.dot(log_basis, basis), basis)
        advance.dot(work, following)
        if nominal.prior is not None:
            following += nominal(point[None])[0]
        for i, lowest in floors:
            if following[i] < lowest:
                following[i] = lowest
    return states.copy()
