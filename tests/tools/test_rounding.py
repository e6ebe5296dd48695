import json
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.book import ROOT
from tools.book.execution import Cache
from tools.rounding import runner, settings
from tools.rounding.settings import SETTINGS, Setting, observe

# What the policy is shown in a batch of the emulated lab kit, twice; and the true states.
KIT = """
import json, gpmlmpc_lite as gl
runs = [gl.run_batch(gl.cases.tclab(), lambda y: [50.0]) for _ in range(2)]
found = json.dumps([run.batch.y.tolist() for run in runs] + [runs[0].x.tolist()])
"""


def last_bits_apart(a, b):
    return np.abs(np.array(a).view(np.int64) - np.array(b).view(np.int64))


@pytest.mark.slow
def test_each_draw_changes_a_plants_readings_in_its_own_way_and_only_in_the_last_bits():
    own, *draws = (observe(SETTINGS[n])["readings"] for n in ("own", "bits1", "bits2", "bits3"))
    assert len({tuple(readings) for readings in draws}) == 3
    for readings in draws:
        apart = last_bits_apart(own, readings)
        assert apart.max() <= 3 and (apart > 0).mean() > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["haswell", "sandybridge"])
def test_the_kernels_reach_openblas(name):
    if obstacle := SETTINGS[name].obstacle():
        pytest.skip(obstacle)
    assert observe(SETTINGS[name])["kernels"] == [name.capitalize()]
    assert name != "haswell" or "AVX512_ICL" not in observe(SETTINGS[name])["features"]


@pytest.mark.slow
def test_the_task_reaches_a_kernel_goes_on_after_a_failure_and_keeps_nothing(tmp_path):
    path, record = tmp_path / "rounding_trial.ipynb", tmp_path / "record"
    write = f"print(found, file=open({str(record)!r}, 'a'), flush=True)"
    claim = "import os\nassert 'GPMLMPC_LAST_BITS' not in os.environ"
    cells = [new_code_cell(KIT + write), new_code_cell(claim, metadata={"tags": ["claim"]})]
    nbformat.write(new_notebook(cells=cells), path)
    command = ["-m", "tools.rounding", "bits1", "own", "--workers=1", "--only", path]
    done = subprocess.run([sys.executable, *command], cwd=ROOT, capture_output=True, text=True)

    failed, where, passed = done.stdout.partition("Summary of the settings\n")[2].splitlines()
    assert done.returncode == 1 and where.endswith("Cell 1")
    assert failed.startswith("bits1: FAILED") and passed.startswith("own: passed")
    assert not (Cache().folder / path.name).exists()
    (changed, again, states), (own, _, true) = map(json.loads, record.read_text().splitlines())
    assert 0 < last_bits_apart(own, changed).max() <= 3
    assert changed == again and states == true


@pytest.mark.parametrize(
    "seen, name, good, words",
    [
        ({"features": ["AVX"]}, "haswell", True, "skipped, because this processor lacks AVX2"),
        ({"kernels": []}, "sandybridge", True, "skipped, because NumPy and SciPy do not use"),
        ({}, "sandybridge", False, "had no effect: OpenBLAS chose Zen"),
        ({}, "bits1", False, "had no effect: the readings did not change"),
    ],
)
def test_a_setting_that_is_not_in_force_never_passes(monkeypatch, capsys, seen, name, good, words):
    machine = {"features": ["AVX", "AVX2", "FMA3"], "kernels": ["Zen"], "readings": [1.0]} | seen
    monkeypatch.setattr(settings, "observe", lambda setting: machine)
    assert runner.run([name], ["unused"]) is good
    assert words in capsys.readouterr().out


def test_a_setting_replaces_the_one_that_we_run_under(monkeypatch):
    for name, value in (
        SETTINGS["haswell"].environment() | Setting(draw="9").environment()
    ).items():
        monkeypatch.setenv(name, value)
    own = SETTINGS["own"].environment()
    assert not {"OPENBLAS_CORETYPE", "GPMLMPC_LAST_BITS"} & set(own)
    assert "startup" not in own["PYTHONPATH"]


def test_no_test_of_the_loop_has_moved_away_from_the_list():
    listed = {f"tests/{name}" for name in runner.LOOP_TESTS}
    assert listed - set(runner.everything()) <= {"tests/supervision"}
