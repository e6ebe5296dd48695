"""A fed-batch penicillin fermentation, after Srinivasan, Bonvin, Visser and Palanki (2003),
Comput. Chem. Eng. 27, 27-44.

Biomass X grows on substrate S, which inhibits it when plentiful (Haldane kinetics), and makes
penicillin P. The numbers follow do-mpc's batch_reactor example and PROPT; the length of the batch
has not been checked against the paper. Rates are per hour. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .plant import Plant

STATES = ("X", "S", "P", "V")
INPUTS = {"feed": (0.0, 1.0)}
UNITS = {"X": "g/L", "S": "g/L", "P": "g/L", "V": "L", "feed": "L/h"}
STEPS = 50
RATE_CONSTANT = "mu_m"
PARAMETERS = MappingProxyType(
    {
        "mu_m": 0.02,  # growth: rate constant, 1/h,
        "K_m": 0.05,  # saturation, g/L,
        "K_i": 5.0,  # and inhibition, g/L
        "nu": 0.004,  # specific production rate, 1/h
        "Y_x": 0.5,  # yields on substrate, g/g: of biomass
        "Y_p": 1.2,  # and of penicillin
        "S_in": 200.0,  # substrate in the feed, g/L
    }
)
_HOUR = 3600.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The four balances, per hour, for numbers or CasADi symbols."""
    X, S, P, V = x
    (feed,) = u
    dilution = feed / V
    growth = p["mu_m"] * S / (p["K_m"] + S + S**2 / p["K_i"]) * X
    production = p["nu"] * X
    return [
        growth - dilution * X,
        -growth / p["Y_x"] - production / p["Y_p"] + dilution * (p["S_in"] - S),
        production - dilution * P,
        feed,
    ]


def plant() -> Plant:
    """The simulated fermenter, for a batch of 150 hours."""
    start, noise = (1.0, 0.5, 0.0, 150.0), (0.013, 0.0027, 0.0084, 0.025)
    dt = 150 * _HOUR / STEPS
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_HOUR, substeps=30)
