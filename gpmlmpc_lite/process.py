"""What a controller may know of a plant: names, bounds, limits, goals and measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from .checks import Array, as_array, as_count, as_dict, as_names, as_number, check_choice, settle
from .labels import in_order, split_labels

Combination = str | Mapping[str, float]
Level = float | Sequence[float] | Array
_WHEN = ("always", "end")


@dataclass(frozen=True)
class _Quantity:
    """One state, or a linear combination of states and of the inputs' sums so far.

    At sample k it is hᵀx_k + aᵀ(u_0 + … + u_{k−1}).
    """

    state: Combination

    def __post_init__(self) -> None:
        if isinstance(self.state, str):
            return
        if callable(self.state):
            raise ValueError(
                "state must be a name or {name: weight}; found a function. For a quantity such as "
                "concentration × volume, compute it from the readings and list it as one more "
                "measured state, as the book's chapter 'Your own process' shows"
            )
        if not isinstance(self.state, Mapping):
            raise ValueError(f"state must be a name or {{name: weight}}; found {self.state!r}")
        terms = {k: as_number(f"the weight of {k!r}", v) for k, v in self.state.items()}
        if not any(terms.values()):
            raise ValueError(f"state needs a weight that is not zero; found {self.state!r}")
        settle(self, state=terms)

    @property
    def terms(self) -> Mapping[str, float]:
        """The weight of each state or input that takes part."""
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

    def split(self, process: "Process", states: Sequence[str] | None = None) -> tuple[Array, Array]:
        """h, in the order of `states`, by default the known ones; and a, (inputs,)."""
        states = process.known if states is None else states
        weights = self.weights([*states, *process.inputs])
        return weights[: len(states)], weights[len(states) :]

    def values(
        self, process: "Process", x: Array, u: Array, states: Sequence[str] | None = None
    ) -> Array:
        """Its value at each sample, (T + 1,), from `x`, (T + 1, states), and `u`, (T, inputs)."""
        on_states, on_inputs = self.split(process, states)
        return x @ on_states + np.append(0.0, np.cumsum(u @ on_inputs))


def _level(name: str, value: Level) -> float | tuple[float, ...]:
    """One number, or one for each sample."""
    if np.ndim(value) == 0:
        return as_number(name, value)
    return tuple(as_array(name, value, ("steps + 1",)).tolist())


def _profile(name: str, level: Level, steps: int) -> Array:
    if isinstance(level, float):
        return np.full(steps + 1, level)
    return as_array(name, level, (steps + 1,))


@dataclass(frozen=True)
class Limit(_Quantity):
    """A limit, lower ≤ hᵀx ≤ upper, in the user's units.

    Parameters
    ----------
    state : str or {str: float}
        A state, or the weights h of a linear combination of states. An input counts by its sum
        over the samples so far, so ``Limit("feed", upper=80, at="end")`` is a budget.
    lower, upper : float or (steps + 1,) array, optional
        One number, or one for each sample of the batch. At least one of the two is needed.
    at : "always" or "end"
        Whether it holds at every sample or at the last one alone.
    each_sample : bool
        Make it a hard limit on the inputs of one sample, and not on their sums. Two heaters on one
        supply are ``Limit({"Q1": 1, "Q2": 1}, upper=120, each_sample=True)``. Such a limit names
        inputs only. Entry k of its profile bounds ``u[k]``, so `steps` entries are enough.
    """

    lower: Level | None = None
    upper: Level | None = None
    at: str = "always"
    each_sample: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)
        check_choice("each_sample", self.each_sample, (True, False))
        if self.each_sample and self.at == "end":
            raise ValueError(f"the limit on {self.label} holds at each sample; found at='end' too")
        if self.lower is None and self.upper is None:
            raise ValueError(f"the limit on {self.label} needs lower or upper; found neither")
        for side in ("lower", "upper"):
            if (bound := getattr(self, side)) is not None:
                settle(self, **{side: _level(f"{side} of the limit on {self.label}", bound)})
        if self.lower is not None and self.upper is not None:
            samples = max(np.size(self.lower), np.size(self.upper))
            low, high = self.profile(samples - 1)
            # An input may be pinned to one value, which a state could never keep to.
            for k in np.flatnonzero(low > high if self.each_sample else low >= high)[:1]:
                raise ValueError(
                    f"the limit on {self.label} needs lower < upper; found lower={low[k]:g}, "
                    f"upper={high[k]:g}" + f" at sample {k}" * (samples > 1)
                )

    def profile(self, steps: int) -> Array:
        """The lower and upper limit at each sample, (2, steps + 1); infinite if there is none."""
        sides = []
        for side, level, none in (("lower", self.lower, -np.inf), ("upper", self.upper, np.inf)):
            if self.each_sample and isinstance(level, tuple) and len(level) == steps:
                level = (*level, level[-1])
            name = f"{side} of the limit on {self.label}"
            sides.append(_profile(name, none if level is None else level, steps))
        return np.array(sides)

    def values(
        self, process: "Process", x: Array, u: Array, states: Sequence[str] | None = None
    ) -> Array:
        """Its value at each sample, (T + 1,), from `x`, (T + 1, states), and `u`, (T, inputs).

        With `each_sample`, entry k is that of ``u[k]``, and the last repeats the one before it.
        """
        if not self.each_sample:
            return super().values(process, x, u, states)
        return np.vstack([u, u[-1:]]) @ self.split(process, states)[1]

    def excess(
        self, process: "Process", x: Array, u: Array, states: Sequence[str] | None = None
    ) -> Array:
        """How far each step takes it beyond the limit, (T,), with the arguments of `values`.

        It is negative inside the limit, and −inf where the limit does not apply.
        """
        steps = np.arange(len(u)) + (not self.each_sample)
        low, high = self.profile(process.steps).take(steps, axis=1, mode="clip")
        values = self.values(process, x, u, states)[steps]
        applies = steps == len(u) if self.at == "end" else True
        return np.where(applies, np.maximum(low - values, values - high), -np.inf)

    @property
    def name(self) -> str:
        """How results call this limit: its label, with ``at end`` where that applies."""
        return self.label + " at end" * (self.at == "end") + " at each sample" * self.each_sample


@dataclass(frozen=True)
class Maximize(_Quantity):
    """An economic goal: make a state, or a linear combination of states, large.

    With ``at="always"`` the controller maximises its sum over the horizon; with ``at="end"``,
    its value at the last sample of the batch. To minimise, give a negative weight:
    ``Maximize({"waste": -1})``.

    An input counts by its sum over the samples, which gives it a price: the profit of a batch is
    ``Maximize({"n_B": 1, "feed": -0.2}, at="end")``.

    Among several goals, each is measured by its typical change in one step, whatever its units,
    and then multiplied by its `weight`. Only the ratios of the weights count.
    """

    at: str = "always"
    weight: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)
        settle(self, weight=as_number("weight", self.weight, above=0))

    def result(
        self, process: "Process", x: Array, u: Array, states: Sequence[str] | None = None
    ) -> float:
        """Its value at the end of a batch, with the arguments of `values`.

        If it prices an input ``at="always"``, the states count at every sample, as the input does.
        """
        on_states, on_inputs = self.split(process, states)
        counted = x[1:] if self.at == "always" and on_inputs.any() else x[-1:]
        return float(counted.sum(axis=0) @ on_states + u.sum(axis=0) @ on_inputs)


@dataclass(frozen=True)
class Track(_Quantity):
    """A tracking goal: minimise (hᵀμ − r)², plus the recipe's `variance_weight` times hᵀΣh.

    Parameters
    ----------
    state : str or {str: float}
        A state, or the weights h of a linear combination of states.
    setpoint : float or (steps + 1,) array
        The set point r: one number, or one for each sample of the batch.
    at : "always" or "end"
        Whether the error counts at every sample or at the last one alone.
    weight : float
        Its weight among several goals, as in `Maximize`.
    """

    setpoint: Level
    at: str = "always"
    weight: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("at", self.at, _WHEN)
        weight = as_number("weight", self.weight, above=0)
        settle(self, setpoint=_level("setpoint", self.setpoint), weight=weight)

    def profile(self, steps: int) -> Array:
        """The set point at each sample, (steps + 1,)."""
        return _profile("setpoint", self.setpoint, steps)

    def result(
        self, process: "Process", x: Array, u: Array, states: Sequence[str] | None = None
    ) -> float:
        """Its root-mean-square error over a batch, with the arguments of `values`."""
        errors = self.values(process, x, u, states) - self.profile(process.steps)[: len(x)]
        return float(np.sqrt(np.mean(errors[-1 if self.at == "end" else 1 :] ** 2)))


Goal = Maximize | Track
Goals = Goal | Sequence[Goal]


def as_goals(goal: Goals, process: "Process | None" = None) -> tuple[Goal, ...]:
    """One goal or several, as a tuple; checked against `process` if that is given."""
    goals = tuple(goal) if isinstance(goal, list | tuple) else (goal,)
    checked = tuple(each for each in goals if isinstance(each, Maximize | Track))
    if not goals or len(checked) < len(goals):
        raise ValueError(f"goal must be a Maximize or a Track, or a list of them; found {goal!r}")
    for each in checked if process is not None else ():
        assert process is not None
        if isinstance(each, Track):
            each.weights(process.known)
            each.profile(process.steps)
        each.split(process)
    return checked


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
    delays : {str: float}, optional
        The dead time of an input, in seconds: how long a change takes to begin to act. The
        default recipe looks in the data for that of any input not named here; 0 rules one out.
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
    delays: Mapping[str, float] = field(default_factory=dict)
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
        for argument in ("rates", "delays"):
            for name in as_dict(argument, getattr(self, argument)):
                check_choice(f"a name in {argument}", name, inputs)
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
            delays={k: as_number(f"delays[{k!r}]", v, at_least=0) for k, v in self.delays.items()},
            measured=None if self.measured is None else as_names("measured", self.measured),
            lab=as_names("lab", self.lab),
            disturbances=as_names("disturbances", self.disturbances),
            units=as_dict("units", self.units),
        )
        self._check_names()
        for name, seconds in self.delays.items():
            if seconds >= self.steps * self.dt:
                raise ValueError(
                    f"delays[{name!r}] must be shorter than the batch, {self.steps * self.dt:g} s; "
                    f"found {seconds:g}"
                )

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
            limit.split(self)
            limit.profile(self.steps)
            if limit.each_sample and limit.split(self)[0].any():
                raise ValueError(
                    f"a limit with each_sample must name inputs only; found {limit.label}. A limit "
                    "on states holds at every sample without it"
                )
        self._check_room()

    def _check_room(self) -> None:
        """Refuse limits on the inputs of one sample that no input can keep."""
        rows, levels = self.input_limits
        if not len(rows):
            return
        from scipy.optimize import linprog  # Slow to import.

        for level, k in zip(*np.unique(levels[:-1], axis=0, return_index=True), strict=True):
            if linprog(0 * rows[0], rows, level, bounds=self.bounds.T).status == 2:
                names = " and ".join(each.label for each in self.limits if each.each_sample)
                raise ValueError(
                    f"the inputs' bounds must leave room for the limits on {names}; found none at "
                    f"sample {k}"
                )

    @property
    def input_limits(self) -> tuple[Array, Array]:
        """The limits with `each_sample` as G u_k ≤ g_k: G, (R, inputs), and g, (steps + 1, R)."""
        sides = [
            (sign * limit.split(self)[1], sign * level)
            for limit in self.limits
            if limit.each_sample
            for sign, level in zip((-1, 1), limit.profile(self.steps), strict=True)
            if np.isfinite(level[0])
        ]
        rows = np.reshape([row for row, _ in sides], (-1, len(self.inputs)))
        return rows, np.reshape([level for _, level in sides], (-1, self.steps + 1)).T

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
    labels : dict, optional
        The names of the columns of ``"y"``, ``"u"`` and ``"d"``. A DataFrame, or a dict of columns,
        brings its own. Labelled columns are matched by name, and may come in any order.
    """

    y: Array
    u: Array
    d: Array | None = None
    _: KW_ONLY
    lab: Mapping[str, Array] = field(default_factory=dict)
    gaps: bool = False
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        labels, bare = {}, {}
        for name in "yud":
            labels[name], bare[name] = split_labels(name, getattr(self, name))
        y = as_array("y", bare["y"], ("T + 1", "states"), gaps=self.gaps)
        u = as_array("u", bare["u"], ("T", "inputs"), gaps=self.gaps)
        if len(u) < 1 or len(y) != len(u) + 1:
            raise ValueError(
                f"y needs one row more than u, and u at least one; found y {y.shape}, u {u.shape}"
            )
        d = bare["d"]
        if d is not None:
            d = as_array("d", d, (len(u), "disturbances"), gaps=self.gaps)
        lab = as_dict("lab", self.lab)
        lab = {k: as_array(f"lab[{k!r}]", v, (len(y),), gaps=True) for k, v in lab.items()}
        for array in (y, u, d, *lab.values()):
            if array is not None:
                array.flags.writeable = False
        given = {name: found for name, found in labels.items() if found is not None}
        settle(self, y=y, u=u, d=d, lab=lab, labels={**self.labels, **given})

    def ordered(self, process: Process) -> "Batch":
        """The batch with its columns in the order of `process`; a misfit is refused."""
        arrays: dict[str, Any] = {}
        columns = process.online, tuple(process.inputs), process.disturbances
        for name, names in zip("yud", columns, strict=True):
            array = getattr(self, name)
            if array is not None:
                array = in_order(f"batch.{name}", array, self.labels.get(name), names)
            if (0 if array is None else array.shape[1]) != len(names):
                found = "none" if array is None else f"shape {array.shape}"
                raise ValueError(
                    f"batch.{name} must have {len(names)} columns ({', '.join(names)}); "
                    f"found {found}"
                )
            arrays[name] = array
        for name in self.lab:
            check_choice("a name in batch.lab", name, process.lab)
        return replace(self, **arrays, labels={}) if self.labels else self
