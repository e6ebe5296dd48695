import json
import os
import signal
import subprocess
import sys
import time
import warnings

import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.cli import main

COMMAND = "study my_tank:faulty --seeds 3 --batches 1 --controllers chance --no-benchmarks --out o"


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["Ctrl-C", "kill"])
@pytest.mark.slow
def test_the_same_command_goes_on_after_it_was_stopped(users_tank, capsys, stop):
    (users_tank / "fault").write_text("hang")
    kept = users_tank / "o/runs/economic-chance-0.npz"
    with subprocess.Popen(
        [sys.executable, "-m", "gpmlmpc_lite", *COMMAND.split(), "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + 300
            while not (kept.exists() and (users_tank / "reached").exists()):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            if stop == "kill":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=120)  # returns once the workers have gone too
        finally:
            process.kill()
    if stop == "Ctrl-C":
        assert process.returncode == 130 and out == ""
        assert "same command goes on" in err and "Traceback" not in err

    written = kept.stat().st_mtime_ns
    (users_tank / "fault").unlink()
    assert main([*COMMAND.split(), "--workers", "1", "--json", "--compact", "small"]) == 0
    assert kept.stat().st_mtime_ns == written
    assert json.loads(capsys.readouterr().out)["summary"][0]["runs"] == 3
    assert gl.StudyResults.load("small").rows == gl.StudyResults.load("o").rows


def test_a_failed_run_shows_in_the_status_the_output_and_the_report(users_tank, capsys):
    (users_tank / "fault").write_text("raise")
    with warnings.catch_warnings(action="always"):
        assert main([*COMMAND.split(), "--workers", "1", "--json"]) == 1
    out, err = capsys.readouterr()
    assert "seed 1 failed: RuntimeError" in err and len(json.loads(out)["failures"]) == 1
    page = (users_tank / "o/report.html").read_text(encoding="utf-8")
    assert "the valve stuck" in page and page.count("data:image/png") == 2
    assert "<td>chance constraints</td>" in page and "median_last_batch" not in page


def test_without_dask_a_scheduler_gets_one_line_and_no_folder(users_tank, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*COMMAND.split(), "--scheduler", "unused"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("python -m pip install distributed") and not (users_tank / "o").exists()
