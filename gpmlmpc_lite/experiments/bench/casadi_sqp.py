"""Our SQP with CasADi in place of NumPy: the fastest peer, which needs a C compiler.

The search, its step check and the QP solver are `SQPSolver`'s own, so the two take the same steps.
CasADi supplies all that they ask of the model: the roll-out, the merit function and the QP's terms.
"""

from functools import cached_property
from math import inf, isfinite, isqrt
from typing import Any, NamedTuple, cast

import casadi as ca
import numpy as np

from ...checks import Array
from ...control.problem import Problem, Situation, Solution, Window
from ...control.qp import QuadraticProgramme
from ...control.sqp import SQPSolver
from ...control.trajectory import HARD, Trajectory
from ...reference.symbolic import Stage
from ...reference.transcription import parameter_values, structure, transcribe
from .compiler import compile_functions

# Form a function's Jacobian once and multiply by it, in place of a sweep for each free move.
_CHAIN = {"jac_penalty": 0}
_SCALAR = _CHAIN | {"ad_weight": 1, "cse": True}


class ScalarStage(Stage):
    """A stage built from two scalar (SX) functions: one for any GP, and one for the variances.

    Their Jacobians come from reverse mode, which sweeps a GP's costly variance only once. Sharing
    one function among all GPs and steps keeps the code small enough to compile.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, **_CHAIN)

    @cached_property
    def _gp_function(self) -> ca.Function:
        z = ca.SX.sym("z", len(self._problem.model.gps.shift))
        terms = [ca.SX.sym("term", kind[0].size) for kind in self._arrays()]
        options = _SCALAR | {"is_diff_in": [True] + [False] * len(terms)}
        return ca.Function("gp", [z, *terms], super()._gp(z, *terms), options)

    def _gp(self, z: Any, *terms: Any) -> tuple[Any, ...]:
        return self._gp_function(z, *terms)

    def _carry(self, A: Any, variance: Any, added: Any) -> Any:
        arguments = [A, variance, added]
        symbols = [ca.SX.sym("argument", each.sparsity()) for each in arguments]
        return ca.Function("carry", symbols, [super()._carry(*symbols)], _SCALAR)(*arguments)

    def _factorise(self, quadratic: Array) -> list[Array]:
        return [quadratic]

    def _quadratic_form(self, h: Any, *factors: Any) -> Any:
        """hᵀWh from one triangle of W."""
        size = isqrt(factors[0].numel())
        matrix, h = factors[0].reshape((size, size)), h[:size]
        return ca.dot(h, 2 * (ca.triu(matrix, False) @ h) + ca.diag(matrix) * h)


class _Trial(NamedTuple):
    """What the search reads of a `Trajectory`."""

    merit: float
    tightened: Array
    parts: list[Array]

    def solution(self, status: str, success: bool) -> Solution:
        inputs, states, variance, excess, backoff = self.parts
        return Solution(inputs, states, variance, excess, backoff, status, success)


class _Buffered:
    """Calls a function of vectors on NumPy's own memory, which avoids CasADi's conversions."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function  # The buffer must not outlive it.
        self._buffer, self._run = function.buffer()
        # CasADi stores by column, so each result is read as its transpose.
        self._shapes = [function.size_out(i)[::-1] for i in range(function.n_out())]

    def __call__(self, *arguments: Array) -> list[Array]:
        results = [np.empty(shape) for shape in self._shapes]
        for i, argument in enumerate(arguments):
            self._buffer.set_arg(i, argument.data)
        for i, result in enumerate(results):
            self._buffer.set_res(i, result.data)
        self._run()
        return results


class CasadiSqp(SQPSolver):
    """`SQPSolver` on CasADi's functions, compiled to machine code, for the paper's variance."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._stage = ScalarStage(problem)
        self._prepared: dict[bytes, list[_Buffered]] = {}

    def prepare(self, window: Window, first: bool = False) -> list[_Buffered]:
        """The functions for `window`, built once for all windows of its structure."""
        key = structure(window)
        if key not in self._prepared:
            functions = compile_functions(_functions(self.problem, window, self._stage))
            self._prepared[key] = [_Buffered(function) for function in functions]
        return self._prepared[key]

    def solve(
        self, situation: Situation, window: Window, inputs: Array, iterations: int
    ) -> Solution:
        self._trial, self._terms = self.prepare(window)
        self._parameters = parameter_values(self.problem, self._stage, situation, window)
        return super().solve(situation, window, inputs, iterations)

    def _evaluate(self, situation: Situation, window: Window, plan: Array) -> Trajectory:
        merit, tightened, *parts = self._trial(plan, self._parameters)
        cost = merit.item()
        return cast(Trajectory, _Trial(cost if isfinite(cost) else inf, tightened.ravel(), parts))

    def _approximate(
        self, situation: Situation, window: Window, plan: Array, at: Trajectory, damping: Array
    ) -> QuadraticProgramme:
        problem = self.problem
        hessian, gradient, rows = self._terms(plan, self._parameters, damping)
        firm, levels = problem.firm_rows(window, situation.previous, len(plan))
        beyond = np.minimum(firm @ plan.ravel() - levels, 0.0)
        firm = np.column_stack([firm * np.tile(problem.span, len(plan)), beyond])
        low, high = ((situation.bounds - plan) / problem.span).reshape(2, -1)
        prices = window.prices / problem.magnitude if problem.soft else None
        return QuadraticProgramme(
            hessian, gradient[0], low, high, firm, rows, window.slack_of, prices
        )


def _functions(problem: Problem, window: Window, stage: Stage) -> list[ca.Function]:
    """(plan, p) → a trial's results, and (plan, p, damping) → the QP's terms."""
    programme = transcribe(problem, window, stage, lifted=False)
    x, p, f, g = (programme.nlp[name] for name in "xpfg")
    assert programme.result is not None
    parts = programme.result.call([x, p], True)  # True inlines the call.
    whole = ca.Function("whole", [x, p], [f, g, programme.squares, *parts])

    span = np.tile(problem.span, window.hold.shape[1])
    plan, damping = ca.MX.sym("plan", len(span)), ca.MX.sym("damping", len(span))
    no_slack = ca.DM.zeros(x.numel() - len(span))
    f, g, squares, *parts = whole.call([ca.vertcat(plan / span, no_slack), p], True)

    merit = f * problem.magnitude
    for slack, price in enumerate(window.prices * (1.0 if problem.soft else HARD)):
        relaxed = g[np.flatnonzero(window.slack_of == slack).tolist()]
        merit += price * ca.fmax(ca.mmax(relaxed), 0)
    results = [merit, g, *parts]

    slopes = ca.jacobian(ca.vertcat(f, g, squares), plan, {"allow_reverse": False})
    slopes = slopes @ ca.diag(span)
    gradient, by_g, by_squares = ca.vertsplit(slopes, [0, 1, 1 + g.numel(), slopes.size1()])
    hessian = ca.diag(damping / problem.magnitude) + 2 * by_squares.T @ by_squares
    terms = [hessian, gradient.T, ca.horzcat(by_g, g).T]
    return [
        ca.Function("trial", [plan, p], [ca.densify(each) for each in results], {"cse": True}),
        ca.Function("terms", [plan, p, damping], [ca.densify(t) for t in terms], {"cse": True}),
    ]
