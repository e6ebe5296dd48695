"""A batch reactor with the consecutive reactions A → B → C, after Ray (1981) and Dadebo and
McAuley (1995).

The first reaction is of second order. Heat speeds the second more than the first, so the best
temperature falls through the batch. The numbers follow the APMonitor and dynopt reproductions,
which give no unit of time: rates are taken to be per hour. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant

STATES = ("A", "B")  # concentrations, as shares of the charge of A
INPUTS = {"T": (298.0, 398.0)}
UNITS = {"T": "K"}
STEPS = 25
RATE_CONSTANT = "k_1"
PARAMETERS = MappingProxyType(
    {
        "k_1": 4000.0,  # A → B: pre-exponential factor, 1/h,
        "E_1": 2500.0,  # and activation temperature, K
        "k_2": 620000.0,  # B → C: the same
        "E_2": 5000.0,
    }
)
_HOUR = 3600.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The two balances, per hour, for numbers or CasADi symbols."""
    A, B = x
    (T,) = u
    formation = p["k_1"] * np.exp(-p["E_1"] / T) * A**2
    decay = p["k_2"] * np.exp(-p["E_2"] / T) * B
    return [-formation, formation - decay]


def plant() -> Plant:
    """The simulated reactor, for a batch of one hour."""
    start, noise = (1.0, 0.0), (0.0035, 0.0031)
    dt = _HOUR / STEPS
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_HOUR, substeps=4)
