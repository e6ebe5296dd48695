"""The benchmark controller: nonlinear MPC that knows the plant's equations."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_count
from ..process import Goal, Process
from .collocation import Collocation, Iterate
from .controller import Plan

_HORIZON = 12


class KnownModel(Protocol):
    """The equations of a plant. `Plant` has all this."""

    @property
    def start(self) -> Array: ...

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike | None = None) -> Array: ...

    def simulate(self, inputs: ArrayLike) -> Array: ...

    def symbolic(self, inputs: int) -> Any: ...


class FullModelNMPC:
    """Predictive control with known equations, for one batch: what the learner is held against.

    It takes each measurement as the true state, and its own prediction for what is not measured.
    Limits are soft, with no back-off, and the horizon shrinks as the batch ends. When a solve
    fails it follows its last good plan, and counts the failure.

    Parameters
    ----------
    model : Plant
        What the controller believes; it need not be the plant that it runs.
    process : Process
    goal : Maximize or Track
    horizon : int, optional
        By default 12, or the whole batch if the goal or a limit applies at the end.
    guess : (steps, inputs) array, optional
        Sensible inputs for a batch, which set the scales and start the first solve. By default,
        the middle of their ranges.

    Attributes
    ----------
    last, statuses, failures
        As on the learning controller. The variance of a plan is zero.
    """

    def __init__(
        self,
        model: KnownModel,
        process: Process,
        goal: Goal,
        horizon: int | None = None,
        *,
        guess: ArrayLike | None = None,
    ) -> None:
        if horizon is None:
            at_end = any(item.at == "end" for item in (goal, *process.limits))
            horizon = process.steps if at_end else _HORIZON
        horizon = min(as_count("horizon", horizon), process.steps)
        if guess is None:
            guess = np.tile(process.bounds.mean(axis=0), (process.steps, 1))
        inputs = as_array("guess", guess, (process.steps, len(process.inputs)))
        rhs, typical = model.symbolic(len(process.inputs)), model.simulate(inputs)
        self._model, self._process = model, process
        self._programme = Collocation(rhs, process, goal, horizon, typical)
        self._start = self._programme.guess(typical[: horizon + 1], inputs[:horizon])
        self._online = [process.states.index(name) for name in process.online]
        self._rates = np.array([process.rates.get(name, np.inf) for name in process.inputs])
        self._state, self._disturbances = model.start, np.empty(0)
        self._applied: Array | None = None
        self.last: Plan | None = None
        self.statuses: list[str] = []
        self.failures = 0

    def __call__(self, y: ArrayLike, d: ArrayLike | None = None) -> Array:
        """The input, (inputs,), to hold until the next sample. NaN in `y` marks a lost reading."""
        process, step = self._process, len(self.statuses)
        if step >= process.steps:
            raise ValueError(f"a controller serves one batch of {step} samples; found one more")
        missing = self._observe(y, d)
        iterate, status, success = self._solve(step)
        self._start = iterate.shifted()
        inputs, slack, states = (
            part[: process.steps - step] for part in self._programme.unpack(iterate)
        )
        mean = np.vstack([self._state, states])
        worst = {
            limit.name: float(column.max())
            for limit, column in zip(process.limits, slack.T, strict=True)
        }
        self.last = Plan(inputs, mean, np.zeros_like(mean), status, success, worst, missing)
        self.statuses.append(status)
        self.failures += not success
        u = inputs[0]
        if self._applied is not None:
            u = u.clip(self._applied - self._rates, self._applied + self._rates)
        self._applied = u
        return u.copy()

    def _observe(self, y: ArrayLike, d: ArrayLike | None) -> tuple[str, ...]:
        """Bring the state up to date, and name the readings that are missing."""
        process = self._process
        measured = as_array("y", y, (len(self._online),), gaps=True)
        outside = as_array("d", () if d is None else d, (len(process.disturbances),))
        lost = np.isnan(measured)
        state = self._state.copy()
        if self._applied is not None and (lost.any() or len(measured) < len(state)):
            state = self._model.step(state, self._applied, self._disturbances)
        state[self._online] = np.where(lost, state[self._online], measured)
        self._state, self._disturbances = state, outside
        return tuple(name for name, gone in zip(process.online, lost, strict=True) if gone)

    def _solve(self, step: int) -> tuple[Iterate, str, bool]:
        """The new plan, or the last one shifted if the solve fails."""
        iterate, status, success = self._programme.solve(
            step, self._state, self._disturbances, self._applied, self._start
        )
        return (iterate if success else self._start), status, success
