"""Evaluate, trace and integrate a right-hand side written in plain Python."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..checks import Array, as_array

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Equations:
    """A right-hand side, its number of states, and the names of its parameters."""

    rhs: Callable[..., Any]
    states: int
    names: tuple[str, ...]

    def slope(self, x: Array, u: Array, values: Array) -> Array:
        """dx/dt, (states,), checked."""
        slope = _call(self.rhs, self.names, x.copy(), u.copy(), values)
        return as_array("the result of rhs", np.atleast_1d(slope), (self.states,))

    def trace(self, inputs: int) -> Any:
        """The CasADi function (x, u, parameter values) -> dx/dt."""
        return _trace(self, inputs)

    def integrate(
        self, x: Array, u: Array, values: Array, duration: float, substeps: int | None
    ) -> Array:
        """The state after `duration`: by fixed Runge-Kutta `substeps`, or else adaptively."""
        if substeps is None:
            end = self._adaptive(x, u, values, duration)
        else:
            # Through a buffer, as converting to CasADi's matrices costs as much as the step.
            buffer, evaluate = _runge_kutta(self.trace(len(u)), duration, substeps).buffer()
            arguments, end = np.concatenate([x, u, values]), np.empty(self.states)
            buffer.set_arg(0, arguments.data)
            buffer.set_res(0, end.data)
            evaluate()
        if not np.isfinite(end).all():
            raise ValueError(
                f"rhs must have a finite solution over one sample; found none from x={x}, u={u}"
            )
        return end

    def _adaptive(self, x: Array, u: Array, values: Array, duration: float) -> Array:
        """LSODA, which switches to a stiff method by itself. NaN if it fails."""
        from scipy.integrate import ODEintWarning, odeint

        # Each state sets its own absolute tolerance, so the user's units do not matter.
        size = np.abs(x) + np.abs(self.slope(x, u, values)) * duration * 1e-3
        size[size == 0] = size[size > 0].min(initial=1.0)
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                return odeint(
                    lambda state, _: _call(self.rhs, self.names, state.copy(), u.copy(), values),
                    x,
                    [0.0, duration],
                    rtol=_TOLERANCE,
                    atol=_TOLERANCE * size,
                    mxstep=50_000,
                )[-1]
            except ODEintWarning:
                return np.full(self.states, np.nan)


def _call(rhs: Callable[..., Any], names: tuple[str, ...], x: Any, u: Any, values: Any) -> Any:
    return rhs(x, u, dict(zip(names, values, strict=True))) if names else rhs(x, u)


# Cached outside the plant, which so stays picklable. Each new plant is traced anew: the same
# function may read a constant that its author has changed since.
@lru_cache(maxsize=128)
def _trace(equations: Equations, inputs: int) -> Any:
    import casadi as ca

    names, states = equations.names, equations.states
    symbols = [ca.SX.sym("x", states), ca.SX.sym("u", inputs), ca.SX.sym("p", len(names))]
    arrays = [np.fromiter(symbol.elements(), dtype=object) for symbol in symbols]
    refusal = (
        "rhs must be traceable by CasADi (NumPy's functions, not math's, and no if, min or max "
        "on a state or input); found "
    )
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # CasADi gives notice whenever a NumPy function meets a symbol; scalars are unaffected.
            warnings.simplefilter("ignore", FutureWarning)
            slope = _call(equations.rhs, names, *arrays)
        column = slope if isinstance(slope, ca.SX) else ca.vertcat(*slope)
        traced = ca.Function("rhs", symbols, [ca.densify(ca.SX(column))])
    except Exception as error:  # The user's code, on symbols, can fail in any way.
        raise ValueError(refusal + f"{type(error).__name__}: {error}".splitlines()[0]) from error
    # float() of a symbol is NaN and not an error, so math.exp(x) would pass unnoticed.
    if any(
        traced.instruction_id(k) == ca.OP_CONST and np.isnan(traced.instruction_constant(k))
        for k in range(traced.n_instructions())
    ):
        raise ValueError(refusal + "a state or input turned into a float")
    return _shared(traced.serialize())


@lru_cache(maxsize=16)
def _shared(serialized: str) -> Any:
    """One function for all equal traces, which so share an integrator: it is slow to build."""
    import casadi as ca

    return ca.Function.deserialize(serialized)


@lru_cache(maxsize=16)
def _runge_kutta(rhs: Any, duration: float, substeps: int) -> Any:
    """The CasADi function [x, u, parameter values] -> the next state."""
    import casadi as ca

    start, u, p = rhs.sx_in()
    x, h = start, duration / substeps
    for _ in range(substeps):
        k1 = rhs(x, u, p)
        k2 = rhs(x + h / 2 * k1, u, p)
        k3 = rhs(x + h / 2 * k2, u, p)
        k4 = rhs(x + h * k3, u, p)
        x = x + h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return ca.Function("step", [ca.vertcat(start, u, p)], [x], {"cse": True})
