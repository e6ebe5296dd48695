import json

import pandas as pd
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite import cli
from gpmlmpc_lite.experiments import gallery
from gpmlmpc_lite.files.tables import plain
from gpmlmpc_lite.simulation.gallery_cases import INSTRUMENTS


@pytest.mark.slow
def test_workers_give_the_rows_of_a_plain_run_and_the_stored_rows_the_summary(tmp_path, capsys):
    words = "gallery --plants ray --seeds 2 --first-seed 3 --batches 1 --jobs 2 --json --out"
    assert cli.main([*words.split(), str(tmp_path)]) == 0
    printed = json.loads(capsys.readouterr().out)
    stored = pd.read_csv(tmp_path / "batches.csv")
    assert list(stored.seed) == [3, 3, 4, 4]
    shares = [row["share"] for row in gallery.gallery_rows("ray", 4, 1)]
    assert list(stored.share[2:]) == pytest.approx(shares, rel=1e-4)
    again = gallery.summarise(stored.to_dict("records"))
    assert printed["summary"] == [pytest.approx(row) for row in plain(again)]
    assert list(pd.read_csv(tmp_path / "summary.csv").plant) == ["ray", "all"]


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize("where", ["run_and_tell", "gallery_rows"])
def test_a_plant_that_raises_stays_in_the_table(monkeypatch, capsys, where):
    def broken(*arguments, **options):
        raise RuntimeError("the valve stuck")

    monkeypatch.setattr(gallery, where, broken)
    assert cli.main(["gallery", "--plants", "ethanol", "--seeds", "1", "--jobs", "1"]) == 1
    out, err = capsys.readouterr()
    header, row, _ = map(str.split, out.splitlines())
    cells = dict(zip(header, row, strict=True))
    assert (cells["plant"], cells["batch_10"], cells["failed_runs"]) == ("ethanol", "0", "1")
    assert "ethanol, seed 0 failed: RuntimeError: the valve stuck" in err


def test_real_instruments_run_the_plants_that_have_them(capsys):
    words = "gallery --instruments real --variation 0.03 --seeds 1 --batches 0 --jobs 1 --json"
    assert cli.main(words.split()) == 0
    printed = json.loads(capsys.readouterr().out)
    summary = {row["plant"]: row for row in printed["summary"]}
    assert list(summary) == [*INSTRUMENTS, "all"]
    assert (printed["instruments"], printed["variation"]) == ("real", 0.03)
    case = gl.cases.chylla_haase(variation=0.03)
    assert summary["chylla_haase"]["last_result"] == gl.score(case, gl.run_batch(case))["rmse"]
    assert summary["chylla_haase"]["batch_0"] is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("gallery --plants ray --instruments real", "found 'ray'"),
        ("gallery --variation 3", "share below 1"),
        ("learn ethanol --instruments real", "found 'ethanol'"),
        ("learn reactor --instruments real", "takes no instruments"),
    ],
)
def test_options_that_a_plant_lacks_are_bad_input(capsys, words, cause):
    assert cli.main(words.split()) == 2
    assert cause in capsys.readouterr().err
