"""Ways to solve the controller's problem with CasADi, from its defaults to the fastest found."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np

from ...control.ipopt import QUIET, QUIET_IPOPT, IpoptSolver
from ...control.problem import Problem, Window
from ...control.sqp import DAMPING
from ...control.symbolic import Programme, Stage


class TunedIpopt(IpoptSolver):
    """IPOPT with a loose tolerance, a warm start, and a choice of how derivatives are formed.

    `lifted` chooses multiple shooting, and `scalar` SX in place of MX. CasADi would differentiate
    a step in reverse mode; `forward` overrules it. `options` go to the solver.
    """

    precise = True

    def __init__(
        self,
        problem: Problem,
        *,
        lifted: bool = False,
        scalar: bool = False,
        forward: bool = True,
        options: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(problem)
        self.lifted, self._scalar = lifted, scalar
        self._mode = {"ad_weight": 1.0} if forward else {}
        self._options = {"calc_lam_p": False} | (options or {})

    @cached_property
    def _stage(self) -> Stage:
        stage = Stage(self.problem, self.precise, **self._mode)
        if self._scalar:
            stage.function = stage.function.expand("stage", self._mode | {"cse": True})
        return stage

    def _build(self, programme: Programme, window: Window) -> ca.Function:
        loose = {"tol": 1e-3, "mu_init": 1e-3, "warm_start_init_point": "yes", "max_iter": 50}
        options = QUIET_IPOPT | {f"ipopt.{name}": value for name, value in loose.items()}
        return ca.nlpsol("plan", "ipopt", programme.nlp, options | self._options)


class SqpMethod(TunedIpopt):
    """CasADi's own SQP solver, stopped as early as ours, with our damped Gauss–Newton Hessian."""

    precise = False

    def _hessian(self, programme: Programme, window: Window) -> ca.MX:
        x, width = programme.nlp["x"], len(self.problem.span)
        curvature = np.full(x.numel(), 1e-6)
        curvature[: window.hold.shape[1] * width] = DAMPING * window.hold.sum(0).repeat(width)
        if self.problem.soft and len(window.prices):
            curvature[-len(window.prices) :] = 0.01 * window.prices / self.problem.magnitude
        slopes = ca.jacobian(programme.squares, x)
        return ca.diag(curvature) + 2 * slopes.T @ slopes

    def _build(self, programme: Programme, window: Window) -> ca.Function:
        nlp = programme.nlp
        arguments = [nlp["x"], nlp["p"], ca.MX.sym("cost"), ca.MX.sym("duals", nlp["g"].numel())]
        options = {
            "hess_lag": ca.Function("hessian", arguments, [self._hessian(programme, window)]),
            "max_iter": self.problem.iterations,
            "max_iter_ls": 0,
            "qpsol": "daqp",
            "qpsol_options": {"error_on_fail": False},
        }
        silent = dict.fromkeys(("print_header", "print_iteration", "print_status"), False)
        return ca.nlpsol("plan", "sqpmethod", nlp, QUIET | silent | options | self._options)

    def _run(self, solver: ca.Function, iterations: int, **data: Any) -> tuple[ca.DM, str, bool]:
        x = solver(**data)["x"]
        return x, "improved", x.is_regular()


class BareSqp(SqpMethod):
    """The same steps as one CasADi function, which saves sqpmethod's last, unused Jacobian."""

    def _build(self, programme: Programme, window: Window) -> ca.Function:
        x, p, f, g = (programme.nlp[name] for name in "xpfg")
        hessian, slopes = self._hessian(programme, window), ca.jacobian(ca.vertcat(f, g), x)
        shapes = {"h": hessian.sparsity(), "a": slopes[1:, :].sparsity()}
        qp = ca.conic("qp", "daqp", shapes, {"error_on_fail": False})
        low, high = ca.MX.sym("low", x.numel()), ca.MX.sym("high", x.numel())
        below, above = programme.constraint_bounds
        bounds = {"lbx": low - x, "ubx": high - x, "lba": below - g, "uba": above - g}
        step = qp(h=hessian, g=slopes[0, :].T, a=slopes[1:, :], **bounds)["x"]
        return ca.Function("step", [x, p, low, high], [x + step], {"cse": True})

    def _run(self, solver: ca.Function, iterations: int, **data: Any) -> tuple[ca.DM, str, bool]:
        x, rest = data["x0"], [ca.DM(data[name]) for name in ("p", "lbx", "ubx")]
        for _ in range(iterations):
            x = solver(x, *rest)
        return x, "improved", x.is_regular()


_LBFGS = {"ipopt.hessian_approximation": "limited-memory"}

SETUPS: dict[str, Callable[[Problem], IpoptSolver]] = {
    "IPOPT, default options": IpoptSolver,
    "IPOPT, tuned, multiple shooting": partial(TunedIpopt, lifted=True),
    "IPOPT, tuned, multiple shooting, SX": partial(TunedIpopt, lifted=True, scalar=True),
    "IPOPT, tuned, multiple shooting, L-BFGS": partial(TunedIpopt, lifted=True, options=_LBFGS),
    "IPOPT, tuned, single shooting": TunedIpopt,
    "IPOPT, tuned, single shooting, L-BFGS": partial(TunedIpopt, options=_LBFGS),
    "sqpmethod, multiple shooting, OSQP": partial(
        SqpMethod,
        lifted=True,
        options={
            "qpsol": "osqp",
            "qpsol_options": {"error_on_fail": False, "osqp": {"verbose": False}},
        },
    ),
    "sqpmethod, reverse mode": partial(SqpMethod, forward=False),
    "sqpmethod": SqpMethod,
    "SQP steps by hand, SX": partial(BareSqp, scalar=True),
    "SQP steps by hand": BareSqp,
}
# The defaults, the fastest that runs to convergence, and the fastest of all for each recipe.
BASELINES = (
    "IPOPT, default options",
    "IPOPT, tuned, single shooting, L-BFGS",
    "SQP steps by hand",
    "SQP steps by hand, SX",
)
