"""The feedback law: estimate the state, plan, and apply the plan's first input."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array
from ..dynamics import Dynamics
from ..dynamics.estimator import Estimator
from ..process import Goal
from .experience import Experience
from .leash import Leash
from .options import ControlOptions
from .problem import Problem, Situation, Solution, Window
from .sqp import SQPSolver

SOLVERS = ("sqp", "ipopt")
_COLD_START = 10  # The first plan of a batch has no earlier one to start from.
_PROBE_HOLD = 4


class Solver(Protocol):
    """What the controller needs of a solver."""

    def solve(
        self, situation: Situation, window: Window, inputs: Array, states: Array, iterations: int
    ) -> Solution: ...


def make_solver(name: str, problem: Problem) -> Solver:
    """The solver called `name`, for `problem`."""
    if name == "ipopt":
        from .ipopt import IpoptSolver

        return IpoptSolver(problem)
    return SQPSolver(problem)


@dataclass(frozen=True)
class Plan:
    """What the controller intended at one sample.

    Attributes
    ----------
    inputs : (N, inputs) array
    mean, variance : (N + 1, states) array
        The predicted states, from the present one on.
    status : str
        The solver's word on this plan.
    success : bool
        False if the solve failed, and the plan is a fallback.
    slack : {str: float}
        By how much, in its own units, the plan passes each tightened limit.
    missing : tuple of str
        The measurements that were NaN, for which the controller went on from its prediction.
    """

    inputs: Array
    mean: Array
    variance: Array
    status: str
    success: bool
    slack: dict[str, float]
    missing: tuple[str, ...]


class Controller:
    """A GP-based predictive controller for one batch. `Learner.controller` makes it.

    Call it once a sample: ``u = controller(y)``, or ``controller(y, d)`` if the process has
    measured disturbances. The input always lies within its bounds and rate limits. When a solve
    fails, the controller follows its last good plan, and after that the last batch's inputs; when
    hard limits cannot be met, it passes them as little as it can. Both count as failures.

    Attributes
    ----------
    last : Plan or None
        The latest plan.
    statuses : list of str
        The status of each sample so far.
    failures : int
        How many solves have failed.
    """

    def __init__(
        self,
        model: Dynamics,
        goal: Goal,
        options: ControlOptions,
        *,
        solver: str,
        experience: Experience,
        rng: np.random.Generator,
    ) -> None:
        self._estimator = Estimator(model, adapt=options.adapt)
        self.problem = Problem(self._estimator.model, goal, options)
        self.solver = make_solver(solver, self.problem)
        self._softened: tuple[Problem, Solver] | None = None
        if not self.problem.soft:
            softened = Problem(self._estimator.model, goal, replace(options, slack="step"))
            self._softened = softened, make_solver(solver, softened)
        process = model.process
        self._bounds = process.bounds
        self._habit, self._rng, span = experience.habit, rng, self.problem.span
        self._leash = Leash(self.problem, experience)
        self._probe = options.probe * span * (experience.spread < 0.01 * span)
        self._offset = np.zeros(len(self._probe))
        self._columns = [process.known.index(name) for name in process.online]
        self._disturbances = model.gps.shift[model.backbone.inputs.stop :]
        self._applied: Array | None = None
        self._solution: Solution | None = None
        self.last: Plan | None = None
        self.statuses: list[str] = []
        self.failures = 0

    def __call__(self, y: ArrayLike, d: ArrayLike | None = None) -> Array:
        """The input, (inputs,), to hold until the next sample. NaN marks a missing reading."""
        missing = self._observe(y, d)
        problem, step = self.problem, len(self.statuses)
        estimator = self._estimator
        window = problem.window(step)
        self._leash.watch(step, estimator.state[: len(problem.target)], self._applied)
        situation = Situation(
            step,
            estimator.state,
            problem.entries(estimator.covariance),
            self._applied,
            self._disturbances,
            self._leash.bounds(step, window, self._applied),
            np.maximum(estimator.inflation, 1.0),
        )
        with np.errstate(all="ignore"):
            solution = self._solution = self._plan(situation, window)
            slack = problem.slack(window, solution)
        self.failures += not solution.success
        self.statuses.append(solution.status)
        self.last = Plan(
            solution.inputs.clip(*self._bounds),
            solution.states[:, : len(problem.target)].copy(),
            problem.diagonal(solution.variance).copy(),
            solution.status,
            solution.success,
            slack,
            missing,
        )

        if step % _PROBE_HOLD == 0 and self._probe.any():
            self._offset = self._probe * self._rng.choice([-1.0, 1.0], len(self._probe))
        u = solution.inputs[0] + self._offset
        if self._applied is not None:
            u = np.clip(u, self._applied - problem.rates, self._applied + problem.rates)
        self._applied = np.clip(u, *self._bounds)
        return self._applied.copy()

    def _observe(self, y: ArrayLike, d: ArrayLike | None) -> tuple[str, ...]:
        """Bring the estimate up to date, and name the readings that are missing."""
        process = self.problem.process
        measured = as_array("y", y, (len(self._columns),), gaps=True)
        outside = as_array("d", () if d is None else d, self._disturbances.shape, gaps=True)
        known = np.full(len(self.problem.target), np.nan)
        known[self._columns] = measured
        if self._applied is not None and self._estimator.needs_prediction(known):
            self._estimator.advance(np.concatenate([self._applied, self._disturbances]))
        self._estimator.observe(known)
        self._disturbances = np.where(np.isnan(outside), self._disturbances, outside)
        gaps = np.isnan(np.concatenate([measured, outside]))
        if not gaps.any():
            return ()
        return tuple(np.array([*process.online, *process.disturbances])[gaps].tolist())

    def _plan(self, situation: Situation, window: Window) -> Solution:
        """Solve from the shifted last plan, or fall back."""
        length, earlier, options = len(window.weights), self._solution, self.problem.options
        habit = self._habit.take(situation.step + np.arange(length), axis=0, mode="clip")
        iterations = options.iterations
        if earlier is None:
            inputs, iterations = habit, max(iterations, _COLD_START)
            if options.exploration:
                # On the data the variance has no slope: a nudge decides which way to look.
                nudge = 0.01 * self.problem.span * self._rng.standard_normal(habit.shape)
                inputs = np.clip(habit + nudge, *self._bounds)
            states = self._rollout(situation, inputs)
        else:
            shifted = np.arange(1, length + 2)
            inputs = earlier.inputs.take(shifted[:-1], axis=0, mode="clip")
            states = earlier.states.take(shifted, axis=0, mode="clip")
        solution = self.solver.solve(situation, window, inputs, states, iterations)
        if solution.success:
            return solution
        if self._softened is not None:
            problem, solver = self._softened
            softened = solver.solve(
                situation, problem.window(situation.step), inputs, states, iterations
            )
            if softened.success:
                return replace(softened, status=solution.status, success=False)
        inputs = habit if earlier is None else np.vstack([inputs[:-1], habit[-1:]])
        states = self._rollout(situation, inputs)
        unknown = np.full((length + 1, len(situation.variance)), np.nan)
        return Solution(inputs, states, unknown, solution.status, False)

    def _rollout(self, situation: Situation, inputs: Array) -> Array:
        drive = np.hstack([inputs, np.tile(situation.disturbances, (len(inputs), 1))])
        return self.problem.model.rollout(situation.state, drive)
