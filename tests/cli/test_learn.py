import json

import numpy as np
import pandas as pd

import gpmlmpc_lite as gl
from gpmlmpc_lite.cli import main
from gpmlmpc_lite.files.tables import plain


def test_learn_on_a_users_case_writes_what_it_prints(users_tank, capsys):
    command = "learn my_tank:tank --goal tracking --batches 2 --seed 3 --out o --json"
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    history = gl.learn(gl.cases.find("my_tank:tank", "tracking"), 2, 3)
    assert json.loads(out)["batches"] == plain(history.table())
    assert "3/3" in err
    np.testing.assert_allclose(pd.read_csv("o/summary.csv")["rmse"], history.metric("rmse"))
    last = pd.read_csv("o/batch_02.csv")
    np.testing.assert_allclose(last["'=level<b>"], history.runs[2].x[:, 0])
    np.testing.assert_allclose(last["'=level<b> (measured)"], history.runs[2].batch.y[:, 0])
    assert tuple(last["solver status"][:-1]) == history.runs[2].statuses
    page = (users_tank / "o/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3 and "level&lt;b&gt;" in page and "<b>" not in page

    assert main(["learn", "my_tank:tank", "--batches", "1", "--out", "o"]) == 2
    assert "longer run" in capsys.readouterr().err


def test_learn_with_real_instruments_and_variation(tmp_path, capsys):
    words = "learn chylla_haase --instruments real --variation 0.03 --batches 0 --json --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    case = gl.cases.chylla_haase(variation=0.03)
    (row,) = json.loads(capsys.readouterr().out)["batches"]
    assert row["rmse"] == gl.score(case, gl.run_batch(case))["rmse"]
    columns = set(pd.read_csv(tmp_path / "batch_00.csv"))
    assert {"mM", "T (measured)", "feed (disturbance)"} <= columns
    assert "mM (measured)" not in columns
