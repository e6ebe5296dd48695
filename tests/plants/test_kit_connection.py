"""The real `tclab` package, on a mock serial port."""

import _thread
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import pytest
import serial
import tclab
from serial.tools import list_ports

import gpmlmpc_lite as gl
from gpmlmpc_lite.plants import lab_kit


class Board:
    """A port with the kit's firmware behind it, on a clock that only sleeping advances."""

    def __init__(self, patch):
        self.model = tclab.TCLabModel(synced=False)
        self.model.tlast = 0.0
        self.replies, self.is_open, self.fault = [], False, None
        self.on_command = lambda command: None
        clock = SimpleNamespace(monotonic=lambda: self.model.tlast, sleep=self.sleep)
        patch.setattr(lab_kit, "time", clock)
        patch.setattr(tclab.tclab, "time", clock)
        patch.setattr(tclab.tclab, "_connected", False)
        patch.setattr(list_ports, "comports", lambda: [("mock", "", "USB VID:PID=2341:8036")])
        patch.setattr(serial, "Serial", self.open)

    @property
    def heaters(self):
        return self.model.Q1(), self.model.Q2()

    def sleep(self, seconds):
        self.model.update(self.model.tlast + seconds)

    def open(self, **settings):
        self.replies, self.is_open, self.port = [], True, settings["port"]
        return self

    def write(self, data):
        if self.fault == "unplugged" or not self.is_open:
            raise serial.SerialException("write failed")
        name, *value = data.decode().split()
        reply = "mock"
        if name in ("Q1", "Q2"):
            reply = getattr(self.model, name)(float(*value))
        elif name in ("T1", "T2"):
            reply = self.model.quantize(getattr(self.model, "_" + name))
        if self.fault != "silent":
            self.replies.append(f"{reply}\r\n".encode())
        self.on_command(name)

    def readline(self):
        return self.replies.pop(0) if self.replies else b""

    def reset_input_buffer(self):
        self.replies.clear()

    def flush(self):
        pass

    def isOpen(self):
        return self.is_open

    def close(self):
        self.is_open = False


@pytest.fixture
def board(monkeypatch):
    return Board(monkeypatch)


def run_both_heaters(board, event=lambda: None):
    """Five samples with both heaters on. `event` happens while the third input is chosen."""
    case, seen = gl.cases.tclab(connected=True), []
    process = gl.Process(["T1", "T2"], {"Q1": (0, 100), "Q2": (0, 100)}, 10.0, 5)

    def policy(y):
        seen.append(y)
        if len(seen) == 3:
            assert board.heaters == (70, 40)
            event()
        return [70, 40]

    case = replace(case, process=process, goal=gl.Track("T1", 40), first_policy=lambda: policy)
    return gl.run_batch(case)


@pytest.mark.filterwarnings("error")
def test_kit_cools_first_keeps_time_and_ends_switched_off(board, capsys):
    board.model._T1 = 40.0
    case = gl.cases.tclab(connected=True)
    capsys.readouterr()
    run = gl.run_batch(case)
    assert run.x[0, 0] < 28.5
    assert 900 + 100 < board.model.tlast < 900 + 200
    assert gl.score(case, run)["rmse"] < 3
    assert board.heaters == (0, 0) and not board.is_open
    assert capsys.readouterr().out == ""
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.filterwarnings("error")
def test_ctrl_c_between_a_command_and_its_reply(board):
    def interrupt(command):
        if command == "T2":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_both_heaters(board, lambda: setattr(board, "on_command", interrupt))
    assert board.heaters == (0, 0) and not board.is_open


@pytest.mark.parametrize(("fault", "heaters"), [("silent", (0, 0)), ("unplugged", (70, 40))])
def test_a_kit_that_stops_answering_is_named_and_the_next_batch_connects(board, fault, heaters):
    with pytest.warns(match="unplug its power"), pytest.raises(OSError, match="stopped answering"):
        run_both_heaters(board, lambda: setattr(board, "fault", fault))
    assert board.heaters == heaters and not board.is_open
    board.fault = None
    assert len(run_both_heaters(board).x) == 6


