"""The paper's solver: CasADi's derivatives, and IPOPT run to convergence."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ..checks import Array
from .problem import Problem, Situation, Solution, Window
from .symbolic import Programme, Stage, parameter_values, transcribe

QUIET = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
QUIET_IPOPT = QUIET | {"ipopt.print_level": 0, "ipopt.sb": "yes"}
_GIVE_UP = {"ipopt.max_iter": 200}  # The default, 3,000, lets one hopeless solve take minutes.


class IpoptSolver:
    """Solves `problem` by multiple shooting, with IPOPT's default options and exact Hessians."""

    lifted = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._prepared: dict[bytes, tuple[Programme, ca.Function]] = {}

    def prepare(self, window: Window) -> tuple[Programme, ca.Function]:
        """The programme and solver for `window`, built once for all windows of its shape."""
        key = window.structure()
        if key not in self._prepared:
            programme = transcribe(self.problem, window, self._stage.function, self.lifted)
            self._prepared[key] = programme, self._build(programme)
        return self._prepared[key]

    def solve(
        self, situation: Situation, window: Window, inputs: Array, iterations: int
    ) -> Solution:
        """Solve from a guess of the `inputs`, (N, inputs), and the model's roll-out of them.

        IPOPT decides for itself how many `iterations` to take.
        """
        programme, solver = self.prepare(window)
        problem, span, hold = self.problem, self.problem.span, window.hold
        moves = problem.admissible(situation, window, inputs) / span
        drive = problem.drive(situation, hold @ moves * span)
        states = problem.model.rollout(situation.state, drive, situation.correction)
        low, high = (situation.bounds / span).reshape(2, -1)
        p = ca.DM(parameter_values(self._stage, situation, window))
        answer, status, success = self._run(
            solver,
            x0=programme.start(moves.T, p, states[1:].T),
            p=p,
            lbx=np.concatenate([low, programme.lower]),
            ubx=np.concatenate([high, np.full(len(programme.lower), np.inf)]),
            lbg=programme.constraint_bounds[0],
            ubg=programme.constraint_bounds[1],
        )
        x = answer["x"]
        states, variance = (matrix.full() for matrix in programme.result(x, p))
        plan = x.full()[: moves.size].reshape(moves.shape) * span
        return problem.solution(hold @ plan, states, variance, status, success)

    @cached_property
    def _stage(self) -> Stage:
        return Stage(self.problem)

    def _build(self, programme: Programme) -> ca.Function:
        return ca.nlpsol("plan", "ipopt", programme.nlp, QUIET_IPOPT | _GIVE_UP)

    def _run(self, solver: ca.Function, **data: Any) -> tuple[dict[str, ca.DM], str, bool]:
        """The answer, the status and whether it is a success: a failure's numbers look usable."""
        answer = solver(**data)
        statistics = solver.stats()
        if statistics["success"]:
            return answer, "converged", True
        status = statistics["return_status"].replace("_", " ").lower()
        return answer, "infeasible" if "infeasible" in status else status, False
