"""The feedback law: estimate the state, plan, and apply the plan's first input."""

import pickle
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import Array, as_count
from ..dynamics import Dynamics
from ..dynamics.estimator import Estimator
from ..labels import by_name, split_labels
from ..process import Batch, Goals, as_goals
from ..series import interpolate
from ..supervision.modes import CAUTIOUS_MODES
from ..supervision.monitor import Monitor
from ..supervision.screening import Sensors
from .diagnosis import Diagnosis
from .extras import Reach
from .options import ControlOptions
from .planner import MakeSolver, Planner, Solver
from .problem import Problem, Situation, Window
from .restraint import Restraint
from .trust_region import Reference, TrustRegion

_PROBE_HOLD = 4  # samples


@dataclass(frozen=True)
class Plan:
    """What the controller intended at one sample.

    Attributes
    ----------
    inputs : (N, inputs) array
    mean, variance : (N + 1, states) array
        The predicted states, from the present one on.
    status : str
        The solver's word on this plan: "converged", "improved", "no progress" if it found nothing
        better than the plan that it started from, or the reason for a failure.
    success : bool
        False if the solve failed, and the plan is a fallback.
    slack : {str: float}
        By how much, in its own units, the plan violates each tightened limit.
    missing : tuple of str
        The measurements that were NaN, for which the controller went on from its prediction.
    warnings : tuple of str
        A sentence for each thing that is amiss; empty when all is well.
    mode : "normal", "blind", "retreat" or "recover"
        The controller is blind while it has no usable reading, retreats while its predictions keep
        missing, and recovers while a limit is violated as well.
    """

    inputs: Array
    mean: Array
    variance: Array
    status: str
    success: bool
    slack: dict[str, float]
    missing: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    mode: str = "normal"


