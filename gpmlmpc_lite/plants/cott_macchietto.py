"""An exothermic batch reactor with a jacket, after Cott and Macchietto (1989), Ind. Eng. Chem.
Res. 28, 1177.

A + B → C makes the product, and A + C → D spoils it. The charge must be heated to ignition and
then cooled: a hold at 95 °C is unstable in open loop. Most numbers have not been checked against
the paper. Rates are per minute. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant

STATES = ("A", "B", "C", "D", "T", "Tj")
INPUTS = {"Tj_in": (20.0, 120.0)}
UNITS = dict.fromkeys("ABCD", "kmol") | dict.fromkeys(("T", "Tj", "Tj_in"), "°C")
STEPS = 60
RATE_CONSTANT = "activity"
PARAMETERS = MappingProxyType(
    {
        "ln_k_1": 20.9057,  # logarithms of the pre-exponential factors, 1/(kmol min)
        "ln_k_2": 38.9057,
        "activity": 1.0,  # a factor on the first of them
        "E_1": 10000.0,  # activation temperatures, K
        "E_2": 17000.0,
        "H_1": 41840.0,  # heats released, kJ/kmol
        "H_2": 25105.0,
        "cp_A": 75.31,  # molar heat capacities, kJ/(kmol K)
        "cp_B": 167.36,
        "cp_C": 217.57,
        "cp_D": 334.73,
        "U": 40.842,  # the wall: heat transfer coefficient, kJ/(min m² K),
        "area": 6.24,  # and area, m²
        "F_j": 0.348,  # the jacket: flow, m³/min,
        "V_j": 0.6912,  # volume, m³,
        "rho_cp_j": 1882.8,  # and heat capacity of its fluid, kJ/(m³ K)
    }
)
_KELVIN, _MINUTE = 273.15, 60.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The six balances, per minute, for numbers or CasADi symbols."""
    A, B, C, D, T, Tj = x
    (Tj_in,) = u
    r1 = p["activity"] * np.exp(p["ln_k_1"] - p["E_1"] / (T + _KELVIN)) * A * B
    r2 = np.exp(p["ln_k_2"] - p["E_2"] / (T + _KELVIN)) * A * C
    reaction_heat = p["H_1"] * r1 + p["H_2"] * r2
    wall_heat = p["U"] * p["area"] * (Tj - T)
    heat_capacity = p["cp_A"] * A + p["cp_B"] * B + p["cp_C"] * C + p["cp_D"] * D
    return [
        -r1 - r2,
        -r1,
        r1 - r2,
        r2,
        (reaction_heat + wall_heat) / heat_capacity,
        (p["F_j"] * (Tj_in - Tj) - wall_heat / p["rho_cp_j"]) / p["V_j"],
    ]


def plant() -> Plant:
    """The simulated reactor, for a batch of 120 minutes."""
    start = (12.0, 12.0, 0.0, 0.0, 20.0, 20.0)
    noise = (0.048, 0.04, 0.032, 0.0081, 0.1, 0.1)
    dt = 120 * _MINUTE / STEPS
    # So many substeps keep a runaway accurate too.
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_MINUTE, substeps=100)
