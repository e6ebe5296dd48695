"""How the full-model NMPC weighs several goals: by the learner's rule, on its own scales."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..process import Goal, Process, Track

_STILL = 1e-6  # A change below this share of a quantity's scale is rounding.


def typical_change(process: Process, goal: Goal, x: Array, scale: float) -> float:
    """How much a goal's quantity typically changes in one step, in its own units.

    The states' part is their root-mean-square change along `x`, (T + 1, states), and an input
    counts by half its range. What does not move along `x` is taken to cover `scale` in a batch.
    """
    on_states, on_inputs = goal.split(process, process.states)
    of_states = np.sqrt(np.mean(np.diff(x @ on_states) ** 2))
    change = float(np.hypot(of_states, np.abs(on_inputs) @ np.ptp(process.bounds, axis=0) / 2))
    return change if change > _STILL * scale else scale / process.steps


class GoalWeights:
    """The weight of each goal at each step of a horizon.

    Goals stand to each other as in `problem`: each is divided by its typical change in one step,
    and multiplied by its weight. All are then scaled alike, so that the heaviest counts as it
    would alone, and no goal can outbid a limit.

    Parameters
    ----------
    process, goals
    typical : (T + 1, states) array
        A plausible trajectory.
    spread : (states,) array
        The scale of each state.

    Attributes
    ----------
    scales : (goals,) array
        The weights apply to each goal's quantity, or its error, divided by this.
    """

    def __init__(
        self, process: Process, goals: Sequence[Goal], typical: Array, spread: Array
    ) -> None:
        self._steps, self._goals = process.steps, goals
        self._shrinks = any(item.at == "end" for item in (*goals, *process.limits))
        totals = process.steps * np.ptp(process.bounds, axis=0)
        parts = [goal.split(process, process.states) for goal in goals]
        self.scales = np.array([np.abs(h) @ spread + np.abs(a) @ totals for h, a in parts])
        self._changes_a_scale = [
            scale / typical_change(process, goal, typical, scale)
            for goal, scale in zip(goals, self.scales, strict=True)
        ]

    def __call__(self, step: int, horizon: int) -> tuple[Array, Array]:
        """The weights on the states and on the inputs, each (goals, horizon), from `step` on."""
        ahead = np.arange(1, horizon + 1)
        within = min(horizon, self._steps - step)
        length = within if self._shrinks else horizon
        shares, importance = [], []
        for goal, changes in zip(self._goals, self._changes_a_scale, strict=True):
            counts = ahead == within if goal.at == "end" else ahead <= within
            factor = changes**2 if isinstance(goal, Track) else changes
            if not isinstance(goal, Track) and goal.at == "always":
                factor *= 2 / (length + 1)  # Steady progress at the typical rate earns 1 a step.
            shares.append(counts / counts.sum())
            importance.append(goal.weight * factor * counts.sum())
        on_states = np.array(shares) * (np.array(importance) / max(importance))[:, None]
        # An input is paid for once, at its own step, whenever the states count.
        return on_states, on_states.max(axis=1, keepdims=True) * (ahead <= within)
