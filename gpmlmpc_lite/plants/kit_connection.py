"""A connection to the real lab kit that switches the heaters off when it ends.

The firmware has no time-out, so a heater stays at its last power until it is told otherwise.
``tclab``'s own ``close`` waits for a reply after each command: if none comes, it leaves the second
heater on and the connection marked as in use.
"""

import io
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from types import FrameType
from typing import Any

from .kit_port import find_port

# Signals that by default end Python at once, without running any `finally`.
_FATAL = [
    getattr(signal, name)
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]
_OFF = ("Q1 0", "Q2 0")


@contextmanager
def connection(port: str) -> Iterator[Any]:
    """An open ``tclab.TCLab`` on `port`, or on the first Arduino found if that is empty."""
    lab = _open(port)
    with _off_when_killed(lab):
        try:
            yield lab
        finally:
            _shut_down(lab)


@contextmanager
def answering() -> Iterator[None]:
    """Turn a failed exchange with the kit into an OSError that says so."""
    try:
        yield
    # Silence gives a ValueError, and a pulled cable an error of pyserial's or of termios.
    except Exception as error:
        raise OSError(
            f"the lab kit stopped answering; check its USB cable ({type(error).__name__}: {error})"
        ) from error


def _open(port: str) -> Any:
    import tclab

    found, search = find_port(port), tclab.tclab.find_arduino
    tclab.tclab.find_arduino = lambda port: (found, "Arduino")  # It has no way to be given a port.
    # Made in two steps, so that a port that was opened before a failure can still be closed.
    lab = tclab.TCLab.__new__(tclab.TCLab)
    try:
        with redirect_stdout(io.StringIO()):  # Standard output is kept for results.
            lab.__init__(port=port)
    except tclab.tclab.AlreadyConnectedError:
        raise OSError(
            "the lab kit must be free; found another tclab.TCLab open in this program: close it"
        ) from None
    except BaseException as error:
        if hasattr(lab, "sp"):
            _release(lab)
        if not isinstance(error, Exception):
            raise
        raise OSError(f"the lab kit must be plugged in and answer; found: {error}") from error
    finally:
        tclab.tclab.find_arduino = search
    return lab


def _shut_down(lab: Any) -> None:
    """Switch both heaters off, free the port, and warn unless the kit confirms both."""
    confirmed = False
    try:
        with suppress(Exception):
            lab.sp.reset_input_buffer()  # An interrupted exchange leaves its reply behind.
        # Both commands go out before any reply is awaited: a silent kit may still listen.
        for command in _OFF:
            with suppress(Exception):
                lab.send(command)
        with suppress(Exception):
            confirmed = all(float(lab.receive()) == 0 for _ in _OFF)
        with suppress(Exception):
            lab.send("X")  # The firmware's command to stop.
    finally:
        _release(lab)
    if not confirmed:
        warnings.warn(
            "the lab kit did not confirm that its heaters are off: unplug its power supply",
            stacklevel=1,
        )


def _release(lab: Any) -> None:
    import tclab

    with suppress(Exception):
        lab.sp.close()
    tclab.tclab._connected = False  # Only a `close` that succeeds resets it.


@contextmanager
def _off_when_killed(lab: Any) -> Iterator[None]:
    """Let a fatal signal switch the heaters off first, and then end the process as it would have.

    The handler raises nothing, since a solver in compiled code could swallow an exception. A
    signal that the program ignores or handles is left to it.
    """

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            _shut_down(lab)
        finally:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [number for number in _FATAL if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
