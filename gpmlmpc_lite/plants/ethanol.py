"""A fed-batch ethanol fermentation, after Chen and Hwang (1990) and Banga et al. (2005).

Yeast X grows on substrate S and makes ethanol, which inhibits both. Ethanol is kept as an amount,
so that the goal is linear in the states. The numbers follow the dynopt reproduction. The papers
leave the length of the batch free; the 61.2 hours here have not been checked against them. Rates
are per hour. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .plant import Plant

STATES = ("X", "S", "ethanol", "V")
INPUTS = {"feed": (0.0, 12.0)}
UNITS = {"X": "g/L", "S": "g/L", "ethanol": "g", "V": "L", "feed": "L/h"}
STEPS = 50
RATE_CONSTANT = "mu_0"
PARAMETERS = MappingProxyType(
    {
        "mu_0": 0.408,  # growth: top rate, 1/h,
        "K_s": 0.22,  # saturation by substrate, g/L,
        "K_p": 16.0,  # and inhibition by ethanol, g/L
        "q_0": 1.0,  # production: the same three
        "K_sq": 0.44,
        "K_pq": 71.5,
        "Y": 0.1,  # yield of biomass on substrate, g/g
        "S_in": 150.0,  # substrate in the feed, g/L
    }
)
_HOUR = 3600.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The four balances, per hour, for numbers or CasADi symbols."""
    X, S, ethanol, V = x
    (feed,) = u
    dilution, P = feed / V, ethanol / V
    growth = p["mu_0"] * S / (p["K_s"] + S) / (1 + P / p["K_p"]) * X
    production = p["q_0"] * S / (p["K_sq"] + S) / (1 + P / p["K_pq"]) * X
    return [
        growth - dilution * X,
        -growth / p["Y"] + dilution * (p["S_in"] - S),
        production * V,
        feed,
    ]


def plant() -> Plant:
    """The simulated fermenter, for a batch of 61.2 hours."""
    start, noise = (1.0, 150.0, 0.0, 10.0), (0.071, 0.75, 100.0, 0.95)
    dt = 61.2 * _HOUR / STEPS
    # The balances are stiff once the substrate runs out.
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_HOUR, substeps=80)
