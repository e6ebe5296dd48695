"""The rival solvers: the paper's toolchain as it comes and tuned, and our algorithm in CasADi."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca

from ...control.problem import Problem
from ...reference.ipopt import QUIET_IPOPT, IpoptSolver
from ...reference.symbolic import Stage
from .casadi_sqp import CasadiSqp
from .compiler import NoCompiler

_TUNED = {
    "calc_lam_p": False,
    "ipopt.hessian_approximation": "limited-memory",
    "ipopt.tol": 1e-3,
    "ipopt.max_iter": 50,
    "ipopt.mu_init": 1e-3,
    "ipopt.warm_start_init_point": "yes",
}


class TunedIpopt(IpoptSolver):
    """IPOPT by single shooting, with L-BFGS, a loose tolerance and the last solve's multipliers."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.lifted = False
        self._multipliers: tuple[ca.Function | None, dict[str, ca.DM]] = None, {}

    @cached_property
    def _stage(self) -> Stage:
        """The fastest form, as timed on the reactor with both recipes."""
        return Stage(self.problem, ad_weight=1.0)  # 1 forces reverse mode, and 0 forward mode.

    def _build(self, nlp: dict[str, ca.MX]) -> ca.Function:
        return ca.nlpsol("plan", "ipopt", nlp, QUIET_IPOPT | _TUNED)

    def _run(self, solver: ca.Function, **data: Any) -> tuple[dict[str, ca.DM], str, bool]:
        owner, multipliers = self._multipliers
        if owner is solver:  # Those of another window's programme would not fit.
            data |= multipliers
        answer, status, success = super()._run(solver, **data)
        if success:
            self._multipliers = solver, {"lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}
        return answer, status, success


Rival = IpoptSolver | CasadiSqp
SLOWEST, TUNED, COMPILED = "IPOPT, default options", "IPOPT, tuned", "SQP in CasADi, compiled"
SETUPS: dict[str, Callable[[Problem], Rival]] = {
    SLOWEST: IpoptSolver,
    TUNED: TunedIpopt,
    COMPILED: CasadiSqp,
}
# The set-ups that cannot take a variance that is carried with the weights, and why.
_PAPERS_ONLY = {
    SLOWEST: "multiple shooting with exact Hessians is written for the paper's variance only",
    COMPILED: "it is written for the paper's variance only",
}


def ready_rival(name: str, problem: Problem, steps: int) -> Rival | None:
    """The set-up `name`, built for the first `steps`; None, with a warning, if it cannot be."""
    if name in _PAPERS_ONLY and problem.options.covariance != "diagonal":
        warnings.warn(f'"{name}" is skipped for this recipe: {_PAPERS_ONLY[name]}', stacklevel=2)
        return None
    solver = SETUPS[name](problem)
    try:
        for step in range(steps):
            solver.prepare(problem.window(step), step == 0)
    except NoCompiler as error:
        warnings.warn(f'"{name}" is skipped: {error}', stacklevel=2)
        return None
    return solver
