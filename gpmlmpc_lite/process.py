"""What a controller may know of a plant: names, bounds, limits, goals and measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .checks import Array, as_array, as_count, as_dict, as_names, as_number, check_choice, settle

Combination = str | Mapping[str, float]
_WHEN = ("always", "end")


@dataclass(frozen=True)
class _Quantity:
    """One state, or a linear combination hᵀx of states."""

    state: Combination

    def __post_init__(self) -> None:
        if isinstance(self.state, str):
            return
        if not isinstance(self.state, Mapping):
            raise ValueError(f"state must be a name or {{name: weight}}; found {self.state!r}")
        terms = {k: as_number(f"the weight of {k!r}", v) for k, v in self.state.items()}
        if not any(terms.values()):
            raise ValueError(f"state needs a weight that is not zero; found {self.state!r}")
        settle(self, state=terms)

    @property
    def terms(self) -> Mapping[str, float]:
        """The weight of each state that takes part."""
        return {self.state: 1.0} if isinstance(self.state, str) else self.state

    @property
    def label(self) -> str:
        """The quantity as text, such as ``n_A - 0.5 n_B``."""
        parts = [
            ("- " if w < 0 else "+ ") + ("" if abs(w) == 1 else f"{abs(w):g} ") + name
            for name, w in self.terms.items()
        ]
        return " ".join(parts).removeprefix("+ ")

    def weights(self, states: Sequence[str]) -> Array:
        """The vector h, (states,), in the order of `states`."""
        for name in self.terms:
            check_choice(f"the state of a {type(self).__name__}", name, states)
        return np.array([self.terms.get(name, 0.0) for name in states])


@dataclass(frozen=True)
class Limit(_Quantity):
    """A limit, lower ≤ hᵀx ≤ upper, in the user's units.

    Parameters
    ----------
    state : str or {str: float}
        A state, or the weights h of a linear combination of states.
    lower, upper : float, optional
        At least one is needed.
    at : "always" or "end"
        Whether it holds at every sample or at the last one alone.
    """

    lower: float | None = None
    upper: float | None = None
    at: str = "always"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)
        if self.lower is None and self.upper is None:
            raise ValueError(f"the limit on {self.label} needs lower or upper; found neither")
        for side in ("lower", "upper"):
            if (bound := getattr(self, side)) is not None:
                settle(self, **{side: as_number(f"{side} of the limit on {self.label}", bound)})
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(
                f"the limit on {self.label} needs lower < upper; "
                f"found lower={self.lower:g}, upper={self.upper:g}"
            )

    @property
    def name(self) -> str:
        """How results call this limit: its label, with ``at end`` where that applies."""
        return self.label + (" at end" if self.at == "end" else "")


@dataclass(frozen=True)
class Maximize(_Quantity):
    """An economic goal: make a state, or a linear combination of states, large.

    With ``at="always"`` the controller maximises its sum over the horizon; with ``at="end"``,
    its value at the last sample of the batch. To minimise, give a negative weight:
    ``Maximize({"waste": -1})``.
    """

    at: str = "always"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)


@dataclass(frozen=True)
class Track(_Quantity):
    """A tracking goal: minimise E[(hᵀx − r)²] = (hᵀμ − r)² + hᵀΣh.

    Parameters
    ----------
    state : str or {str: float}
        A state, or the weights h of a linear combination of states.
    setpoint : float or (steps + 1,) array
        The set point r: one number, or one for each sample of the batch.
    at : "always" or "end"
        Whether the error counts at every sample or at the last one alone.
    """

    setpoint: float | Sequence[float] | Array
    at: str = "always"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)
        if np.ndim(self.setpoint) == 0:
            settle(self, setpoint=as_number("setpoint", self.setpoint))
        else:
            profile = as_array("setpoint", self.setpoint, ("steps + 1",))
            settle(self, setpoint=tuple(profile.tolist()))

    def profile(self, steps: int) -> Array:
        """The set point at each sample, (steps + 1,)."""
        if isinstance(self.setpoint, float):
            return np.full(steps + 1, self.setpoint)
        return as_array("setpoint", self.setpoint, (steps + 1,))


Goal = Maximize | Track


@dataclass(frozen=True)
class Process:
    """All that a controller is told about a plant. It holds no equation.

    Parameters
    ----------
    states : list of str
        The names of the states.
    inputs : {str: (low, high)}
        The inputs and their bounds.
    dt : float
        Seconds between samples.
    steps : int
        Samples a batch.
    limits : list of Limit
    rates : {str: float}, optional
        The largest change of an input from one sample to the next.
    measured : list of str, optional
        The states that are measured during a batch, in the order of the columns of ``y``.
        By default, all that are not in `lab`.
    lab : list of str, optional
        States whose values arrive only after the batch. A state that is neither measured nor
        in `lab` is never known, and can carry no limit or goal.
    disturbances : list of str, optional
        Measured quantities that act on the plant and that the controller cannot set.
    units : {str: str}, optional
        Units by name, for plots and reports.
    """

    states: Sequence[str]
    inputs: Mapping[str, tuple[float, float]]
    dt: float
    steps: int
    limits: Sequence[Limit] = ()
    _: KW_ONLY
    rates: Mapping[str, float] = field(default_factory=dict)
    measured: Sequence[str] | None = None
    lab: Sequence[str] = ()
    disturbances: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.inputs, Mapping) or not self.inputs:
            raise ValueError(f"inputs must be {{name: (low, high)}}; found {self.inputs!r}")
        inputs = {}
        for name in as_names("inputs", self.inputs):
            low, high = as_array(f"inputs[{name!r}]", self.inputs[name], (2,)).tolist()
            if low >= high:
                raise ValueError(f"inputs[{name!r}] needs low < high; found ({low:g}, {high:g})")
            inputs[name] = (low, high)
        for argument in ("states", "measured", "disturbances"):
            if isinstance(names := getattr(self, argument), set | frozenset) and len(names) > 1:
                raise ValueError(f"{argument} must be a list, as their order counts; found a set")
        for name in as_dict("rates", self.rates):
            check_choice("a name in rates", name, inputs)
        if not isinstance(self.limits, Sequence) or not all(
            isinstance(limit, Limit) for limit in self.limits
        ):
            raise ValueError(f"limits must be a list of Limit; found {self.limits!r}")
        settle(
            self,
            states=as_names("states", self.states),
            inputs=inputs,
            dt=as_number("dt", self.dt, above=0),
            steps=as_count("steps", self.steps),
            limits=tuple(self.limits),
            rates={k: as_number(f"rates[{k!r}]", v, above=0) for k, v in self.rates.items()},
            measured=None if self.measured is None else as_names("measured", self.measured),
            lab=as_names("lab", self.lab),
            disturbances=as_names("disturbances", self.disturbances),
            units=as_dict("units", self.units),
        )
        self._check_names()

    def _check_names(self) -> None:
        if not self.online:
            raise ValueError("states must name at least one measured state; found none")
        every = as_names(
            "states, inputs and disturbances", [*self.states, *self.inputs, *self.disturbances]
        )
        for name in as_names("measured and lab", [*self.online, *self.lab]):
            check_choice("a name in measured or lab", name, self.states)
        for name in self.units:
            check_choice("a name in units", name, every)
        for limit in self.limits:
            limit.weights(self.known)

    @property
    def online(self) -> tuple[str, ...]:
        """The states measured during a batch: the columns of ``y``."""
        if self.measured is not None:
            return tuple(self.measured)
        return tuple(name for name in self.states if name not in self.lab)

    @property
    def known(self) -> tuple[str, ...]:
        """The states that are measured or come from the lab: the columns of a prediction."""
        return tuple(name for name in self.states if name in self.online or name in self.lab)

    @property
    def bounds(self) -> Array:
        """The inputs' lower and upper bounds, (2, inputs)."""
        return np.array(list(self.inputs.values())).T


