"""The fed-batch photobioreactor of Bradford, Imsland, Zhang and del Rio Chanona (2020).

Biomass C_x grows on light L and nitrate C_N, and makes the product C_qc. Rates are per hour.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .plant import Plant

STATES = ("C_x", "C_N", "C_qc")
INPUTS = {"L": (120.0, 400.0), "F_N": (0.0, 40.0)}
PARAMETERS = MappingProxyType(
    {
        "u_m": 0.057226,  # growth: top rate,
        "k_s": 178.85,  # light saturation,
        "k_i": 447.12,  # light inhibition
        "K_N": 393.1,  # and nitrate saturation
        "u_d": 0.001,  # death rate
        "Y_NX": 504.49,  # nitrate used per biomass grown
        "k_m": 1.57728e-4,  # product: top rate,
        "k_sq": 23.51,  # light saturation,
        "k_iq": 800.0,  # light inhibition,
        "k_d": 0.281,  # decay
        "K_Np": 16.89,  # and the nitrate that halves the decay
    }
)
_HOUR = 3600.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The three balances, per hour, for numbers or CasADi symbols."""
    biomass, nitrate, product = x
    light, feed = u

    def response(saturation: Any, inhibition: Any) -> Any:
        return light / (light + saturation + light**2 / inhibition)

    growth = p["u_m"] * response(p["k_s"], p["k_i"]) * biomass * nitrate / (nitrate + p["K_N"])
    made = p["k_m"] * response(p["k_sq"], p["k_iq"]) * biomass
    decayed = p["k_d"] * product / (nitrate + p["K_Np"])
    return [growth - p["u_d"] * biomass, feed - p["Y_NX"] * growth, made - decayed]


def plant() -> Plant:
    """The simulated bioreactor, sampled every 20 hours."""
    noise = (0.02, 0.316, 1e-4)
    return Plant(rhs, (1.0, 150.0, 0.0), 20 * _HOUR, noise, parameters=PARAMETERS, time_unit=_HOUR)
