"""The built-in cases, and finding a case by name."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ..checks import check_choice
from ..plants import bioreactor as _bioreactor
from ..plants import reactor as _reactor
from ..plants.lab_kit import LabKit
from ..process import Goal, Limit, Maximize, Process, Track
from ..reference.pi import PI, MultiLoop
from ..reference.schedule import Schedule
from .case import Case
from .gallery_cases import (
    GALLERY,
    chylla_haase,
    cott_macchietto,
    crystalliser,
    diketene,
    ethanol,
    freeze_drying,
    park_ramirez,
    penicillin,
    ray,
    williams_otto,
)
from .symbols import SYMBOLS

__all__ = [
    "bioreactor",
    "chylla_haase",
    "cott_macchietto",
    "crystalliser",
    "diketene",
    "ethanol",
    "find",
    "freeze_drying",
    "park_ramirez",
    "penicillin",
    "ray",
    "reactor",
    "tclab",
    "tclab_two_heaters",
    "williams_otto",
]


def reactor(
    goal: str = "economic",
    *,
    parameters: Mapping[str, float] | None = None,
    noise: float = 1.0,
    variation: float = 0.0,
    process_noise: float = 0.0,
    feed_swing: float = 0.0,
    measured: Sequence[str] | None = None,
    lab: Sequence[str] = (),
    lab_samples: int | None = None,
) -> Case:
    """The paper's semi-batch polymerisation reactor: 144 samples of 50 s, first run by a PI.

    Parameters
    ----------
    goal : "economic" or "tracking"
        Make the most polymer, or hold the reactor at 90 °C.
    parameters : {str: float}, optional
        Changes to the plant, such as ``{"delta_H_R": 1045, "k_0": 6.3}``.
        ``reactor().plant.parameters`` lists them all.
    noise : float
        The measurement noise, as a multiple of the paper's 0.1 °C and 33 kg.
    variation : float
        The share within which ``delta_H_R`` and ``k_0`` are drawn anew for each batch: 0.1 is ±10%.
    process_noise : float
        The standard deviation, in °C, of a kick to the reactor's temperature after each step.
    feed_swing : float
        The standard deviation, in °C, of a wandering feed temperature. If it is not zero, ``T_F``
        is a measured disturbance.
    measured, lab : list of str, optional
        The states measured during a batch, and those known only afterwards, as in `Process`.
    lab_samples : int, optional
        How many samples of a batch the lab analyses, as in `Case`.
    """
    hold = Track("T_R", 90.0)
    goals: dict[str, Goal] = {"economic": Maximize("m_P"), "tracking": hold}
    check_choice("goal", goal, goals)
    plant = _reactor.plant(
        parameters,
        noise=noise,
        variation=variation,
        process_noise=process_noise,
        feed_swing=feed_swing,
    )
    names = (*_reactor.STATES, *_reactor.INPUTS, *plant.disturbances)
    process = Process(
        _reactor.STATES,
        _reactor.INPUTS,
        plant.dt,
        144,
        [Limit("T_R", lower=88, upper=92), Limit("T_adiab", upper=109)],
        measured=measured,
        lab=lab,
        disturbances=list(plant.disturbances),
        units={name: "°C" if name[0] == "T" else "kg" for name in names} | {"m_dot_F": "kg/h"},
    )
    nominal = {"m_dot_F": 5000.0, "T_M_in": 90.0, "T_AWT_in": 70.0}
    first = partial(PI, process, hold, "T_M_in", kp=114.0, ki=0.3, nominal=nominal)
    return Case("reactor", plant, process, goals[goal], first, SYMBOLS["reactor"], lab_samples)


def bioreactor() -> Case:
    """A fed-batch photobioreactor: 12 samples of 20 h, with a goal and a limit at the end.

    The first batch follows a constant schedule that keeps every limit.
    """
    plant = _bioreactor.plant()
    limits = [
        Limit("C_N", upper=800),
        Limit({"C_qc": 1, "C_x": -0.011}, upper=0),
        Limit("C_N", upper=150, at="end"),
    ]
    process = Process(_bioreactor.STATES, _bioreactor.INPUTS, plant.dt, 12, limits)
    first = partial(Schedule, [390.0, 20.0])
    return Case(
        "bioreactor", plant, process, Maximize("C_qc", at="end"), first, SYMBOLS["bioreactor"]
    )


def tclab(*, connected: bool = False, port: str = "") -> Case:
    """The Temperature Control Lab: heater 1 follows a changing set point for 90 samples of 10 s.

    The first batch is run by a PI whose gains and bias minimise the tracking error on the
    emulator, as found by `gpmlmpc_lite.simulation.tuning`.

    Parameters
    ----------
    connected : bool
        Whether to run the real kit, in real time, and not the emulator. Stay with it: its heaters
        are switched off when a batch ends or fails, but not if Python is killed outright, the
        computer sleeps or commands no longer reach the kit.
    port : str
        The kit's serial port. By default, the first Arduino found.
    """
    kit = LabKit(10.0, connected, port)
    process = Process(
        ["T1", "T2"],
        {"Q1": (0, 100)},
        kit.dt,
        90,
        [Limit("T1", upper=60)],
        units={"T1": "°C", "T2": "°C", "Q1": "%"},
    )
    goal = _first_heaters_goal()
    first = partial(PI, process, goal, "Q1", kp=48.4, ki=0.0074, nominal={"Q1": 45.7})
    return Case("tclab", kit, process, goal, first, SYMBOLS["tclab"])


def tclab_two_heaters(*, connected: bool = False, port: str = "") -> Case:
    """The Temperature Control Lab with both heaters, each with a changing set point of its own.

    Each heater warms the other's sensor too, and the second has half the power of the first. The
    first batch is run by two PI loops. Their gains and biases were tuned together on the emulator:
    they are the best that `gpmlmpc_lite.simulation.tuning` found from several starts.

    Parameters
    ----------
    connected, port
        As in `tclab`, with the same need to stay with a real kit.
    """
    kit = LabKit(10.0, connected, port)
    process = Process(
        ["T1", "T2"],
        {"Q1": (0, 100), "Q2": (0, 100)},
        kit.dt,
        90,
        [Limit("T1", upper=60), Limit("T2", upper=60)],
        units={"T1": "°C", "T2": "°C", "Q1": "%", "Q2": "%"},
    )
    # T2 steps while T1 is to hold still, and the other way round, so that the coupling shows.
    second = np.interp(np.arange(91), [0, 12, 34, 35, 58, 59], [21, 30, 30, 37, 37, 33])
    goals = _first_heaters_goal(), Track("T2", second)
    first = partial(_two_loops, process, *goals)
    return Case("tclab_two_heaters", kit, process, goals, first, SYMBOLS["tclab_two_heaters"])


def _first_heaters_goal() -> Track:
    """A ramp from room temperature, a step up, a step down, and another ramp."""
    samples = [0, 10, 24, 25, 47, 48, 68, 82]
    return Track("T1", np.interp(np.arange(91), samples, [21, 38, 38, 48, 48, 40, 40, 50]))


def _two_loops(process: Process, first: Track, second: Track) -> MultiLoop:
    nominal = {"Q1": 50.9, "Q2": 27.9}
    return MultiLoop(
        PI(process, first, "Q1", kp=53.0, ki=0.041, nominal=nominal),
        PI(process, second, "Q2", kp=12.9, ki=0.0126, nominal=nominal),
    )


_BUILT_IN: dict[str, Callable[..., Case]] = {
    "reactor": reactor,
    "bioreactor": bioreactor,
    "tclab": tclab,
    "tclab_two_heaters": tclab_two_heaters,
    **GALLERY,
}
NAMES = tuple(_BUILT_IN)


def find(name: str, goal: str | None = None, **options: object) -> Case:
    """A built-in case by its name, or a user's as ``"module:name"``.

    The module is looked for in the current folder too. Its `name` is a `Case`, or a function
    that returns one. A `goal`, and any of `options` that is not None, such as ``instruments``, are
    passed on to that function, which must then take them.
    """
    if not isinstance(name, str) or (name not in _BUILT_IN and ":" not in name):
        raise ValueError(
            f"case must be one of {', '.join(map(repr, _BUILT_IN))}, or 'module:name'; "
            f"found {name!r}"
        )
    found = _BUILT_IN.get(name) or _load(name)
    takes = inspect.signature(found).parameters if callable(found) else {}
    if goal is not None and "goal" not in takes:
        raise ValueError(f"case {name!r} has one goal only, so leave goal out; found {goal!r}")
    arguments = {k: value for k, value in {"goal": goal, **options}.items() if value is not None}
    for option, value in arguments.items():
        if option not in takes:
            raise ValueError(f"case {name!r} takes no {option}, so leave it out; found {value!r}")
    if callable(found):
        try:
            inspect.signature(found).bind(**arguments)
        except TypeError as error:
            raise ValueError(f"case {name!r} cannot be made; found it {error}") from None
        found = found(**arguments)
    if not isinstance(found, Case):
        raise ValueError(f"{name!r} must be a Case or return one; found {type(found).__name__}")
    return found


def _load(name: str) -> object:
    module_name, _, attribute = name.rpartition(":")
    module_name = module_name.removesuffix(".py")
    if not all(part.isidentifier() for part in module_name.split(".")):
        raise ValueError(f"case must be 'module:name', with a module and no path; found {name!r}")
    # An installed command, unlike `python -m`, does not look in the current folder.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"case {name!r} needs a module that imports; found {error}") from error
    if not hasattr(module, attribute):
        # The file shows when an installed module has the same name as the user's.
        where = getattr(module, "__file__", None) or module_name
        raise ValueError(f"case {name!r} must name something in {where}; found nothing")
    return getattr(module, attribute)