@dataclass(frozen=True, eq=False)
class Batch:
    """The record of one batch, in the user's units.

    Parameters
    ----------
    y : (T + 1, states) array
        The measurements, a column for each measured state.
    u : (T, inputs) array
        The inputs; ``u[k]`` acts from ``y[k]`` to ``y[k + 1]``.
    d : (T, disturbances) array, optional
        The measured disturbances, timed like `u`.
    lab : {str: (T + 1,) array}, optional
        Values that arrived after the batch, with NaN where no sample was taken.
    gaps : bool
        Whether NaN in `y`, `u` or `d` marks a missing value. Otherwise NaN is refused.
    """

    y: Array
    u: Array
    d: Array | None = None
    _: KW_ONLY
    lab: Mapping[str, Array] = field(default_factory=dict)
    gaps: bool = False

    def __post_init__(self) -> None:
        y = as_array("y", self.y, ("T + 1", "states"), gaps=self.gaps)
        u = as_array("u", self.u, ("T", "inputs"), gaps=self.gaps)
        if len(u) < 1 or len(y) != len(u) + 1:
            raise ValueError(
                f"y needs one row more than u, and u at least one; found y {y.shape}, u {u.shape}"
            )
        d = self.d
        if d is not None:
            d = as_array("d", d, (len(u), "disturbances"), gaps=self.gaps)
        lab = as_dict("lab", self.lab)
        lab = {k: as_array(f"lab[{k!r}]", v, (len(y),), gaps=True) for k, v in lab.items()}
        for array in (y, u, d, *lab.values()):
            if array is not None:
                array.flags.writeable = False
        settle(self, y=y, u=u, d=d, lab=lab)
