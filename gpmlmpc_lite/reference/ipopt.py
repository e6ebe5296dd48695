"""The paper's solver: CasADi's derivatives, and IPOPT run to convergence."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ..checks import Array
from ..control.problem import Problem, Situation, Solution, Window
from ..control.sqp import first_plan
from ..control.trajectory import Trajectory
from .symbolic import Stage, sparse
from .transcription import Programme, parameter_values, structure, transcribe

QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
QUIET_IPOPT = QUIET | {"ipopt.print_level": 0, "ipopt.sb": "yes"}
_GIVE_UP = {"ipopt.max_iter": 200}  # The default, 3,000, lets one hopeless solve take minutes.
# Without exact Hessians the last digits come slowly, and a long memory makes up for much of that.
_QUASI_NEWTON = {
    "calc_lam_p": False,
    "ipopt.hessian_approximation": "limited-memory",
    "ipopt.limited_memory_max_history": 50,
    "ipopt.tol": 1e-5,
    "ipopt.acceptable_tol": 1e-3,
}


class IpoptSolver:
    """Solves `problem` to convergence.

    With the paper's variance that is by multiple shooting, with IPOPT's default options and exact
    Hessians. The carried variance ties every step to all before it, so there it is by single
    shooting, with exact gradients and L-BFGS.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lifted = problem, problem.options.covariance == "diagonal"
        self._prepared: dict[tuple[bytes, bool], tuple[Programme, ca.Function]] = {}

    def __reduce__(self) -> tuple[type, tuple[Problem]]:
        """CasADi's symbols cannot be pickled, so a copy builds its own."""
        return type(self), (self.problem,)

    def prepare(self, window: Window, first: bool = False) -> tuple[Programme, ca.Function]:
        """The programme and solver for `window`, built once for all windows of its shape.

        No rate limit binds the `first` input of a batch.
        """
        problem, moves = self.problem, window.hold.shape[1]
        key = structure(window), first and bool(problem.process.rates)
        if key not in self._prepared:
            programme = transcribe(problem, window, self._stage, self.lifted)
            nlp, span = dict(programme.nlp), np.tile(problem.span, moves)
            rows, _ = problem.firm_rows(window, None if first else problem.process.bounds[0], moves)
            if len(rows):
                firm = sparse(rows * span / (np.abs(rows) @ span)[:, None]) @ nlp["x"][: len(span)]
                nlp["g"] = ca.vertcat(nlp["g"], firm)
            self._prepared[key] = programme, self._build(nlp)
        return self._prepared[key]

    def solve(
        self, situation: Situation, window: Window, inputs: Array, iterations: int
    ) -> Solution:
        """Solve from a guess of the `inputs`, (N, inputs), and the model's roll-out of them.

        IPOPT decides for itself how many `iterations` to take.
        """
        programme, solver = self.prepare(window, situation.previous is None)
        problem, span = self.problem, self.problem.span
        guess = first_plan(problem, situation, window, inputs)
        rows, levels = problem.firm_rows(window, situation.previous, len(guess))
        # The guess keeps these rows if any plan can, and otherwise they must not get worse.
        levels = np.maximum(levels, rows @ guess.ravel())
        levels /= np.abs(rows) @ np.tile(span, len(guess))
        upper = np.concatenate([np.zeros(programme.nlp["g"].numel()), levels])
        low, high = (situation.bounds / span).reshape(2, -1)
        p = ca.DM(parameter_values(problem, self._stage, situation, window))
        answer, status, success = self._run(
            solver,
            x0=programme.start((guess / span).T, p),
            p=p,
            lbx=np.concatenate([low, programme.lower]),
            ubx=np.concatenate([high, np.full(len(programme.lower), np.inf)]),
            lbg=np.where(np.arange(len(upper)) < programme.equalities, 0.0, -np.inf),
            ubg=upper,
        )
        if programme.result is not None:
            u, x, variance, excess, backoff = (a.full().T for a in programme.result(answer["x"], p))
            return Solution(u, x, variance, excess, backoff, status, success)
        plan = answer["x"].full()[: guess.size].reshape(guess.shape) * span
        planned = window.hold @ plan.clip(*situation.bounds)
        return Trajectory(problem, situation, window, planned).solution(status, success)

    @cached_property
    def _stage(self) -> Stage:
        return Stage(self.problem)

    def _build(self, nlp: dict[str, ca.MX]) -> ca.Function:
        options = QUIET_IPOPT | _GIVE_UP | ({} if self.lifted else _QUASI_NEWTON)
        return ca.nlpsol("plan", "ipopt", nlp, options)

    def _run(self, solver: ca.Function, **data: Any) -> tuple[dict[str, ca.DM], str, bool]:
        """The answer, the status and whether it is a success: a failure's numbers look usable."""
        answer = solver(**data)
        statistics = solver.stats()
        if statistics["success"]:
            return answer, "converged", True
        status = statistics["return_status"].replace("_", " ").lower()
        return answer, "infeasible" if "infeasible" in status else status, False
