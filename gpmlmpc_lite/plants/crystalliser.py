"""The seeded cooling crystallisation of potassium sulphate, after doi 10.1021/acs.iecr.3c00739.

The states mu0 to mu3 are the moments of the crystals' sizes, in micrometres: mu0 counts them, and
mu3 measures their volume. Cooling leaves the solute c supersaturated, which grows the crystals and
breeds new ones. The numbers follow the pc-gym reproduction, and have not been checked against the
paper. Rates are per minute. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .plant import Plant
from .smooth import positive_part

STATES = ("mu0", "mu1", "mu2", "mu3", "c", "T")
INPUTS = {"T_set": (10.0, 40.0)}
UNITS = {"mu1": "µm", "mu2": "µm²", "mu3": "µm³", "c": "kg/L", "T": "°C", "T_set": "°C"}
STEPS = 60
RATE_CONSTANT = "k_g"
PARAMETERS = MappingProxyType(
    {
        "s_0": -686.2686,  # solubility, g/L, as a quadratic in kelvins
        "s_1": 3.579165,
        "s_2": -0.00292874,
        "k_b": 0.923714966,  # nucleation: pre-exponential factor,
        "E_b": 6754.878558,  # activation temperature, K,
        "n_b": 0.92229965554,  # order in the supersaturation,
        "n_v": 1.341205945,  # and order in the crystals' volume
        "k_g": 480751.4464,  # growth, µm/min: the same first three
        "E_g": 4921.261419,
        "n_g": 1.871281405,
        "a": 0.50523693,  # a crystal of size L grows at a + b L times that rate
        "b": 7.271241375e-4,
        "k_v": 7.510905767,  # the crystals' shape factor
        "rho": 2.658,  # and density, g/cm³
        "tau": 3.0,  # lag of the temperature, min
    }
)
_KELVIN, _MINUTE = 273.15, 60.0
_CUBIC_MICROMETRE = 1e-12  # cm³
_ROUNDING = 0.05  # g/L, of the supersaturation at zero: crystals never dissolve


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The six balances, per minute, for numbers or CasADi symbols."""
    mu0, mu1, mu2, mu3, c, T = x
    (T_set,) = u
    kelvins = T + _KELVIN
    solubility = p["s_0"] + p["s_1"] * kelvins + p["s_2"] * kelvins**2
    excess = positive_part(1000 * c - solubility, _ROUNDING)
    nucleation = p["k_b"] * np.exp(-p["E_b"] / kelvins) * excess ** p["n_b"] * mu3 ** p["n_v"]
    growth = p["k_g"] * np.exp(-p["E_g"] / kelvins) * excess ** p["n_g"]
    length, area, volume = (
        growth * (p["a"] * lower + p["b"] * own)
        for lower, own in ((mu0, mu1), (mu1, mu2), (mu2, mu3))
    )
    return [
        nucleation,
        length,
        2 * area,
        3 * volume,
        -0.5 * p["rho"] * p["k_v"] * _CUBIC_MICROMETRE * volume,
        (T_set - T) / p["tau"],
    ]


def plant() -> Plant:
    """The simulated crystalliser, for a batch of one hour."""
    seeds = (1478.00986666666, 22995.8230590611, 1800863.24079725, 248516167.940593)
    start, noise = (*seeds, 0.15861523304, 40.0), (2200.0, 2.7e4, 1.1e6, 9.4e7, 0.00031, 0.1)
    return Plant(rhs, start, _MINUTE, noise, parameters=PARAMETERS, time_unit=_MINUTE, substeps=4)
