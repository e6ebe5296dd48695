"""The gallery: seven batch problems from the literature, as cases.

Each plant's module in `plants` gives its equations and their source. The first batches are ours:
cautious ones that keep every limit.
"""

from collections.abc import Callable, Sequence
from functools import partial
from types import ModuleType

from ..plants import cott_macchietto as _cott_macchietto
from ..plants import diketene as _diketene
from ..plants import ethanol as _ethanol
from ..plants import park_ramirez as _park_ramirez
from ..plants import penicillin as _penicillin
from ..plants import ray as _ray
from ..plants import williams_otto as _williams_otto
from ..plants.plant import Plant
from ..process import Limit, Maximize, Process, Track
from ..reference.pi import PI
from ..reference.schedule import Schedule
from .case import Case
from .symbols import SYMBOLS


def ray() -> Case:
    """Consecutive reactions, after Ray (1981): 25 samples of 144 s.

    The temperature is chosen to leave the most of the intermediate B. There are no limits. The
    first batch stays at 300 K.
    """
    plant, process = _plant_and_process(_ray)
    first = partial(Schedule, [300.0])
    return Case("ray", plant, process, Maximize("B", at="end"), first, SYMBOLS["ray"])


def diketene() -> Case:
    """Pyrrole and diketene, after Srinivasan, Palanki and Bonvin (2003): 50 samples of 5 min.

    The feed is chosen to make the most product, with limits at the end on the diketene that is
    left and on the by-product. The first batch feeds 0.15 mL/min.
    """
    limits = [Limit("cB", upper=0.025, at="end"), Limit("cD", upper=0.15, at="end")]
    plant, process = _plant_and_process(_diketene, limits)
    first = partial(Schedule, [0.00015])
    return Case("diketene", plant, process, Maximize("nC", at="end"), first, SYMBOLS["diketene"])


def williams_otto() -> Case:
    """The Williams-Otto semi-batch reactor, after Forbes (1994): 40 samples of 25 s.

    The feed and the jacket's temperature are chosen to make two products worth the most, between
    60 and 90 °C and within 5 m³. The first batch feeds 1.8 kg/s, with the jacket at 60 °C.
    """
    limits = [Limit("T", lower=60, upper=90), Limit("V", upper=5, at="end")]
    plant, process = _plant_and_process(_williams_otto, limits)
    revenue = Maximize({"PV": 5554.1, "EV": 125.91}, at="end")
    first = partial(Schedule, [1.8, 60.0])
    return Case("williams_otto", plant, process, revenue, first, SYMBOLS["williams_otto"])


def cott_macchietto() -> Case:
    """A reactor that can run away, after Cott and Macchietto (1989): 60 samples of 2 min.

    The jacket brings a cold charge to 95 °C and holds it there, and never above 100 °C. The first
    batch is run by a slow PI.
    """
    plant, process = _plant_and_process(_cott_macchietto, [Limit("T", upper=100)])
    hold = Track("T", 95.0)
    # A gain of 1, and 0.02 a minute on the integral of past errors. The integral of `PI` is per
    # second and holds the present error too, so that share comes off the proportional gain.
    ki = 0.02 / 60
    kp = 1.0 - ki * process.dt
    first = partial(PI, process, hold, "Tj_in", kp=kp, ki=ki, nominal={"Tj_in": 30.0})
    return Case("cott_macchietto", plant, process, hold, first, SYMBOLS["cott_macchietto"])


def penicillin() -> Case:
    """A penicillin fermentation, after Srinivasan et al. (2003): 50 samples of 3 h.

    The feed is chosen to end with the highest concentration of penicillin, with at most 3.7 g/L of
    biomass and without running out of substrate. The first batch feeds 0.02 L/h.
    """
    limits = [Limit("X", upper=3.7), Limit("S", lower=0)]
    plant, process = _plant_and_process(_penicillin, limits)
    first = partial(Schedule, [0.02])
    return Case("penicillin", plant, process, Maximize("P", at="end"), first, SYMBOLS["penicillin"])


def ethanol() -> Case:
    """An ethanol fermentation, after Chen and Hwang (1990): 50 samples in 61.2 h.

    The feed is chosen to make the most ethanol within 200 L. The first batch feeds 2.5 L/h.
    """
    plant, process = _plant_and_process(_ethanol, [Limit("V", upper=200, at="end")])
    first = partial(Schedule, [2.5])
    return Case("ethanol", plant, process, Maximize("ethanol", at="end"), first, SYMBOLS["ethanol"])


def park_ramirez() -> Case:
    """Yeast that secretes a protein, after Park and Ramirez (1988): 45 samples of 20 min.

    The feed is chosen to end with the most secreted protein. There are no limits, but too much
    glucose stops the protein from forming. The first batch feeds 0.2 L/h.
    """
    plant, process = _plant_and_process(_park_ramirez)
    goal = Maximize("secreted", at="end")
    first = partial(Schedule, [0.2])
    return Case("park_ramirez", plant, process, goal, first, SYMBOLS["park_ramirez"])


GALLERY: dict[str, Callable[[], Case]] = {
    make.__name__: make
    for make in (ray, diketene, williams_otto, cott_macchietto, penicillin, ethanol, park_ramirez)
}


def _plant_and_process(module: ModuleType, limits: Sequence[Limit] = ()) -> tuple[Plant, Process]:
    plant = module.plant()
    process = Process(
        module.STATES, module.INPUTS, plant.dt, module.STEPS, limits, units=module.UNITS
    )
    return plant, process
