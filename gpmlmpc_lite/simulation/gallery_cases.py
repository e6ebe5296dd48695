"""The gallery: ten batch problems on plants from the literature, as cases.

Each plant's module in `plants` gives its equations and their source. The first batches are ours:
cautious ones, meant to keep the limits. Every function here takes the same three options.

instruments : "all" or "real"
    Measure every state on line, or only what `INSTRUMENTS` lists. Any other state is never known.
variation : float
    The share within which the plant's `RATE_CONSTANT` is drawn anew for each batch: 0.03 is ±3%.
lab_samples : int
    With real instruments, how often a lab state is sampled, as in `Case`: 2 is at the start and at
    the end, and 1 at the end alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import NamedTuple

from ..checks import as_count, as_number, check_choice
from ..plants import chylla_haase as _chylla_haase
from ..plants import cott_macchietto as _cott_macchietto
from ..plants import crystalliser as _crystalliser
from ..plants import diketene as _diketene
from ..plants import ethanol as _ethanol
from ..plants import freeze_drying as _freeze_drying
from ..plants import park_ramirez as _park_ramirez
from ..plants import penicillin as _penicillin
from ..plants import ray as _ray
from ..plants import williams_otto as _williams_otto
from ..plants.plant import Plant
from ..process import Goal, Limit, Maximize, Process, Track
from ..reference.pi import PI
from ..reference.schedule import Schedule
from .case import Case, Policy
from .symbols import SYMBOLS


class Instruments(NamedTuple):
    """The states that a real plant would measure on line, and those that its lab would assay."""

    online: tuple[str, ...]
    lab: tuple[str, ...] = ()


INSTRUMENTS = {
    "diketene": Instruments(("V", "cA"), ("cB", "nC", "cD")),
    "williams_otto": Instruments(("T", "V"), ("PV", "EV")),
    "penicillin": Instruments(("S", "V"), ("X", "P")),
    "chylla_haase": Instruments(("T", "Tj_out", "Tj_in")),
    "crystalliser": Instruments(("c", "T"), ("mu0", "mu3")),
    "freeze_drying": Instruments(("T", "shelf"), ("dried",)),
}
INSTRUMENT_CHOICES = ("all", "real")


def ray(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """Consecutive reactions, after Ray (1981): 25 samples of 144 s.

    The temperature is chosen to leave the most of the intermediate B. There are no limits. The
    first batch stays at 300 K.
    """
    plant, process = _plant_and_process(_ray, instruments, variation)
    first = partial(Schedule, [300.0])
    return _case("ray", plant, process, Maximize("B", at="end"), first, lab_samples)


def diketene(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """Pyrrole and diketene, after Srinivasan, Palanki and Bonvin (2003): 50 samples of 5 min.

    The feed is chosen to make the most product, with limits at the end on the diketene that is
    left and on the by-product. The first batch feeds 0.15 mL/min.
    """
    limits = [Limit("cB", upper=0.025, at="end"), Limit("cD", upper=0.15, at="end")]
    plant, process = _plant_and_process(_diketene, instruments, variation, limits)
    first = partial(Schedule, [0.00015])
    return _case("diketene", plant, process, Maximize("nC", at="end"), first, lab_samples)


def williams_otto(
    *, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2
) -> Case:
    """The Williams-Otto semi-batch reactor, after Forbes (1994): 40 samples of 25 s.

    The feed and the jacket's temperature are chosen to make two products worth the most, between
    60 and 90 °C and within 5 m³. The first batch feeds 1.8 kg/s, with the jacket at 60 °C.
    """
    limits = [Limit("T", lower=60, upper=90), Limit("V", upper=5, at="end")]
    plant, process = _plant_and_process(_williams_otto, instruments, variation, limits)
    revenue = Maximize({"PV": 5554.1, "EV": 125.91}, at="end")
    first = partial(Schedule, [1.8, 60.0])
    return _case("williams_otto", plant, process, revenue, first, lab_samples)


def cott_macchietto(
    *, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2
) -> Case:
    """A reactor that can run away, after Cott and Macchietto (1989): 60 samples of 2 min.

    The jacket brings a cold charge to 95 °C and holds it there, and never above 100 °C. The first
    batch is run by a slow PI.
    """
    limits = [Limit("T", upper=100)]
    plant, process = _plant_and_process(_cott_macchietto, instruments, variation, limits)
    hold = Track("T", 95.0)
    # A gain of 1, and 0.02 a minute on the integral of past errors. The integral of `PI` is per
    # second and holds the present error too, so that share comes off the proportional gain.
    ki = 0.02 / 60
    kp = 1.0 - ki * process.dt
    first = partial(PI, process, hold, "Tj_in", kp=kp, ki=ki, nominal={"Tj_in": 30.0})
    return _case("cott_macchietto", plant, process, hold, first, lab_samples)


def penicillin(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """A penicillin fermentation, after Srinivasan et al. (2003): 50 samples of 3 h.

    The feed is chosen to end with the highest concentration of penicillin, with at most 3.7 g/L of
    biomass and without running out of substrate. The first batch feeds 0.02 L/h.
    """
    limits = [Limit("X", upper=3.7), Limit("S", lower=0)]
    plant, process = _plant_and_process(_penicillin, instruments, variation, limits)
    first = partial(Schedule, [0.02])
    return _case("penicillin", plant, process, Maximize("P", at="end"), first, lab_samples)


def ethanol(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """An ethanol fermentation, after Chen and Hwang (1990): 50 samples in 61.2 h.

    The feed is chosen to make the most ethanol within 200 L. The first batch feeds 2.5 L/h.
    """
    limits = [Limit("V", upper=200, at="end")]
    plant, process = _plant_and_process(_ethanol, instruments, variation, limits)
    first = partial(Schedule, [2.5])
    return _case("ethanol", plant, process, Maximize("ethanol", at="end"), first, lab_samples)


def park_ramirez(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """Yeast that secretes a protein, after Park and Ramirez (1988): 45 samples of 20 min.

    The feed is chosen to end with the most secreted protein. There are no limits, but too much
    glucose stops the protein from forming. The first batch feeds 0.2 L/h.
    """
    plant, process = _plant_and_process(_park_ramirez, instruments, variation)
    goal = Maximize("secreted", at="end")
    first = partial(Schedule, [0.2])
    return _case("park_ramirez", plant, process, goal, first, lab_samples)


def chylla_haase(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """A polymerisation whose wall fouls, after Chylla and Haase (1993): 80 samples of 1 min.

    The jacket holds the reactor within 0.6 K of 82.232 °C, while a feed of monomer, which is a
    measured disturbance, starts and stops. The set point and the band have not been checked against
    the paper. The first batch is run by a PI, which leaves the band once the feed stops.
    """
    hold, limits = Track("T", 82.232), [Limit("T", lower=81.632, upper=82.832)]
    plant, process = _plant_and_process(_chylla_haase, instruments, variation, limits)
    # A gain of 10, and 0.04 a second on the integral of past errors, as in `cott_macchietto`.
    ki = 0.04
    kp = 10.0 - ki * process.dt
    first = partial(PI, process, hold, "Tj_set", kp=kp, ki=ki, nominal={"Tj_set": 82.85})
    return _case("chylla_haase", plant, process, hold, first, lab_samples)


def crystalliser(*, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2) -> Case:
    """A seeded crystalliser, after doi 10.1021/acs.iecr.3c00739: 60 samples of 1 min.

    The cooling is chosen to end with the largest volume of crystals, with a cap on their number.
    The first batch cools in proportion to the solute that has left the solution.
    """
    limits = [Limit("mu0", upper=450_000, at="end")]
    plant, process = _plant_and_process(_crystalliser, instruments, variation, limits)
    charge = Track("c", 0.1586)
    first = partial(PI, process, charge, "T_set", kp=-300.0, ki=0.0, nominal={"T_set": 40.0})
    return _case("crystalliser", plant, process, Maximize("mu3", at="end"), first, lab_samples)


def freeze_drying(
    *, instruments: str = "all", variation: float = 0.0, lab_samples: int = 2
) -> Case:
    """The primary drying of a vial, after Shivkumar et al. (2019): 60 samples of 2 min.

    The shelf's temperature and the pressure are chosen to remove the most ice, with the product
    never above -5 °C. The first batch sets the shelf to 20 °C, at 0.15 Torr.
    """
    limits = [Limit("T", upper=-5)]
    plant, process = _plant_and_process(_freeze_drying, instruments, variation, limits)
    first = partial(Schedule, [20.0, 0.15])
    return _case("freeze_drying", plant, process, Maximize("dried", at="end"), first, lab_samples)


GALLERY: dict[str, Callable[..., Case]] = {
    make.__name__: make
    for make in (
        ray,
        diketene,
        williams_otto,
        cott_macchietto,
        penicillin,
        ethanol,
        park_ramirez,
        chylla_haase,
        crystalliser,
        freeze_drying,
    )
}


def _plant_and_process(
    module: ModuleType, instruments: str, variation: float, limits: Sequence[Limit] = ()
) -> tuple[Plant, Process]:
    check_choice("instruments", instruments, INSTRUMENT_CHOICES)
    name, plant = module.__name__.rpartition(".")[2], module.plant()
    if as_number("variation", variation, at_least=0) >= 1:
        raise ValueError(f"variation must be a share below 1; found {variation!r}")
    if variation:
        plant = replace(plant, variation={module.RATE_CONSTANT: variation})
    process = Process(
        module.STATES,
        module.INPUTS,
        plant.dt,
        module.STEPS,
        limits,
        disturbances=list(plant.disturbances),
        units=module.UNITS,
    )
    if instruments == "all":
        return plant, process
    if name not in INSTRUMENTS:
        raise ValueError(
            f"real instruments are listed for {', '.join(INSTRUMENTS)} only; found {name!r}"
        )
    return plant, replace(process, measured=INSTRUMENTS[name].online, lab=INSTRUMENTS[name].lab)


def _case(
    name: str,
    plant: Plant,
    process: Process,
    goal: Goal,
    first: Callable[[], Policy],
    lab_samples: int,
) -> Case:
    as_count("lab_samples", lab_samples)
    return Case(
        name, plant, process, goal, first, SYMBOLS[name], lab_samples if process.lab else None
    )
