"""A fed-batch culture of yeast that secretes a foreign protein, after Park and Ramirez (1988),
AIChE J. 34, 1550.

The cells X make protein only in a narrow band of glucose S near zero, and secrete it only while
they grow. The secreted and the total protein are kept as amounts, in arbitrary units, so that the
goal is linear in the states. The numbers follow the PROPT and dynopt reproductions. Rates are per
hour. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant

STATES = ("secreted", "total", "X", "S", "V")
INPUTS = {"feed": (0.0, 2.5)}
UNITS = {"X": "g/L", "S": "g/L", "V": "L", "feed": "L/h"}
STEPS = 45
RATE_CONSTANT = "mu_m"
PARAMETERS = MappingProxyType(
    {
        "mu_m": 21.87,  # growth: rate constant, g/(L h),
        "K_s": 0.4,  # saturation, g/L,
        "K_i": 62.5,  # and inhibition, g/L
        "K_e": 0.1,  # expression of the protein: saturation, g/L,
        "k_r": 5.0,  # and repression by glucose, L/g
        "phi_m": 4.75,  # secretion: top rate, 1/h,
        "K_phi": 0.12,  # and the growth rate that gives half of it, 1/h
        "Y": 7.3,  # glucose used per biomass grown, g/g
        "S_in": 20.0,  # glucose in the feed, g/L
    }
)
_HOUR = 3600.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The five balances, per hour, for numbers or CasADi symbols."""
    secreted, total, X, S, V = x
    (feed,) = u
    dilution = feed / V
    growth_rate = p["mu_m"] * S / ((S + p["K_s"]) * (S + p["K_i"]))
    expression_rate = S * np.exp(-p["k_r"] * S) / (p["K_e"] + S)
    secretion_rate = p["phi_m"] * growth_rate / (p["K_phi"] + growth_rate)
    return [
        secretion_rate * (total - secreted),
        expression_rate * X * V,
        (growth_rate - dilution) * X,
        -p["Y"] * growth_rate * X + dilution * (p["S_in"] - S),
        feed,
    ]


def plant() -> Plant:
    """The simulated culture, for a batch of 15 hours."""
    start, noise = (0.0, 0.0, 1.0, 5.0, 1.0), (0.16, 0.18, 0.0082, 0.025, 0.057)
    dt = 15 * _HOUR / STEPS
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_HOUR, substeps=12)
