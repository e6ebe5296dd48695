"""The primary drying of a frozen product in a vial, after Shivkumar et al. (2019).

The shelf heats the vial's bottom, at T. Ice sublimes at a front that sinks through the product, and
the vapour leaves through the dried cake above it. A higher pressure P brings more heat, but holds
the vapour back. The numbers follow LyoPRONTO, and have not been checked against the paper. The
vial's heat capacity, the shelf's lag, the range of pressures and the sensor noise are ours. Rates
are per hour.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant
from .smooth import positive_part

STATES = ("dried", "T", "shelf")
INPUTS = {"shelf_set": (-45.0, 120.0), "P": (0.05, 0.3)}
UNITS = {"dried": "%", "T": "°C", "shelf": "°C", "shelf_set": "°C", "P": "Torr"}
STEPS = 60
RATE_CONSTANT = "contact"
PARAMETERS = MappingProxyType(
    {
        "fill": 2.0,  # the solution in a vial, mL, at 1 g/mL
        "solids": 0.05,  # its solute, g/mL
        "rho_solute": 1.5,  # densities, g/mL
        "rho_ice": 0.918,
        "A_p": 3.14,  # cross-sections, cm²: of the product
        "A_v": 3.8,  # and of the vial
        "R_0": 1.4,  # the cake's resistance, cm² h Torr/g: at first,
        "R_1": 16.0,  # and for each centimetre of it
        "K_c": 2.75e-4,  # heat transfer from the shelf: in a vacuum, cal/(s cm² K),
        "K_p": 8.93e-4,  # its rise for each Torr,
        "K_d": 0.46,  # its saturation, 1/Torr,
        "contact": 1.0,  # and a factor on the whole
        "k_ice": 0.0059,  # conductivity of the ice, cal/(s cm K)
        "H_s": 678.0,  # heat of sublimation, cal/g
        "P_0": 2.698e10,  # vapour pressure of ice: its scale, Torr,
        "E_s": 6144.96,  # and its activation temperature, K
        "C_vial": 1.0,  # heat capacities, cal/K: of the dry vial
        "C_ice": 0.97,  # and of all its ice
        "tau": 0.25,  # lag of the shelf, h
    }
)
_KELVIN, _HOUR = 273.15, 3600.0
_ROUNDING = 1e-3  # Torr, of the driving pressure at zero: vapour never returns
_NEWTON_STEPS = 4


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The three balances, per hour, for numbers or CasADi symbols."""
    dried, T, shelf = x
    shelf_set, P = u
    frozen, solute = 1 - dried / 100, p["solids"] / p["rho_solute"]
    height = p["fill"] * ((1 - solute) / p["rho_ice"] + solute) / p["A_p"]
    resistance = p["R_0"] + p["R_1"] * height * (1 - frozen)
    cooling = height * frozen * p["H_s"] / (_HOUR * p["k_ice"] * resistance)
    driving = positive_part(_front_pressure(T, P, cooling, p) - P, _ROUNDING)
    sublimation = p["A_p"] * driving / resistance
    transfer = p["contact"] * (p["K_c"] + p["K_p"] * P / (1 + p["K_d"] * P))
    heating = _HOUR * transfer * p["A_v"] * (shelf - T)
    return [
        100 * sublimation / (p["fill"] * (1 - solute)),
        (heating - p["H_s"] * sublimation) / (p["C_vial"] + p["C_ice"] * frozen),
        (shelf_set - shelf) / p["tau"],
    ]


def plant() -> Plant:
    """The simulated vial, for a batch of two hours."""
    start, noise = (0.0, -35.0, -35.0), (0.44, 0.1, 0.1)
    dt = 2 * _HOUR / STEPS
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_HOUR, substeps=4)


def _front_pressure(T: Any, P: Any, cooling: Any, p: Mapping[str, Any]) -> Any:
    """The vapour pressure at the front, which is `cooling` K below T for each Torr above P."""
    bottom = front = T + _KELVIN
    for _ in range(_NEWTON_STEPS):
        vapour = p["P_0"] * np.exp(-p["E_s"] / front)
        mismatch = front + cooling * (vapour - P) - bottom
        front = front - mismatch / (1 + cooling * vapour * p["E_s"] / front**2)
    return p["P_0"] * np.exp(-p["E_s"] / front)
