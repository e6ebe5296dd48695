import signal
from contextlib import suppress

import pytest


@pytest.fixture
def swallow_ctrl_c():
    """A function that meets Ctrl-C and carries on, as a CasADi solver does."""

    def swallow():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield swallow
    signal.signal(signal.SIGINT, previous)
