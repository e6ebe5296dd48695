"""The quantities worth watching in a batch: those with a limit or a goal, and the inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..checks import Array
from ..process import Goal, Limit, Maximize, Process, Track
from .case import Case


@dataclass
class Signal:
    """A combination of states, or an input, with all that a plot needs. It is plain JSON data.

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
    """

    label: str
    unit: str
    dt: float
    weights: list[float]
    is_input: bool = False
    limits: list[float] = field(default_factory=list)
    end_limits: list[float] = field(default_factory=list)
    setpoint: list[float] = field(default_factory=list)

    def values(self, x: Array, u: Array) -> Array:
        """Its value at each sample, (T + 1,). An input's last value is held."""
        return (np.vstack([u, u[-1]]) if self.is_input else x) @ self.weights


def unit_of(process: Process, *quantities: Limit | Goal) -> str:
    """The unit that all the states in `quantities` share, or "" if there is none."""
    units = {process.units.get(name, "") for quantity in quantities for name in quantity.terms}
    return units.pop() if len(units) == 1 else ""


def signals(case: Case, also: Iterable[str] = ()) -> list[Signal]:
    """The limited quantities, the goal's, the states named in `also`, and then the inputs."""
    process, goal = case.process, case.goal
    found: dict[str, Signal] = {}
    quantities: list[Limit | Goal] = [*process.limits, goal, *map(Maximize, also)]
    for quantity in quantities:
        weights = quantity.weights(process.states).tolist()
        signal = found.setdefault(
            quantity.label, Signal(quantity.label, unit_of(process, quantity), process.dt, weights)
        )
        if isinstance(quantity, Limit):
            levels = signal.end_limits if quantity.at == "end" else signal.limits
            levels.extend(level for level in (quantity.lower, quantity.upper) if level is not None)
        elif isinstance(quantity, Track):
            signal.setpoint = quantity.profile(process.steps).tolist()
    rows = np.eye(len(process.inputs)).tolist()
    return [*found.values()] + [
        Signal(name, process.units.get(name, ""), process.dt, row, True, list(bounds))
        for (name, bounds), row in zip(process.inputs.items(), rows, strict=True)
    ]


def metric_titles(case: Case) -> dict[str, str]:
    """How plots and reports call each metric of the case, with its unit."""
    process, goal = case.process, case.goal
    own, past = unit_of(process, goal), unit_of(process, *process.limits)
    titles = {
        "rmse": (f"RMSE of {goal.label}", own),
        "product": (f"Final {goal.label}", own),
        "worst_excursion": ("Worst excursion", past),
        "mean_violation": ("Mean violation", past),
        "share_past_limit": ("Share of steps past a limit", ""),
        "failed_solves": ("Failed solves", ""),
    }
    del titles["product" if isinstance(goal, Track) else "rmse"]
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
