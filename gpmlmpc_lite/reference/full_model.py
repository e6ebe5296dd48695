"""The benchmark controller: nonlinear MPC that knows the plant's equations."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Array, as_array, as_count
from ..control.controller import Plan
from ..labels import by_name
from ..process import Goals, Process, as_goals
from .collocation import Collocation, Iterate
from .hard_limits import allowed_input

_HORIZON = 12
# Shares of a state's spread.
_ROUNDING = 1e-6  # A state this little below zero is at zero.
_MISMATCH = 0.05  # A plan further than this from the model's own roll-out is spurious.
_PROBES = 500  # Points at which each state's slope at zero is tried.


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
    Limits are soft, with no back-off, but those with `each_sample` are hard. The horizon shrinks as
    the batch ends. When a solve fails it follows its last good plan, and counts the failure.

    Rate laws such as Monod's, S / (K + S), have a pole just below zero, beyond which a culture
    grows on substrate that it does not have. A noisy reading or a collocation point can land
    there. So once a solve fails, or returns such a plan, the states that the equations keep
    non-negative are bounded at zero for the rest of the batch, in the readings and in the plan.
    A solve counts as failed only if another, started from the model's roll-out, fails too.

    Parameters
    ----------
    model : Plant
        What the controller believes; it need not be the plant that it runs.
    process : Process
    goal : Maximize or Track, or a list of them
        Several are weighed as by the learner, with their typical changes taken from the model's
        roll-out of `guess`.
    horizon : int, optional
        By default 12, or the whole batch if a goal or a limit applies at the end.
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
        goal: Goals,
        horizon: int | None = None,
        *,
        guess: ArrayLike | None = None,
    ) -> None:
        goals = as_goals(goal)
        if horizon is None:
            at_end = any(item.at == "end" for item in (*goals, *process.limits))
            horizon = process.steps if at_end else _HORIZON
        horizon = min(as_count("horizon", horizon), process.steps)
        if guess is None:
            guess = np.tile(process.bounds.mean(axis=0), (process.steps, 1))
        inputs = as_array("guess", guess, (process.steps, len(process.inputs)))
        rhs, typical = model.symbolic(len(process.inputs)), model.simulate(inputs)
        self._model, self._process = model, process
        self._programme = Collocation(rhs, process, goals, horizon, typical)
        self._start = self._programme.guess(typical[: horizon + 1], inputs[:horizon])
        self._online = [process.states.index(name) for name in process.online]
        self._state, self._disturbances = model.start, np.empty(0)
        self._applied: Array | None = None
        self._spent = np.zeros(len(process.inputs))
        self._floors = np.where(non_negative(rhs, process, typical), 0.0, -np.inf)
        self._bounded = False
        self.last: Plan | None = None
        self.statuses: list[str] = []
        self.failures = 0

    def __call__(self, y: Any, d: Any = None) -> Array:
        """The input, (inputs,), to hold until the next sample.

        `y` and `d` are arrays, or dicts or Series by name. NaN in `y` marks a lost reading.
        """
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
        worst = dict.fromkeys((limit.name for limit in process.limits), 0.0)
        for limit, column in zip(self._programme.soft_limits, slack.T, strict=True):
            worst[limit.name] = max(worst[limit.name], float(column.max()))
        self.last = Plan(inputs, mean, np.zeros_like(mean), status, success, worst, missing)
        self.statuses.append(status)
        self.failures += not success
        u = allowed_input(process, step, inputs[0], self._applied)
        self._applied, self._spent = u, self._spent + u
        return u.copy()

    def _observe(self, y: Any, d: Any) -> tuple[str, ...]:
        """Bring the state up to date, and name the readings that are missing."""
        process = self._process
        measured = by_name("y", y, process.online, gaps=True)
        outside = by_name("d", () if d is None else d, process.disturbances)
        lost = np.isnan(measured)
        state = self._state.copy()
        if self._applied is not None and (lost.any() or len(measured) < len(state)):
            state = self._model.step(state, self._applied, self._disturbances)
        state[self._online] = np.where(lost, state[self._online], measured)
        self._state, self._disturbances = state, outside
        return tuple(name for name, gone in zip(process.online, lost, strict=True) if gone)

    def _solve(self, step: int) -> tuple[Iterate, str, bool]:
        """The new plan, or the last one shifted if the solve fails."""
        if not self._bounded:
            iterate, status, success = self._attempt(step, self._start)
            if success and not self._spurious(iterate):
                return iterate, status, success
            self._bounded = True
        self._state = np.maximum(self._state, self._floors)
        iterate, status, success = self._attempt(step, self._start)
        if not success:
            inputs = self._programme.unpack(self._start)[0]
            if (states := self._roll_out(inputs)) is not None:
                afresh = self._programme.guess(states, inputs)
                iterate, status, success = self._attempt(step, afresh)
        return (iterate if success else self._start), status, success

    def _attempt(self, step: int, start: Iterate) -> tuple[Iterate, str, bool]:
        floors = self._floors if self._bounded else None
        return self._programme.solve(
            step, self._state, self._disturbances, self._applied, self._spent, start, floors
        )

    def _spurious(self, iterate: Iterate) -> bool:
        """Whether a plan draws on an amount below zero, and the model does not bear it out."""
        programme = self._programme
        allowed = np.minimum(self._floors, self._state) - _ROUNDING * programme.spread
        if (programme.lowest(iterate) >= allowed).all():
            return False
        inputs, _, planned = programme.unpack(iterate)
        states = self._roll_out(inputs)
        if states is None:
            return True
        return bool((np.abs(states[1:] - planned) > _MISMATCH * programme.spread).any())

    def _roll_out(self, inputs: Array) -> Array | None:
        """The model's states, (N + 1, states), under `inputs`, (N, inputs); None if it diverges."""
        states = [np.maximum(self._state, self._floors)]
        try:
            for u in inputs:
                states.append(self._model.step(states[-1], u, self._disturbances))
        except ValueError:
            return None
        return np.array(states)


def non_negative(rhs: Any, process: Process, typical: Array) -> NDArray[np.bool_]:
    """Which states the equations keep at or above zero, (states,).

    A set of states stays non-negative if none of them falls when it is at zero, whatever the
    inputs, the disturbances and the states outside the set. That is tried at random points, and a
    state that falls leaves the set, until none does.

    Parameters
    ----------
    rhs : casadi.Function
        ``rhs(x, u, d) -> dx/dt``.
    process : Process
    typical : (T + 1, states) array
        A trajectory from the start of a batch. It sets the scales.
    """
    rng, slopes = np.random.default_rng(0), rhs.map(_PROBES)
    (low, high), size = process.bounds, np.abs(typical).max(axis=0)

    def of_any_size(columns: int) -> Array:
        shape = (_PROBES, columns)
        return rng.choice([-1.0, 1.0], shape) * 10 ** rng.uniform(-3, 3, shape)

    signed = of_any_size(len(size)) * np.where(size > 0, size, 1.0)
    d = of_any_size(len(process.disturbances))
    # Half of the inputs lie on a bound, where a slope is most often at its least.
    u = low + (high - low) * rng.uniform(-0.5, 1.5, (_PROBES, len(low))).clip(0, 1)
    kept = (typical >= -_ROUNDING * size).all(axis=0)
    while True:
        falls = np.zeros_like(kept)
        for state in np.flatnonzero(kept):
            x = np.where(kept, np.abs(signed), signed)
            x[:, state] = 0.0
            falls[state] = (slopes(x.T, u.T, d.T).full()[state] < 0).any()
        if not falls.any():
            return kept
        kept &= ~falls
