"""The Williams-Otto semi-batch reactor, after Forbes (1994) and Hannemann and Marquardt (2010).

B is fed to a charge of A, and three exothermic reactions follow: A + B → C, B + C → P + E and
C + P → G. P and E are sold, and G is waste. The states xA to xG are mass fractions; P and E are
kept as mass fraction times volume, so that the goal is linear in the states. The numbers follow a
public reproduction. Rates are per second. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant

STATES = ("xA", "xB", "xC", "PV", "EV", "xG", "T", "V")
INPUTS = {"feed": (0.0, 5.784), "Tw": (20.0, 100.0)}
UNITS = {"PV": "m³", "EV": "m³", "T": "°C", "V": "m³", "feed": "kg/s", "Tw": "°C"}
STEPS = 40
RATE_CONSTANT = "k_1"
PARAMETERS = MappingProxyType(
    {
        "k_1": 1.6599e6,  # pre-exponential factors, 1/s
        "k_2": 7.2117e8,
        "k_3": 2.6745e12,
        "E_1": 6666.7,  # activation temperatures, K
        "E_2": 8333.3,
        "E_3": 11111.0,
        "H_1": 263.8,  # heats released, kJ/kg
        "H_2": 158.3,
        "H_3": 226.3,
        "c_p": 4.184,  # specific heat, kJ/(kg K)
        "rho": 1000.0,  # density, kg/m³
        "T_in": 35.0,  # temperature of the feed, °C
        "k_w": 2.434546857e-4,  # heat exchange with the jacket's water, 1/s
    }
)
_KELVIN = 273.15


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The eight balances, per second, for numbers or CasADi symbols."""
    xA, xB, xC, PV, _, xG, T, V = x
    feed, Tw = u
    inflow = feed / p["rho"]
    dilution = inflow / V
    r1 = p["k_1"] * np.exp(-p["E_1"] / (T + _KELVIN)) * xA * xB
    r2 = p["k_2"] * np.exp(-p["E_2"] / (T + _KELVIN)) * xB * xC
    r3 = p["k_3"] * np.exp(-p["E_3"] / (T + _KELVIN)) * xC * PV / V
    heating = (p["H_1"] * r1 + p["H_2"] * r2 + p["H_3"] * r3) / p["c_p"]
    # The coefficients are ratios of molar masses, as the balances are by mass.
    return [
        -r1 - dilution * xA,
        -r1 - r2 + dilution * (1 - xB),
        2 * r1 - 2 * r2 - r3 - dilution * xC,
        (r2 - 0.5 * r3) * V,
        2 * r2 * V,
        1.5 * r3 - dilution * xG,
        heating + dilution * (p["T_in"] - T) + p["k_w"] * (Tw - T),
        inflow,
    ]


def plant() -> Plant:
    """The simulated reactor, for a batch of 1,000 seconds."""
    start = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 65.0, 2.0)
    noise = (0.0043, 0.0017, 0.00057, 0.0041, 0.01, 0.00064, 0.1, 0.015)
    return Plant(rhs, start, 1000 / STEPS, noise, parameters=PARAMETERS, substeps=5)
