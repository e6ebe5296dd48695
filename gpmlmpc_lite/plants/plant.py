"""A simulated plant, from a right-hand side in plain Python."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_array, as_count, as_dict, as_names, as_number, check_choice, settle
from ..process import Process
from .equations import Equations
from .rig import Reading, Samples

Profile = Callable[[np.random.Generator, int], ArrayLike]


@dataclass(frozen=True, eq=False)
class Plant:
    """A simulated plant, dx/dt = rhs(x, u), sampled with the input held between samples.

    Parameters
    ----------
    rhs : callable
        ``rhs(x, u) -> dx/dt``, or ``rhs(x, u, p)`` if there are `parameters`; ``p`` is a dict.
        It may be stiff. The full-model benchmarks need one that CasADi can trace: arithmetic and
        NumPy's functions (``np.exp``, not ``math.exp``), with no ``if`` on a state or input.
        After changing a constant that it reads, make a new Plant.
    x0 : (states,) array, or callable
        The state at the start of every batch, or ``x0(p)`` if it depends on the parameters.
    dt : float
        Seconds between samples.
    noise : float or (states,) array
        The standard deviation of each measurement.
    parameters : {str: float}, optional
    time_unit : float
        The seconds in the unit of time of `rhs`: 3600 if its rates are per hour.
    process_noise : float, (states,) or (states, sources) array
        The standard deviation of a kick to each state after every step; or a matrix G, for
        kicks G w with w standard normal.
    variation : {str: float}, optional
        Parameters drawn anew for each batch, uniformly within this share of their value.
    drift : {str: float}, optional
        Parameters that change from batch to batch, as a wall fouls: each by this much a batch,
        from its value in batch 0.
    disturbances : {str: callable}, optional
        Parameters that change within a batch and are measured. Each has a function
        ``profile(rng, steps) -> (steps,)`` that gives its values for one batch.
    substeps : int, optional
        Integrate by this many Runge-Kutta steps a sample, traced by CasADi. That is far quicker
        than the adaptive default, but has no error control.

    Examples
    --------
    >>> tank = Plant(lambda x, u: [u[0] - 0.1 * x[0]], x0=[0.0], dt=5.0, noise=0.02)
    >>> tank.step([10.0], [1.0])
    array([10.])
    """

    rhs: Callable[..., Any]
    x0: ArrayLike | Callable[[Mapping[str, float]], ArrayLike]
    dt: float
    noise: ArrayLike = 0.0
    _: KW_ONLY
    parameters: Mapping[str, float] = field(default_factory=dict)
    time_unit: float = 1.0
    process_noise: ArrayLike = 0.0
    variation: Mapping[str, float] = field(default_factory=dict)
    drift: Mapping[str, float] = field(default_factory=dict)
    disturbances: Mapping[str, Profile] = field(default_factory=dict)
    substeps: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.rhs):
            raise ValueError(f"rhs must be a function, rhs(x, u) -> dx/dt; found {self.rhs!r}")
        as_number("dt", self.dt, above=0)
        as_number("time_unit", self.time_unit, above=0)
        if self.substeps is not None:
            as_count("substeps", self.substeps)
        for argument in ("parameters", "variation", "drift", "disturbances"):
            given = as_dict(argument, getattr(self, argument))
            settle(self, **{argument: given})
            for name in as_names(argument, given):
                check_choice(f"a name in {argument}", name, self.parameters)
        for argument in ("parameters", "drift"):
            for name, value in getattr(self, argument).items():
                as_number(f"{argument}[{name!r}]", value)
        for name, share in self.variation.items():
            if as_number(f"variation[{name!r}]", share, at_least=0) >= 1:
                raise ValueError(f"variation[{name!r}] must be a share below 1; found {share!r}")
        for name, profile in self.disturbances.items():
            if not callable(profile):
                raise ValueError(
                    f"disturbances[{name!r}] must be a function of (rng, steps); found {profile!r}"
                )
        self._spread("noise")
        self._kicks()

    @property
    def start(self) -> Array:
        """The state at the start of a batch, (states,)."""
        x0 = self.x0(self.parameters) if callable(self.x0) else self.x0
        return as_array("x0", x0, ("states",))

    def step(self, x: ArrayLike, u: ArrayLike, d: ArrayLike | None = None) -> Array:
        """The true state one sample after `x`, (states,), with no noise of any kind.

        The disturbances `d` take their values in `parameters` unless they are given.
        """
        equations, values = self._equations, self._values
        x, u = as_array("x", x, (equations.states,)), as_array("u", u, ("inputs",))
        if d is not None:
            values = values.copy()
            values[self._disturbed] = as_array("d", d, (len(self.disturbances),))
        return equations.integrate(x, u, values, self.dt / self.time_unit, self.substeps)

    def simulate(self, inputs: ArrayLike) -> Array:
        """The true states, (T + 1, states), under `inputs`, (T, inputs), with no noise."""
        states = [self.start]
        for u in as_array("inputs", inputs, ("T", "inputs")):
            states.append(self.step(states[-1], u))
        return np.array(states)

    def symbolic(self, inputs: int) -> Any:
        """The equations as a CasADi function, ``f(x, u, d) -> dx/dt``, per second.

        Raises a ValueError if `rhs` cannot be traced.
        """
        import casadi as ca

        traced = self._equations.trace(inputs)
        x, u = ca.SX.sym("x", self._equations.states), ca.SX.sym("u", inputs)
        d, p = ca.SX.sym("d", len(self.disturbances)), ca.SX(self._values)
        for position, index in enumerate(self._disturbed):
            p[index] = d[position]
        return ca.Function("rhs", [x, u, d], [traced(x, u, p) / self.time_unit])

    def check(self, process: Process) -> None:
        """Refuse a process that does not describe this plant."""
        for what, ours, theirs in (
            ("number of states", len(self.start), len(process.states)),
            ("dt", self.dt, process.dt),
            ("disturbances", list(self.disturbances), list(process.disturbances)),
        ):
            if ours != theirs:
                raise ValueError(
                    f"plant and process must have the same {what}; found {ours} and {theirs}"
                )
        try:
            self._equations.slope(self.start, process.bounds.mean(axis=0), self._values)
        except (TypeError, IndexError, KeyError) as error:
            raise ValueError(
                f"rhs must take (x, u{', p' if self.parameters else ''}) with {len(self.start)} "
                f"states and {len(process.inputs)} inputs; found {error!r}"
            ) from error

    def after(self, batches: int) -> "Plant":
        """The plant after so many batches: each parameter in `drift` moved, and then fixed."""
        batches = as_count("batches", batches, at_least=0)
        if not self.drift:
            return self
        moved = {name: self.parameters[name] + batches * by for name, by in self.drift.items()}
        return replace(self, parameters={**self.parameters, **moved}, drift={})

    def draw(self, rng: np.random.Generator) -> "Plant":
        """The plant of one batch: each parameter in `variation` drawn, and then fixed."""
        if not self.variation:
            return self
        drawn = {
            name: self.parameters[name] * (1 + share * rng.uniform(-1, 1))
            for name, share in self.variation.items()
        }
        return replace(self, parameters={**self.parameters, **drawn}, variation={})

    def run(self, steps: int, rng: np.random.Generator) -> Samples:
        """Yield the first reading of a batch, then one more for each input sent."""
        # A stream for each kind of chance, so that switching one on leaves the others as they were.
        sensors, jolts, weather = rng.spawn(3)
        x, kicks = self.start, self._kicks()
        errors = self._spread("noise") * sensors.standard_normal((steps + 1, len(x)))
        shocks = jolts.standard_normal((steps, kicks.shape[1])) @ kicks.T
        d = np.empty((steps, len(self.disturbances)))
        for column, (name, profile) in enumerate(self.disturbances.items()):
            d[:, column] = as_array(f"the profile of {name!r}", profile(weather, steps), (steps,))
        for k in range(steps):
            u = yield Reading(x, x + errors[k], d[k])
            x = self.step(x, u, d[k] if self.disturbances else None) + shocks[k]
        yield Reading(x, x + errors[-1], d[-1])

    @cached_property
    def _equations(self) -> Equations:
        return Equations(self.rhs, len(self.start), tuple(self.parameters))

    @cached_property
    def _values(self) -> Array:
        return np.array(list(self.parameters.values()), dtype=float)

    @cached_property
    def _disturbed(self) -> list[int]:
        return [list(self.parameters).index(name) for name in self.disturbances]

    def _spread(self, name: str) -> Array:
        """The argument `name` as a standard deviation for each state."""
        given, states = getattr(self, name), len(self.start)
        spread = as_array(name, [given] * states if np.ndim(given) == 0 else given, (states,))
        if (spread < 0).any():
            raise ValueError(f"{name} must not be negative; found {given!r}")
        return spread

    def _kicks(self) -> Array:
        """The matrix G of the process noise, (states, sources)."""
        if np.ndim(self.process_noise) == 2:
            return as_array("process_noise", self.process_noise, (len(self.start), "sources"))
        return np.diag(self._spread("process_noise"))