def test_a_failed_connection_leaves_the_port_free(board):
    board.fault = "silent"
    with pytest.raises(OSError, match="plugged in and answer"):
        run_both_heaters(board)
    assert not board.is_open
    board.fault = None
    assert len(run_both_heaters(board).x) == 6


def test_a_connection_of_the_user_is_named_and_left_open(board):
    with tclab.TCLab() as own:
        with pytest.raises(OSError, match="another tclab.TCLab"):
            run_both_heaters(board)
        assert own.Q1(10) == 10


def test_a_late_sample_draws_a_warning_and_the_next_is_on_time(board):
    with pytest.warns(match="sample 3 of the lab kit came 4.0 s late") as caught:
        run_both_heaters(board, lambda: board.sleep(14))
    assert len(caught) == 1


def test_a_missed_sample_stops_the_batch(board):
    with pytest.raises(TimeoutError, match="sample 3 of the lab kit came 15.0 s late"):
        run_both_heaters(board, lambda: board.sleep(25))
    assert board.heaters == (0, 0)


def test_a_batch_can_run_outside_the_main_thread(board):
    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(run_both_heaters, board).result().x) == 6


def test_an_interrupt_that_wakes_no_sleep_still_ends_the_batch_at_once(board, monkeypatch):
    """This is how a notebook's kernel is interrupted on Windows, 2.5 s before it is killed."""
    clock, waits = lab_kit.time, []

    def sleep(seconds):
        if timer.ident:
            waits.append(seconds)
            time.sleep(seconds)
        board.sleep(seconds)

    timer = threading.Timer(0.2, _thread.interrupt_main)
    monkeypatch.setattr(clock, "sleep", sleep)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_both_heaters(board, timer.start)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sum(waits) < 2.5 and board.heaters == (0, 0)


ADAPTER, ARDUINO = "USB VID:PID=0403:6001", "USB VID:PID=2341:8036"


@pytest.mark.parametrize(
    "ports, wanted, opened",
    [
        ({"COM3": ADAPTER, "COM4": ARDUINO}, "", "COM4"),
        ({"COM3": ADAPTER}, "", None),
        ({"COM3": ADAPTER}, "COM3", "COM3"),
        ({"COM12": ARDUINO, "COM1": ARDUINO}, "COM1", "COM1"),
        ({"COM12": ARDUINO}, "COM1", None),
        ({"COM5": ARDUINO}, "com5", "COM5"),
        ({"/dev/cu.usbmodem1": ARDUINO}, "/dev/tty.usbmodem1", "/dev/cu.usbmodem1"),
        ({"/dev/ttyUSB0": ADAPTER, "/dev/ttyACM0": ARDUINO}, "ACM", "/dev/ttyACM0"),
        ({"/dev/ttyACM0": ARDUINO, "/dev/ttyACM1": ARDUINO}, "ACM", None),
    ],
)
def test_no_other_instrument_is_sent_commands(board, monkeypatch, ports, wanted, opened):
    listed = [(name, "a device", hwid) for name, hwid in ports.items()]
    monkeypatch.setattr(list_ports, "comports", lambda: listed)
    samples = lab_kit.LabKit(10.0, connected=True, port=wanted).run(1, None)
    if opened is None:
        with pytest.raises(OSError) as refusal:
            next(samples)
        assert all(name in str(refusal.value) for name in ports) and not hasattr(board, "port")
    else:
        next(samples)
        samples.close()
        assert board.port == opened


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_fatal_signal_switches_both_heaters_off_and_still_ends_the_process(name):
    child = subprocess.run([sys.executable, __file__, name], capture_output=True, text=True)
    assert child.returncode == -getattr(signal, name), child.stderr
    assert "70.0 40.0" in child.stderr
    assert [float(power) for power in child.stderr.split()[-2:]] == [0, 0]


if __name__ == "__main__":  # The process that the last test kills. It logs the heaters' powers.
    mock, number = Board(pytest.MonkeyPatch()), getattr(signal, sys.argv[1])
    signal.signal(number, signal.SIG_DFL)  # Under nohup, SIGHUP is inherited as ignored.
    mock.on_command = lambda command: print(*mock.heaters, file=sys.stderr, flush=True)
    run_both_heaters(mock, lambda: signal.raise_signal(number))