class Controller:
    """A GP-based predictive controller for one batch. `Learner.controller` makes it.

    Call it once a sample: ``u = controller(y)``, or ``controller(y, d)`` if the process has
    measured disturbances. The input always lies within its bounds and rate limits. When a solve
    fails, the controller follows its last good plan, and after that the best batch's inputs; when
    hard limits cannot be met, it violates them as little as it can. Both count as failures.

    With the recipe's ``supervise``, it sets aside wild and frozen readings, and ``last.mode`` names
    what it makes of the batch. In a retreat it stays near the inputs of the batch that kept
    furthest from the limits. In a recovery it drives each input the way that helped in earlier
    batches, whatever the solver says. It explains all this in ``last.warnings``.

    Attributes
    ----------
    last : Plan or None
        The latest plan.
    statuses : list of str
        The status of each plan so far.
    failures : int
        How many solves have failed.
    """

    def __init__(
        self,
        model: Dynamics,
        goal: Goals,
        options: ControlOptions,
        *,
        make_solver: MakeSolver,
        batches: Sequence[Batch],
        reference: Reference,
        rng: np.random.Generator,
    ) -> None:
        process, goals = model.process, as_goals(goal)
        self._estimator, self._reference, self._rng = Estimator(model, options), reference, rng
        region = TrustRegion(model, goals, reference) if options.trust_region else None
        ceilings = region.ceilings if region else ()
        problem = self.problem = Problem(self._estimator.model, goals, options, ceilings)
        reach = Reach(model, goals, options, batches) if options.restrains else None
        self._restraint = Restraint(problem, model, reference, region, reach)
        self._planner = Planner(problem, make_solver, reference.inputs)
        self._monitor = Monitor(model, Sensors.of(batches)) if options.supervise else None
        self._diagnosis = Diagnosis(problem)
        self._probe = options.probe * problem.span * reference.unmoved
        self._offset = np.zeros(len(problem.span))
        self._columns = [process.known.index(name) for name in process.online]
        self._disturbances = model.gps.shift[model.nominal.disturbances]
        self._inputs = np.empty((0, len(process.inputs)))  # a row for each sample so far
        self._previous: Array | None = None
        self._observed = -1  # the last sample that the estimate is for
        self.last: Plan | None = None
        self.statuses: list[str] = []
        self.failures = 0

    @property
    def solver(self) -> Solver:
        """What makes the plans."""
        return self._planner.solver

    @solver.setter
    def solver(self, solver: Solver) -> None:
        self._planner.solver = solver

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self.problem.model.nominal.prior)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise pickle.PicklingError(
                f"this controller's prior model cannot be pickled ({error}). Save the learner, and "
                "take over the batch with learner.controller(so_far=...)"
            ) from None
        return vars(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Controller":
        """A copy can share any prior model, so it goes round the refusal above."""
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin

    def __call__(
        self, y: Any, d: Any = None, *, applied: Any = None, step: int | None = None
    ) -> Array:
        """The input, (inputs,), to hold until the next sample.

        Each value may be an array, or a dict or Series by name, in any order. A call that is
        refused changes nothing.

        Parameters
        ----------
        y : (measured states,) array
            NaN marks a missing reading.
        d : (disturbances,) array
            Needed if the process has measured disturbances.
        applied : (inputs,) or (samples, inputs) array, optional
            What reached the plant since the last call, if that was not the controller's answer, as
            under an operator's override or in shadow mode. Give it a row for each sample if some
            were missed and the inputs moved meanwhile. Rate limits count from it.
        step : int, optional
            The number of this sample, from 0. By default it is the one after the last call's.
        """
        process = self.problem.process
        measured = by_name("y", y, process.online, gaps=True)
        outside = by_name("d", () if d is None else d, process.disturbances, gaps=True)
        step = len(self._inputs) if step is None else as_count("step", step, at_least=0)
        if step <= self._observed:
            raise ValueError(
                f"step must come after the last call's, {self._observed}; found {step}. "
                "A new batch needs a new controller"
            )
        self._record(step, applied)
        with np.errstate(all="ignore"):  # A plan that diverges is refused, and needs no warning.
            warnings = self._observe(step, measured, outside)
            plan, self._previous = self._plan(step)
        if step >= process.steps:
            warnings.append(
                f"Sample {step} is past the end of the batch, which has {process.steps} steps. The "
                "limits and set points of its end still hold; a new batch needs a new controller."
            )
        names = zip((*process.online, *process.disturbances), (*measured, *outside), strict=True)
        missing = tuple(name for name, value in names if value != value)
        self.last = replace(plan, missing=missing, warnings=(*warnings, *plan.warnings))
        self.failures += not plan.success
        self.statuses.append(plan.status)
        self._inputs = np.concatenate([self._inputs, self._previous[None]])
        return self._previous.copy()

    def resume(self, so_far: Batch) -> None:
        """Follow a batch up to its last row, which the next call is for, as if it had run it."""
        typical = self._reference.inputs[0]
        self._inputs = interpolate(so_far.u, typical)
        outside = np.empty((len(so_far.u), 0)) if so_far.d is None else so_far.d
        for step, (y, d) in enumerate(zip(so_far.y, outside, strict=False)):
            self._previous = self._inputs[step - 1] if step else None
            with np.errstate(all="ignore"):
                self._observe(step, y, d)
        self._previous = self._inputs[-1]

    def _record(self, step: int, applied: Any) -> None:
        """Bring the record of inputs up to sample `step`."""
        names, since = tuple(self.problem.process.inputs), max(self._observed, 0)
        if applied is not None:
            rows = (step - since,) if np.ndim(split_labels("applied", applied)[1]) == 2 else ()
            applied = by_name("applied", applied, names, *rows).reshape(-1, len(names))
        if step > len(self._inputs):
            missed = np.arange(len(self._inputs), step)
            if self._previous is None:  # Joined in mid-batch: the best guess is the usual inputs.
                filler = self._reference.inputs.take(missed, axis=0, mode="clip")
            else:
                filler = np.tile(self._previous, (len(missed), 1))
            self._inputs = np.vstack([self._inputs, filler])
        if applied is not None and len(applied):
            first = since if self._observed >= 0 or len(applied) > 1 else step - 1
            self._inputs[max(first, 0) :], self._previous = applied, applied[-1]

    def _drive(self, first: int, length: int) -> Array:
        """What the inputs so far supply to the GPs from sample `first` on, (length, D − S)."""
        inputs = np.zeros((first + length, self._inputs.shape[1]))
        inputs[: len(self._inputs)] = self._inputs[: len(inputs)]
        outside = self._disturbances[None].repeat(len(inputs), axis=0)
        return self.problem.model.drive(inputs, outside)[first:]

    def _observe(self, step: int, measured: Array, outside: Array) -> list[str]:
        """Bring the estimate, the mode and the trust region up to sample `step`."""
        estimator, monitor, last = self._estimator, self._monitor, self._observed
        if last >= 0:
            for k, drive in enumerate(self._drive(last, step - last), last):
                estimator.advance(drive, k)
        elif step:
            estimator.join(self._reference.states[: step + 1][-1])
        warnings: list[str] = []
        if monitor:
            measured, warnings = monitor.screen(measured, estimator)
        known = np.full(self.problem.count, np.nan)
        known[self._columns] = measured
        estimator.observe(known)
        if monitor:
            warnings += monitor.update(step, estimator.state)
        self._restraint.observe(step, estimator.state, estimator.surprise, self._previous)
        self._observed = step
        self._disturbances = np.where(np.isnan(outside), self._disturbances, outside)
        return warnings

    def _plan(self, step: int) -> tuple[Plan, Array]:
        """The plan from the present estimate, and the input to apply."""
        problem, restraint, monitor = self.problem, self._restraint, self._monitor
        mode, remedied = (monitor.mode, monitor.remedied) if monitor else ("normal", None)
        window = restraint.window(step, problem.window(step, self._inputs.sum(axis=0)), mode)
        bounds = restraint.bounds(step, window, mode, remedied, self._previous)
        drive = self._drive(step, len(window.hold))
        solution = self._planner(
            Situation(step, self._estimator.belief(), self._previous, drive, bounds), window
        )
        restraint.review(window, solution, mode)

        warnings = self._diagnosis(window, restraint.withheld, bounds, solution) if monitor else []
        if errors := problem.model.nominal.errors:
            warnings.append(f"The prior model raised {errors.pop()}")
        if not solution.success:
            warnings.append(f"The solver failed ({solution.status}), so this plan is a fallback.")
        plan = Plan(
            inputs=solution.inputs[: window.shown].clip(*problem.process.bounds),
            mean=solution.states[: window.shown + 1].copy(),
            variance=solution.variance.copy(),
            status=solution.status,
            success=solution.success,
            slack=problem.by_limit(window, solution.excess - restraint.withheld + solution.backoff),
            missing=(),
            warnings=tuple(warnings),
            mode=mode,
        )
        return plan, self._input(step, solution.inputs[0], mode, window, bounds)

    def _input(self, step: int, planned: Array, mode: str, window: Window, bounds: Array) -> Array:
        """What reaches the plant. A mode's bounds act after the solver, which may have failed."""
        if step % _PROBE_HOLD == 0 and self._probe.any():
            self._offset = self._probe * self._rng.choice([-1.0, 1.0], len(self._probe))
        u = planned.clip(*bounds[:, 0]) if mode in CAUTIOUS_MODES else planned + self._offset
        return self.problem.nearest(window, self._previous, u[None])[0]
