"""What each mode allows: the one function from a mode to the inputs' bounds, and the remedy."""

import numpy as np

from ..checks import Array
from ..dynamics import Dynamics

CAUTIOUS_MODES = ("retreat", "recover")
_PUSH = 0.1  # of an input's range
_NEGLIGIBLE = 0.05  # of the strongest input's effect


def mode_bounds(mode: str, usual: Array, cautious: Array, remedy: Array | None) -> Array:
    """The lowest and highest inputs, (2, N, inputs), that a plan may use in `mode`.

    `usual` and `cautious` are the regions around the best batch and the most cautious one.
    `remedy`, (inputs,), is for a limit that is in danger, with NaN for inputs that do not matter to
    it. A region opens towards the remedy, and only that way, so that the goal cannot take the room.
    A recovery leaves no choice at all.
    """
    region = cautious if mode in CAUTIOUS_MODES else usual
    if remedy is None:
        return region
    if mode == "recover":
        forced = np.where(np.isnan(remedy), cautious.mean(axis=0), remedy)
        return np.array([forced, forced])
    return np.array([np.fmin(region[0], remedy), np.fmax(region[1], remedy)])


def find_remedy(
    model: Dynamics, states: Array, inputs: Array, step: int, row: Array, horizon: int
) -> Array:
    """The inputs, (inputs,), that bring a quantity down fastest in the long run.

    The quantity has the weights `row` on [the states, the inputs' sums]. Where the plant now is,
    the model may not be believed. Along the best batch, with its `states` and `inputs`, it can. So
    it is asked there which way each input works when it is held for `horizon` steps. Each goes to
    the end of its range on that side, or is NaN if it hardly matters.
    """
    (low, high), count = model.process.bounds, states.shape[1]
    step = min(step, len(states) - 1, len(inputs) - 1)
    outside = np.tile(model.gps.shift[model.nominal.disturbances], (step + horizon, 1))

    def outcome(held: Array) -> float:
        u = np.vstack([inputs[:step], np.tile(held.clip(low, high), (horizon, 1))])
        path = model.rollout(
            states[step], model.drive(u, outside)[step:], np.zeros((horizon, count))
        )
        return float(np.append(path[-1], u.sum(axis=0)) @ row)

    usual, pushes = inputs[step], _PUSH * np.diag(high - low)
    effects = np.array([outcome(usual + push) - outcome(usual - push) for push in pushes])
    matters = np.abs(effects) > _NEGLIGIBLE * np.abs(effects).max()
    return np.where(matters, np.where(effects > 0, low, high), np.nan)
