"""Ctrl-C at the terminal of `python tasks.py lab`, while a kernel heats a mock lab kit."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from jupyter_client import BlockingKernelClient

from tools.book import ROOT

pytestmark = [pytest.mark.site, pytest.mark.skipif(os.name != "posix", reason="needs a terminal")]

PATIENCE = 180  # seconds; only there to end a hang
CONFIG = {
    "ServerApp": {"open_browser": False, "allow_root": True, "ip": "127.0.0.1"},
    "LabApp": {"open_browser": False, "extension_manager": "readonly", "news_url": None},
}
BATCH = """
import runpy, time, pytest
kit = runpy.run_path({kit!r})
board, log = kit["Board"](pytest.MonkeyPatch()), open({log!r}, "a", buffering=1)
board.on_command = lambda command: print(*map(float, board.heaters), file=log)
kit["run_both_heaters"](board, lambda: (print("waiting", file=log), time.sleep(600)))
"""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def start_kernel(folder):
    until(lambda: list(folder.glob("jpserver-*-open.html")))  # written after the .json
    server = json.loads(next(folder.glob("jpserver-*.json")).read_text())
    request = Request(f"{server['url']}api/kernels?token={server['token']}", b"{}")
    with build_opener(ProxyHandler({})).open(request) as reply:
        connection = folder / f"kernel-{json.load(reply)['id']}.json"
    until(connection.exists)
    kernel = BlockingKernelClient(connection_file=str(connection))
    kernel.load_connection_file()
    kernel.start_channels(hb=False)
    return kernel


def test_ctrl_c_asks_first_and_then_switches_the_heaters_off(tmp_path):
    log, screen = tmp_path / "heaters", tmp_path / "screen"
    log.touch()
    (tmp_path / "jupyter_server_config.json").write_text(json.dumps(CONFIG))
    own = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"], str(tmp_path))
    keyboard, terminal = os.openpty()
    with screen.open("w") as output:
        task = subprocess.Popen(
            [sys.executable, ROOT / "tasks.py", "lab"],
            env=os.environ | own | {"GPMLMPC_PYTHON": sys.executable, "PYTHONUNBUFFERED": "1"},
            stdin=terminal,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        kernel = start_kernel(tmp_path)
        kit = ROOT / "tests/plants/test_kit_connection.py"
        kernel.execute(BATCH.format(kit=str(kit), log=str(log)))
        until(lambda: log.read_text().endswith("70.0 40.0\nwaiting\n"))
        kernel.stop_channels()

        os.killpg(task.pid, signal.SIGINT)  # as the terminal does
        until(lambda: "(y/[n])?" in screen.read_text() or task.poll() is not None)
        with pytest.raises(subprocess.TimeoutExpired):
            task.wait(1)
        os.write(keyboard, b"y\n")
        assert task.wait(PATIENCE) == 130
        assert log.read_text().endswith("\n0.0 0.0\n")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(task.pid, signal.SIGKILL)
        os.close(keyboard)
        os.close(terminal)
