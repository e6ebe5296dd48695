"""``gpmlmpc fit``."""

import csv
import json

import numpy as np

from gpmlmpc_lite.cli import main

STATE, INPUT = "=T<script>", r"$\oops$, raw"
FLAGS = ["--states", STATE, "--inputs", f'"{INPUT}",idle', "--time", "t", "--batch", "run"]


def write_log(path, fault=None):
    rng, rows = np.random.default_rng(0), [["run", "t", STATE, INPUT, "idle"]]
    for run, length in (("<b>a", 30), ("b", 24)):
        x = 0.0
        for k, u in enumerate(rng.uniform(0, 1, length)):
            rows.append([run, 2 * k, x + 0.01 * rng.normal(), u, 5])
            x = 0.8 * x + u
    rows[10][2] = fault
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return str(path)


def test_json_and_report(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["fit", write_log(tmp_path / "log.csv"), *FLAGS, "--out", str(out), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [result[key] for key in ("batches", "transitions", "dropped", "dt")] == [2, 50, 2, 2]
    assert result["rmse"][STATE] < result["one_step"]["persistence"][STATE] / 4
    assert result["unmoved"] == ["idle"]
    page = (out / "report.html").read_text("utf-8")
    assert "=T&lt;script&gt;" in page and "<script" not in page and "<b>" not in page
    assert "idle never moved" in page and page.count("<img") == 2
    with (out / "scores.csv").open() as file:
        assert {row["state"] for row in csv.DictReader(file)} == {"'" + STATE}


def test_a_faulty_log_gets_one_sentence(tmp_path, capsys):
    assert main(["fit", write_log(tmp_path / "log.csv", "ERR"), *FLAGS]) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1
    assert "log.csv, line 11: 'ERR'" in printed.err
