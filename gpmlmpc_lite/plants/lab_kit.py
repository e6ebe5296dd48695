"""The Temperature Control Lab, real or emulated, through the ``tclab`` package."""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import as_number
from ..process import Process
from .rig import Reading, Samples

STATES, HEATERS = ("T1", "T2"), ("Q1", "Q2")
_SENSOR_NOISE = 0.043  # °C: the emulator's own figure.
_COOL, _LONGEST_REST = 28.0, 900  # °C and seconds


@dataclass(frozen=True)
class LabKit:
    """Two heaters and two thermometers on an Arduino, or tclab's emulator of them.

    The emulator runs as fast as it can, and draws its noise from the batch's seed. The real kit
    runs in real time, and first rests until it is below 28 °C, for 15 minutes at most. Its true
    temperatures are unknown, so it is scored on its measurements. The heaters are switched off
    however a batch ends.

    Parameters
    ----------
    dt : float
        Seconds between samples.
    connected : bool
        Whether to use the real kit.
    port : str
        Its serial port. By default, the first Arduino found.
    """

    dt: float
    connected: bool = False
    port: str = ""

    def __post_init__(self) -> None:
        as_number("dt", self.dt, above=0)

    def check(self, process: Process) -> None:
        """Refuse a process that does not describe the kit, with one heater or both."""
        found = (tuple(process.states), tuple(process.inputs), process.dt)
        if process.disturbances or found not in [(STATES, HEATERS[:n], self.dt) for n in (1, 2)]:
            raise ValueError(
                f"process must have states {STATES}, inputs {HEATERS} or Q1 alone, "
                f"dt={self.dt:g} and no disturbances; found {found}"
            )

    def draw(self, rng: np.random.Generator) -> "LabKit":
        """The kit is the same in every batch."""
        return self

    def run(self, steps: int, rng: np.random.Generator) -> Samples:
        """Yield the first reading of a batch, then one more for each input sent."""
        # tclab announces itself on standard output, which is kept for results.
        with redirect_stdout(io.StringIO()):
            lab = self._connect() if self.connected else _emulator(rng)
        try:
            wait_until = _start_clock(lab) if self.connected else lab.update
            for k in range(1, steps + 1):
                u = yield self._read(lab)
                for heater, power in zip(HEATERS, u, strict=False):
                    getattr(lab, heater)(float(power))
                wait_until(k * self.dt)
            yield self._read(lab)
        finally:
            with redirect_stdout(io.StringIO()):
                lab.close()

    def _connect(self) -> Any:
        import tclab

        try:
            return tclab.TCLab(port=self.port)
        except RuntimeError as error:
            raise OSError(f"the lab kit must be plugged in; found: {error}") from error

    def _read(self, lab: Any) -> Reading:
        y = np.array([lab.T1, lab.T2], dtype=float)
        return Reading(y if self.connected else np.array([lab._T1, lab._T2], float), y, np.empty(0))


def _emulator(rng: np.random.Generator) -> Any:
    import tclab

    lab = tclab.TCLabModel(synced=False)
    # Its own measurement draws from Python's global generator.
    lab.measurement = lambda true: lab.quantize(true + _SENSOR_NOISE * rng.standard_normal())
    return lab


def _start_clock(lab: Any) -> Callable[[float], None]:
    """Let the real kit cool, then return a function that sleeps until a time in the batch."""
    for _ in range(_LONGEST_REST):
        if max(lab.T1, lab.T2) < _COOL:
            break
        time.sleep(1)
    began = time.monotonic()
    return lambda seconds: time.sleep(max(0.0, began + seconds - time.monotonic()))
