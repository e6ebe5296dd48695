"""The Temperature Control Lab, real or emulated, through the ``tclab`` package."""

import io
import time
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, as_number
from ..process import Process
from .kit_connection import answering, connection
from .rig import Reading, Samples

STATES, HEATERS = ("T1", "T2"), ("Q1", "Q2")
_SENSOR_NOISE = 0.043  # °C: the emulator's own figure.
_COOL, _LONGEST_REST = 28.0, 900  # °C and seconds
_LATE = 0.1  # The share of dt by which a sample may be late without a warning.
_NAP = 0.1  # seconds


@dataclass(frozen=True)
class LabKit:
    """Two heaters and two thermometers on an Arduino, or tclab's emulator of them.

    The emulator runs as fast as it can, and draws its noise from the batch's seed. The real kit
    runs in real time, and first rests until it is below 28 °C, for 15 minutes at most. Its true
    temperatures are unknown, so it is scored on its measurements. A process with the input Q1
    alone leaves the second heater off; one with Q1 and Q2 drives both.

    On the real kit, both heaters are told to switch off when a batch ends, raises or is
    interrupted, when the kit stops answering (an OSError), and on SIGTERM, SIGHUP or SIGQUIT. A
    warning says if the kit did not confirm it. A sample that is more than a tenth of `dt` late
    draws a warning, and one that is a whole `dt` late stops the batch with a TimeoutError.

    Software cannot promise that the heaters go off, because the firmware has no time-out. They
    stay on after SIGKILL or a crash of Python, while the computer sleeps or the policy hangs, and
    if commands no longer reach the kit. Signals are caught only for a batch in the main thread,
    and only if the program has no handler of its own. Stay with the kit, and unplug its power
    supply whenever you are unsure that the heaters are off.

    Parameters
    ----------
    dt : float
        Seconds between samples.
    connected : bool
        Whether to use the real kit.
    port : str
        Its serial port, or a part of the name that fits one port only. By default, the first
        Arduino found; other USB devices are left alone.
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
        return self._run_real(steps) if self.connected else self._run_emulated(steps, rng)

    def _run_emulated(self, steps: int, rng: np.random.Generator) -> Samples:
        lab = _emulator(rng)

        def read() -> Reading:
            return Reading(np.array([lab._T1, lab._T2], float), _temperatures(lab), np.empty(0))

        for k in range(1, steps + 1):
            _heat(lab, (yield read()))
            lab.update(k * self.dt)
        yield read()

    def _run_real(self, steps: int) -> Samples:
        with connection(self.port) as lab:

            def read() -> Reading:
                with answering():
                    y = _temperatures(lab)
                return Reading(y, y, np.empty(0))

            for _ in range(_LONGEST_REST):
                if read().y.max() < _COOL:
                    break
                _sleep_until(time.monotonic() + 1)
            began = time.monotonic()
            reading = read()
            for k in range(1, steps + 1):
                u = yield reading
                with answering():
                    _heat(lab, u)
                due = began + k * self.dt
                _sleep_until(due)
                reading = read()
                self._check_on_time(k, time.monotonic() - due)
            yield reading

    def _check_on_time(self, sample: int, delay: float) -> None:
        """A batch records no times, so a late sample would pass for a punctual one."""
        late = f"sample {sample} of the lab kit came {delay:.1f} s late, with dt={self.dt:g} s"
        if delay >= self.dt:
            raise TimeoutError(
                f"{late}, so the batch is stopped; use a longer dt or a faster policy"
            )
        if delay > _LATE * self.dt:
            warnings.warn(f"{late}, and is recorded as if on time", stacklevel=1)


def _sleep_until(due: float) -> None:
    """In short naps: on Windows, interrupting a notebook's kernel does not end a sleep."""
    while (left := due - time.monotonic()) > 0:
        time.sleep(min(left, _NAP))


def _emulator(rng: np.random.Generator) -> Any:
    import tclab

    # tclab announces itself on standard output, which is kept for results.
    with redirect_stdout(io.StringIO()):
        lab = tclab.TCLabModel(synced=False)
    lab.tlast = 0.0  # It starts from tclab's global clock, which a real kit moves on.
    # Its own measurement draws from Python's global generator.
    lab.measurement = lambda true: lab.quantize(true + _SENSOR_NOISE * rng.standard_normal())
    return lab


def _temperatures(lab: Any) -> Array:
    return np.array([lab.T1, lab.T2], dtype=float)


def _heat(lab: Any, powers: Array) -> None:
    """Set Q1, and Q2 too if there are two `powers`, in %."""
    for heater, power in zip(HEATERS, powers, strict=False):
        getattr(lab, heater)(float(power))
