"""The quantities worth watching in a batch: those with a limit or a goal, and the inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..checks import Array
from ..process import Goal, Limit, Maximize, Process, Track
from .case import Case
from .metrics import goal_metrics, metric_kind


@dataclass
class Signal:
    """A combination of inputs, or of states and inputs' totals, with all that a plot needs.

    It is plain JSON data.

    Attributes
    ----------
    label, unit : str
    dt : float
        Seconds between samples.
    weights : list of float
        Over the inputs if `is_input`, and otherwise over the states.
    limits, end_limits : list of float
        The levels that bound it throughout the batch, and at its end.
    setpoint : list of float
        The set point at each sample, if it has one.
    total_weights : list of float
        Over the inputs' running totals, if any takes part, as in a budget.
    limit_curves, other_setpoints : list of list of float
        The limits that change through the batch, and the set points after the first, by sample.
    """

    label: str
    unit: str
    dt: float
    weights: list[float]
    is_input: bool = False
    limits: list[float] = field(default_factory=list)
    end_limits: list[float] = field(default_factory=list)
    setpoint: list[float] = field(default_factory=list)
    total_weights: list[float] = field(default_factory=list)
    limit_curves: list[list[float]] = field(default_factory=list)
    other_setpoints: list[list[float]] = field(default_factory=list)

    def values(self, x: Array, u: Array) -> Array:
        """Its value at each sample, (T + 1,). An input's last value is held."""
        values = (np.vstack([u, u[-1]]) if self.is_input else x) @ self.weights
        if self.total_weights:
            values = values + np.append(0.0, np.cumsum(u @ self.total_weights))
        return values


def _of_one_sample(quantity: Limit | Goal) -> bool:
    return isinstance(quantity, Limit) and quantity.each_sample


def _is_total(process: Process, quantity: Limit | Goal, name: str) -> bool:
    return name in process.inputs and not _of_one_sample(quantity)


def unit_of(process: Process, *quantities: Limit | Goal) -> str:
    """The unit that all the terms of `quantities` share, or "" if there is none."""

    def unit(quantity: Limit | Goal, name: str) -> str:
        own = process.units.get(name, "")
        return f"{own} × samples" if own and _is_total(process, quantity, name) else own

    units = {unit(quantity, name) for quantity in quantities for name in quantity.terms}
    return units.pop() if len(units) == 1 else ""


def label_of(process: Process, quantity: Limit | Goal) -> str:
    """Its label, with "total" before each summed input, to tell a budget from the input."""
    terms = {
        "total " * _is_total(process, quantity, name) + name: weight
        for name, weight in quantity.terms.items()
    }
    return replace(quantity, state=terms).label


def signals(case: Case, also: Iterable[str] = ()) -> list[Signal]:
    """The limited quantities, the goals', the states named in `also`, and then the inputs.

    A combination of inputs that has a limit at each sample comes last.
    """
    process = case.process
    found: dict[str, Signal] = {}
    rows = np.eye(len(process.inputs)).tolist()
    inputs = {
        name: Signal(name, process.units.get(name, ""), process.dt, row, True, list(bounds))
        for (name, bounds), row in zip(process.inputs.items(), rows, strict=True)
    }
    quantities: list[Limit | Goal] = [*process.limits, *case.goals, *map(Maximize, also)]
    for quantity in quantities:
        label, unit = label_of(process, quantity), unit_of(process, quantity)
        on_states, on_inputs = quantity.split(process, process.states)
        if _of_one_sample(quantity):  # A limit on one input joins that input's own bounds.
            signal = Signal(label, unit, process.dt, on_inputs.tolist(), True)
            signal = inputs.setdefault(label, signal)
        else:
            signal = found.setdefault(label, Signal(label, unit, process.dt, on_states.tolist()))
            if on_inputs.any():
                signal.total_weights = on_inputs.tolist()
        if isinstance(quantity, Limit):
            _add_limit(signal, quantity, process.steps)
        elif isinstance(quantity, Track) and signal.setpoint:
            signal.other_setpoints.append(quantity.profile(process.steps).tolist())
        elif isinstance(quantity, Track):
            signal.setpoint = quantity.profile(process.steps).tolist()
    return [*found.values(), *inputs.values()]


def _add_limit(signal: Signal, limit: Limit, steps: int) -> None:
    for bound, levels in zip((limit.lower, limit.upper), limit.profile(steps), strict=True):
        if bound is None:
            continue
        if limit.at == "end":
            signal.end_limits.append(float(levels[-1]))
        elif np.ptp(levels) == 0:
            signal.limits.append(float(levels[0]))
        else:
            signal.limit_curves.append(levels.tolist())


def _goal_title(process: Process, name: str, goal: Goal) -> str:
    """The title, without a unit, of the metric `name` that scores `goal`."""
    place = name.partition(f"{metric_kind(name)}_{goal.label}")[2]  # if two goals share a label
    on_states, on_inputs = goal.split(process)
    if isinstance(goal, Track):
        return f"RMSE of {goal.label}{place}"
    if goal.at == "always" and on_states.any() and on_inputs.any():
        return f"Sum of {goal.label}{place}"
    return f"Final {label_of(process, goal)}{place}"


def metric_titles(case: Case) -> dict[str, str]:
    """How plots and reports call each metric of the case, with its unit."""
    process, past = case.process, unit_of(case.process, *case.process.limits)
    titles = {
        name: (_goal_title(process, name, goal), unit_of(process, goal))
        for name, goal in goal_metrics(case).items()
    }
    titles |= {
        "worst_excursion": ("Worst excursion", past),
        "mean_violation": ("Mean violation", past),
        "share_past_limit": ("Share of steps past a limit", ""),
        "failed_solves": ("Failed solves", ""),
    }
    return {name: text + (f" ({unit})" if unit else "") for name, (text, unit) in titles.items()}


def sample_rows(
    process: Process, x: Array, u: Array, which: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """A row for each sample: `which` run, the time, the states `x` and the inputs `u`.

    No input follows the last sample. Where a state or an input has the name of one of the first
    columns, that column gets an underscore after its name.
    """
    names, which = [*process.states, *process.inputs], which or {}
    for name in reversed([*which, "time_s"]):
        while name in names:
            name += "_"
        names.insert(0, name)
    held = np.vstack([u, np.full(u.shape[1], np.nan)])
    table = np.column_stack([process.dt * np.arange(len(x)), x, held])
    return [dict(zip(names, [*which.values(), *row], strict=True)) for row in table.tolist()]
