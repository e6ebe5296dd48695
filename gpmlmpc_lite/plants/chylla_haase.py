"""A semi-batch emulsion polymerisation, after Chylla and Haase (1993): product A, in summer.

Monomer mM is fed for 70 minutes and becomes polymer mP. The mixture thickens, which speeds the
reaction and hinders the cooling, and the wall fouls a little more in each batch. The input is the
set point of an ideal loop on the jacket's inlet. The masses, heat capacities and kinetics follow a
public simulator. The constants of viscosity and heat transfer, the geometry, the feed, the lag and
the fouling have not been checked against any source. Rates are per second. The sensor noise is
ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from ..checks import Array
from .plant import Plant

STATES = ("mM", "mP", "T", "Tj_out", "Tj_in")
INPUTS = {"Tj_set": (30.0, 100.0)}
UNITS = {"mM": "kg", "mP": "kg", "feed": "kg/s"} | dict.fromkeys((*STATES[2:], *INPUTS), "°C")
STEPS = 80
RATE_CONSTANT = "k_0"
PARAMETERS = MappingProxyType(
    {
        "feed": 7.56e-3,  # monomer, kg/s, while it is fed
        "T_amb": 32.232,  # the air and the feed, °C
        "k_0": 55.0,  # polymerisation: pre-exponential factor, 1/s,
        "E": 29560.89,  # activation energy, kJ/kmol,
        "k_1": 1000.0,  # and the scale, m s/kg,
        "k_2": 0.4,  # and power of the viscosity
        "H": 70152.16,  # heat released, kJ/kmol
        "M_M": 104.0,  # molar mass of the monomer, kg/kmol
        "c_0": 5.2e-5,  # viscosity: its scale, kg/(m s),
        "c_1": 16.4,  # its rise with the share of solids,
        "c_2": 2.3,  # and its fall with temperature,
        "c_3": 1.563,
        "a_0": 555.556,  # K
        "m_W": 42.75,  # water, kg
        "rho_M": 900.0,  # densities, kg/m³
        "rho_P": 1040.0,
        "rho_W": 1000.0,
        "cp_M": 1.675,  # specific heats, kJ/(kg K)
        "cp_P": 3.14,
        "cp_W": 4.187,
        "perimeter": 1.594,  # the vessel: m,
        "section": 0.193,  # m²,
        "bottom": 0.167,  # and its jacketed bottom, m²
        "d_0": 0.814,  # the film on the wall: heat transfer coefficient, kW/(m² K),
        "d_1": 5.13,  # and its fall with viscosity, m s/kg
        "fouling": 0.0,  # resistance of the deposit, m² K/kW
        "UA_loss": 5.67567e-3,  # loss to the air, kW/K
        "m_j": 21.455,  # the jacket: water, kg,
        "F_j": 0.9412,  # its flow, kg/s,
        "tau_j": 40.2,  # and the lag of its inlet, s
    }
)
_FOULING_A_BATCH = 0.0704  # m² K/kW
_FEED_STARTS, _FEED_STOPS = 4, 74  # samples, of a minute each
_KELVIN, _GAS_CONSTANT = 273.15, 8.314


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The five balances, per second, for numbers or CasADi symbols."""
    mM, mP, T, Tj_out, Tj_in = x
    (Tj_set,) = u
    solids, Tj = mP / (mM + mP + p["m_W"]), (Tj_in + Tj_out) / 2
    gel_effect = (p["k_1"] * _viscosity(solids, T, p)) ** p["k_2"]
    reaction = p["k_0"] * np.exp(-p["E"] / (_GAS_CONSTANT * (T + _KELVIN))) * gel_effect * mM
    volume = mM / p["rho_M"] + mP / p["rho_P"] + p["m_W"] / p["rho_W"]
    wetted = p["bottom"] + p["perimeter"] * volume / p["section"]
    film = p["d_0"] * np.exp(-p["d_1"] * _viscosity(solids, (T + Tj) / 2, p))
    to_jacket = wetted * (T - Tj) / (1 / film + p["fouling"])
    to_feed_and_air = (p["feed"] * p["cp_M"] + p["UA_loss"]) * (T - p["T_amb"])
    heat_capacity = p["cp_M"] * mM + p["cp_P"] * mP + p["cp_W"] * p["m_W"]
    return [
        p["feed"] - reaction,
        reaction,
        (reaction * p["H"] / p["M_M"] - to_jacket - to_feed_and_air) / heat_capacity,
        (p["F_j"] * (Tj_in - Tj_out) + to_jacket / p["cp_W"]) / p["m_j"],
        (Tj_set - Tj_in) / p["tau_j"],
    ]


def plant() -> Plant:
    """The simulated reactor, for a batch of 80 minutes. Its feed is a measured disturbance."""
    start, noise = (0.0, 11.227, 82.232, 82.8, 82.85), (0.01, 0.16, 0.1, 0.1, 0.1)
    return Plant(
        rhs,
        start,
        60.0,
        noise,
        parameters=PARAMETERS,
        drift={"fouling": _FOULING_A_BATCH},
        disturbances={"feed": _feed},
        substeps=12,
    )


def _viscosity(solids: Any, T: Any, p: Mapping[str, Any]) -> Any:
    decades = p["c_2"] * (p["a_0"] / (T + _KELVIN) - p["c_3"])
    return p["c_0"] * np.exp(p["c_1"] * solids) * 10.0**decades


def _feed(rng: np.random.Generator, steps: int) -> Array:
    """The same in every batch."""
    samples = np.arange(steps)
    return np.where((samples >= _FEED_STARTS) & (samples < _FEED_STOPS), PARAMETERS["feed"], 0.0)
