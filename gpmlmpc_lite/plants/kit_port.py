"""Which serial port the lab kit is on.

``tclab`` would take the first USB device of any kind, and would open COM12 when asked for COM1.
"""

import os
import re

# The USB vendors and products of the boards that the kit is sold with, and of Arduino's own.
_ARDUINOS = tuple(f"USB VID:PID={board}" for board in ("2341", "2A03", "16D0:0613", "1A86:7523"))


def find_port(wanted: str) -> str:
    """The port that `wanted` names, wholly or in part; if that is empty, the first Arduino's."""
    from serial.tools import list_ports

    ports = [(name, description, hwid) for name, description, hwid in list_ports.comports()]
    listing = ", ".join(f"{name} ({description})" for name, description, _ in ports) or "no ports"
    if not wanted:
        for name, _, hwid in ports:
            if hwid.upper().startswith(_ARDUINOS):
                return name
        raise OSError(
            "the lab kit must be plugged in, and named by `port` if it is no known Arduino; "
            f"found {listing}"
        )
    part = re.escape(_plain(wanted)) + r"(?!\d)" * wanted[-1].isdigit()
    matches = [name for name, *_ in ports if _plain(name) == _plain(wanted)]
    matches = matches or [name for name, *_ in ports if re.search(part, _plain(name))]
    if len(matches) != 1:
        raise OSError(f"port must name one serial port; found {wanted!r}, and {listing}")
    return matches[0]


def _plain(name: str) -> str:
    """Linux has links to a port, macOS two names for it, and Windows ignores case."""
    name = os.path.realpath(name) if os.path.islink(name) else name
    return name.lower().replace("/dev/tty.", "/dev/cu.")
