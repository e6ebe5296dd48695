"""The semi-batch acetoacetylation of pyrrole with diketene, after Srinivasan, Palanki and Bonvin
(2003), Comput. Chem. Eng. 27, 1-26, and Ruppen et al. (1998).

Diketene B is fed to pyrrole A. It makes the product, A + B → C, and a by-product, 2 B → D. The
product is kept as an amount, so that the goal is linear in the states. The numbers follow the
reproduction in LizandroCloud/SpAIDER. Rates are per minute. The sensor noise is ours.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .plant import Plant

STATES = ("cA", "cB", "nC", "cD", "V")
INPUTS = {"feed": (0.0, 0.001)}
UNITS = {"cA": "mol/L", "cB": "mol/L", "nC": "mol", "cD": "mol/L", "V": "L", "feed": "L/min"}
STEPS = 50
RATE_CONSTANT = "k_1"
PARAMETERS = MappingProxyType(
    {
        "k_1": 0.053,  # A + B → C, L/(mol min)
        "k_2": 0.128,  # 2 B → D, L/(mol min)
        "cB_in": 5.0,  # diketene in the feed, mol/L
    }
)
_MINUTE = 60.0


def rhs(x: Any, u: Any, p: Mapping[str, Any]) -> list[Any]:
    """The five balances, per minute, for numbers or CasADi symbols."""
    cA, cB, _, cD, V = x
    (feed,) = u
    dilution = feed / V
    acetoacetylation = p["k_1"] * cA * cB
    dimerisation = p["k_2"] * cB**2
    return [
        -acetoacetylation - dilution * cA,
        -acetoacetylation - 2 * dimerisation + dilution * (p["cB_in"] - cB),
        acetoacetylation * V,
        dimerisation - dilution * cD,
        feed,
    ]


def plant() -> Plant:
    """The simulated reactor, for a batch of 250 minutes."""
    start = (0.72, 0.05, 0.0, 0.0, 1.0)
    noise = (0.0023, 0.00026, 0.0022, 0.00075, 0.00076)
    dt = 250 * _MINUTE / STEPS
    return Plant(rhs, start, dt, noise, parameters=PARAMETERS, time_unit=_MINUTE, substeps=4)
