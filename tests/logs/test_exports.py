"""Small invented files in the forms of real exports, and real logs where they are at hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpmlmpc_lite as gl

INVENTED = Path(__file__).parent / "data"
DATA = Path(__file__).parents[3] / "shared" / "data"
real = pytest.mark.skipif(not DATA.is_dir(), reason="the real logs are absent")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def awkward(start, time, states=("Core",), inputs=("Heat",), **options):
    return gl.read_batches(INVENTED / "awkward_logs" / f"{start}*", states, inputs, time, **options)


@pytest.mark.parametrize(
    ("start", "time", "options", "expected"),
    [
        ("01", "Time", {"time_unit": "ms"}, (1, 11, 0)),
        ("02", "Elapsed", {"time_unit": "d"}, (60, 11, 0)),
        ("03*_a", "Stamp", {}, (900, 11, 0)),
        ("04", "Stamp", {"hold": True}, (60, 29, 0)),
        ("05", "Time", {"dt": 1}, (1, 34, 0)),
        ("06", "Time", {"dt": 1.2}, (1.2, 28, 0)),
        ("06", "Time", {"dt": 3}, (3, 11, 0)),
        ("07", "Clock", {"time_unit": "min", "missing": [-1]}, (1, 8, 7)),
        ("08", "Stamp", {}, (6, 9, 0)),
        ("09", "Time", {}, (1, 9, 0)),
        ("10", None, {"batch": "lot", "dt": 60}, (60, 18, 0)),
        ("11", "Step", {"dt": 5}, (5, 9, 0)),
        ("12", "Stamp", {"long": ("Tag", "Reading")}, (300, 9, 0)),
        ("13", "Stamp", {"missing": ["Sensor Fault", "[-42] Nothing Stored"]}, (3600, 7, 4)),
        ("14", ["Year", "Month", "Day", "Hour", "Minute", "Second"], {}, (1, 11, 0)),
        ("15", "Time", {}, (300, 12, 289)),
        ("16", "X", {}, (1, 9, 0)),
        ("17", "Stamp", {"states": ["V1.Core"], "inputs": ["V1.Heat"]}, (60, 7, 0)),
        ("19", "Stamp", {}, (300, 14, 0)),
        ("20", "Stamp", {"lab": ["Solids"]}, (300, 23, 0)),
        ("21", "1", {"states": ["3"], "inputs": ["2"]}, (1, 9, 0)),
        ("22", "Clock", {"time_unit": "min"}, (1, 5, 0)),
        ("23", "Time", {}, (1, 7, 0)),
        ("24", "Time", {}, (1, 7, 0)),
        ("25", "Stamp", {}, (3600, 3, 0)),
    ],
)
def test_awkward_logs(start, time, options, expected):
    logs = awkward(start, time, **options)
    assert (logs.dt, logs.transitions, logs.dropped) == expected


def test_awkward_logs_that_are_refused():
    with pytest.raises(ValueError, match="in '°F' here and in '°C'"):
        awkward("03", "Stamp")
    with pytest.raises(ValueError, match="5 cells where the header has 4"):
        awkward("18", "Time", ["Gas"])


@real
def test_yeast_with_its_lab_samples():
    names = ["pO2", "pH", "TEMP"], ["SUBS_A", "STIRR", "JTEMP"]
    logs = gl.read_batches(DATA / "yeast", *names, "PDatTime", lab=["cX"], lab_time="ts")
    assert (len(logs), logs.dt, logs.transitions, logs.units["TEMP"]) == (5, 300, 1819, "°C")
    # The first run's log starts at 10:24:14, and its last sample is from 12:00 the next day.
    assert logs[0].lab["cX"][307] == 34.7


@real
def test_roasts():
    names = ["BeanTemperature"], ["BurnerPercentage"]
    loring = gl.read_batches(DATA / "roasts/loring", *names, "Time")
    assert (len(loring), loring.transitions, loring.dropped, loring.notes) == (6, 708, 0, ())
    roest = gl.read_batches(DATA / "roasts/roest", ["Bean temp"], ["Power"], "Time")
    assert "suggest milliseconds" in roest.notes[0]
    ikawa = gl.read_batches(DATA / "roasts/ikawa", ["exaust temp"], ["heater power"], "time", dt=1)
    assert (len(ikawa), ikawa.dropped) == (4, 0)
    for batch, name in zip(ikawa, ikawa.names, strict=True):
        rows = pd.read_csv(name).drop_duplicates("time", keep="last")
        stamped = np.interp(np.arange(len(batch.y)), rows["time"], rows["exaust temp"])
        assert np.abs(batch.y[:, 0] - stamped).mean() < 0.25
