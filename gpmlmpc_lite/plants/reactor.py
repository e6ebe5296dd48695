"""The semi-batch polymerisation reactor of Lucia, Andersson, Brandt, Diehl and Engell (2014).

Rates are per hour, masses in kg, temperatures in °C and energy in kJ. The parameters are those of
do-mpc's ``industrial_poly`` example.
"""

from collections.abc import Mapping
from functools import partial
from math import ceil
from types import MappingProxyType
from typing import Any

import numpy as np

from ..checks import Array, as_dict, as_number, check_choice
from .plant import Plant

STATES = ("m_W", "m_A", "m_P", "T_R", "T_S", "T_M", "T_EK", "T_AWT", "T_adiab")
INPUTS = {"m_dot_F": (0.0, 30000.0), "T_M_in": (60.0, 100.0), "T_AWT_in": (60.0, 100.0)}
PARAMETERS = MappingProxyType(
    {
        "R": 8.314,  # gas constant
        "E_a": 8500.0,  # activation energy
        "delta_H_R": 950.0,  # heat of reaction
        "k_0": 7.0,  # rate constant
        "k_U1": 4.0,  # rate factor with no polymer
        "k_U2": 32.0,  # rate factor at full conversion
        "p_1": 1.0,  # polymer made per monomer used in the exchanger
        "T_F": 25.0,  # feed temperature
        "w_WF": 0.333,  # water's share of the feed
        "w_AF": 0.667,  # monomer's share of the feed
        "A": 65.0,  # wall area
        "k_WS": 17280.0,  # heat transfer to the wall from water,
        "k_AS": 3600.0,  # from monomer
        "k_PS": 360.0,  # and from polymer
        "alpha": 3.6e6,  # heat transfer in the exchanger
        "c_pW": 4.2,  # heat capacity of water,
        "c_pS": 0.47,  # of steel,
        "c_pF": 3.0,  # of the feed
        "c_pR": 5.0,  # and of the mixture
        "m_S": 39000.0,  # steel in the wall
        "m_AWT": 200.0,  # mixture in the exchanger
        "m_dot_AWT": 20000.0,  # its flow
        "m_M_KW": 5000.0,  # coolant in the jacket
        "m_dot_M_KW": 300000.0,  # its flow
        "m_AWT_KW": 1000.0,  # coolant in the exchanger
        "m_dot_AWT_KW": 100000.0,  # its flow
    }
)
_DT, _HOUR = 50.0, 3600.0
_NOISE = (33.0,) * 3 + (0.1,) * 6
_MAY_BE_ZERO_OR_LESS = ("T_F", "delta_H_R")


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The mass and energy balances, per hour, for numbers or CasADi symbols."""
    m_W, m_A, m_P, T_R, T_S, T_M, T_EK, T_AWT, _ = x
    feed, T_M_in, T_AWT_in = u
    mass = m_W + m_A + m_P
    conversion = m_P / (m_A + m_P)
    gel = p["k_U1"] * (1 - conversion) + p["k_U2"] * conversion

    def rate(temperature: Any) -> Any:
        return p["k_0"] * gel * np.exp(-p["E_a"] / (p["R"] * (temperature + 273.15)))

    monomer_in_loop = m_A * p["m_AWT"] / mass
    in_vessel = rate(T_R) * (m_A - monomer_in_loop)
    in_loop = rate(T_EK) * monomer_in_loop

    wall = p["A"] * (m_W * p["k_WS"] + m_A * p["k_AS"] + m_P * p["k_PS"]) / mass
    to_wall, to_jacket = wall * (T_R - T_S), wall * (T_S - T_M)
    # The loop carries the mixture, so c_pR in both balances: that conserves energy.
    to_loop = p["m_dot_AWT"] * p["c_pR"] * (T_R - T_EK)
    to_coolant = p["alpha"] * (T_EK - T_AWT)
    to_feed = feed * p["c_pF"] * (T_R - p["T_F"])
    jacket_flow = p["m_dot_M_KW"] * p["c_pW"] * (T_M_in - T_M)
    coolant_flow = p["m_dot_AWT_KW"] * p["c_pW"] * (T_AWT_in - T_AWT)

    dm_W = feed * p["w_WF"]
    dm_A = feed * p["w_AF"] - in_vessel - in_loop
    dm_P = in_vessel + p["p_1"] * in_loop
    dT_R = (p["delta_H_R"] * in_vessel - to_feed - to_wall - to_loop) / (p["c_pR"] * mass)
    dT_S = (to_wall - to_jacket) / (p["c_pS"] * p["m_S"])
    dT_M = (jacket_flow + to_jacket) / (p["c_pW"] * p["m_M_KW"])
    dT_EK = (to_loop - to_coolant + p["delta_H_R"] * in_loop) / (p["c_pR"] * p["m_AWT"])
    dT_AWT = (coolant_flow + to_coolant) / (p["c_pW"] * p["m_AWT_KW"])
    monomer_share_rate = (dm_A - m_A * (dm_W + dm_A + dm_P) / mass) / mass
    dT_adiab = dT_R + p["delta_H_R"] / p["c_pR"] * monomer_share_rate
    return [dm_W, dm_A, dm_P, dT_R, dT_S, dT_M, dT_EK, dT_AWT, dT_adiab]


def initial_state(p: Mapping[str, float]) -> Array:
    """The first charge. Its adiabatic temperature depends on the heat of reaction."""
    m_W, m_A, m_P, T_R = 10000.0, 853.0, 26.5, 90.0
    T_adiab = T_R + m_A * p["delta_H_R"] / ((m_W + m_A + m_P) * p["c_pR"])
    return np.array([m_W, m_A, m_P, T_R, 90.0, 90.0, 35.0, 35.0, T_adiab])


def plant(
    parameters: Mapping[str, float] | None = None,
    *,
    noise: float = 1.0,
    variation: float = 0.0,
    process_noise: float = 0.0,
    feed_swing: float = 0.0,
) -> Plant:
    """The simulated reactor. `gpmlmpc_lite.cases.reactor` documents the arguments."""
    p = dict(PARAMETERS)
    for name, value in as_dict("parameters", {} if parameters is None else parameters).items():
        check_choice("a name in parameters", name, PARAMETERS)
        floor = None if name in _MAY_BE_ZERO_OR_LESS else 0
        p[name] = as_number(f"parameters[{name!r}]", value, above=floor)
    # A kick of heat moves T_adiab with T_R, as its definition demands.
    heated = np.isin(STATES, ("T_R", "T_adiab"))[:, None]
    swing = as_number("feed_swing", feed_swing, at_least=0)
    varies = as_number("variation", variation, at_least=0) > 0
    return Plant(
        rhs,
        initial_state,
        _DT,
        as_number("noise", noise, at_least=0) * np.array(_NOISE),
        parameters=p,
        time_unit=_HOUR,
        process_noise=as_number("process_noise", process_noise, at_least=0) * heated,
        variation={"delta_H_R": variation, "k_0": variation} if varies else {},
        disturbances={"T_F": partial(_wander, p["T_F"], swing)} if swing else {},
        substeps=_substeps(p),
    )


def _substeps(p: Mapping[str, float]) -> int:
    """Enough Runge-Kutta steps to be stable: their length times any decay rate stays near 2."""
    exchanger = (
        p["alpha"] / (p["c_pR"] * p["m_AWT"])
        + p["alpha"] / (p["c_pW"] * p["m_AWT_KW"])
        + max(p["m_dot_AWT"] / p["m_AWT"], p["m_dot_AWT_KW"] / p["m_AWT_KW"])
    )
    wall = p["A"] * max(p["k_WS"], p["k_AS"], p["k_PS"])
    jacket = p["m_dot_M_KW"] / p["m_M_KW"] + 2 * wall / (p["c_pW"] * p["m_M_KW"])
    steel = 3 * wall / (p["c_pS"] * p["m_S"])
    reaction = p["k_0"] * max(p["k_U1"], p["k_U2"])
    return max(32, ceil(max(exchanger, jacket, steel, reaction) * _DT / _HOUR / 2))


def _wander(mean: float, spread: float, rng: np.random.Generator, steps: int) -> Array:
    """A stationary first-order random process, which forgets in about 20 samples."""
    memory = 0.95
    values = spread * rng.standard_normal(steps)
    for k in range(1, steps):
        values[k] = memory * values[k - 1] + np.sqrt(1 - memory**2) * values[k]
    return mean + values
