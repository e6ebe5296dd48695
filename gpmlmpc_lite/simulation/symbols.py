"""The symbols, in LaTeX, by which figures call the states and inputs of the built-in cases.

A name that is a plain word, such as "feed", needs none.
"""

from collections.abc import Mapping

_LAB_KIT = {"T1": "T_1", "T2": "T_2", "Q1": "Q_1", "Q2": "Q_2"}


def _letters(names: str) -> dict[str, str]:
    """Single letters, each its own symbol."""
    return {letter: letter for letter in names}


SYMBOLS: Mapping[str, Mapping[str, str]] = {
    "reactor": {
        **{name: name for name in ("m_W", "m_A", "m_P", "T_R", "T_S", "T_M", "T_F")},
        "T_EK": "T_{EK}",
        "T_AWT": "T_{AWT}",
        "T_adiab": r"T_\mathrm{adiab}",
        "m_dot_F": r"\dot m_F",
        "T_M_in": r"T_M^\mathrm{in}",
        "T_AWT_in": r"T_{AWT}^\mathrm{in}",
    },
    "bioreactor": {"C_x": "C_x", "C_N": "C_N", "C_qc": "C_{qc}", "L": "L", "F_N": "F_N"},
    "tclab": _LAB_KIT,
    "tclab_two_heaters": _LAB_KIT,
    "ray": _letters("ABT"),
    "diketene": {"cA": "c_A", "cB": "c_B", "nC": "n_C", "cD": "c_D", "V": "V"},
    "williams_otto": {
        **{f"x{species}": f"x_{species}" for species in "ABCG"},
        **_letters("TV"),
        "PV": "x_P V",
        "EV": "x_E V",
        "Tw": "T_w",
    },
    "cott_macchietto": {
        **{species: f"n_{species}" for species in "ABCD"},
        "T": "T",
        "Tj": "T_j",
        "Tj_in": r"T_j^\mathrm{in}",
    },
    "penicillin": _letters("XSPV"),
    "ethanol": _letters("XSV"),
    "park_ramirez": _letters("XSV"),
    "chylla_haase": {
        "mM": "m_M",
        "mP": "m_P",
        "T": "T",
        **{f"Tj_{where}": rf"T_j^\mathrm{{{where}}}" for where in ("out", "in", "set")},
    },
    "crystalliser": {
        **{f"mu{order}": rf"\mu_{order}" for order in range(4)},
        **_letters("cT"),
        "T_set": r"T^\mathrm{set}",
    },
    "freeze_drying": {
        **_letters("TP"),
        "dried": r"x_\mathrm{dried}",
        "shelf": "T_s",
        "shelf_set": r"T_s^\mathrm{set}",
    },
}
