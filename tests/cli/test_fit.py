"""``gpmlmpc fit``."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from gpmlmpc_lite.cli import main

INVENTED = Path(__file__).parents[1] / "logs" / "data" / "more_logs"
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
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert "4/4" in printed.err  # the progress bar: two models in each of two folds
    assert [result[key] for key in ("batches", "transitions", "dropped", "dt")] == [2, 50, 2, 2]
    assert result["rmse"][STATE] < result["one_step"]["persistence"][STATE] / 4
    assert result["unmoved"] == ["idle"]
    page = (out / "report.html").read_text("utf-8")
    assert "=T&lt;script&gt;" in page and "<script" not in page and "<b>" not in page
    assert result["linear_is_enough"] == ("A linear model is enough" in page)
    assert (result["memory"], result["linear_order"]) == ([1, 4], 5)
    assert "idle never moved" in page and page.count("<img") == 2
    with (out / "scores.csv").open() as file:
        assert {row["state"] for row in csv.DictReader(file)} == {"'" + STATE}


def test_a_faulty_log_gets_one_sentence(tmp_path, capsys):
    assert main(["fit", write_log(tmp_path / "log.csv", "ERR"), *FLAGS]) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1
    assert "log.csv, line 11: 'ERR'" in printed.err


@pytest.mark.parametrize(
    ("header", "stamp", "flags"),
    [
        ("Date;Time", "17.05.2023;08:{:02}:00", ["--time", "Date,Time"]),
        ("Time, min", "{}", ["--time", "Time, min"]),
        ("Row", "{}", ["--dt", "60"]),
    ],
)
def test_time_in_several_columns_in_one_with_a_comma_or_in_none(
    tmp_path, capsys, header, stamp, flags
):
    rows = [f"{stamp.format(k)};{np.sin(k):.3f};{k % 3}" for k in range(16)]
    (tmp_path / "log.csv").write_text("\n".join([f"{header};x;u", *rows]))
    assert main(["fit", str(tmp_path), "--states", "x", "--inputs", "u", *flags, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["dt"], result["transitions"]) == (60, 15)


def test_a_historians_export_with_lab_samples(tmp_path, capsys):
    for run in (1, 2):
        rows = [f"{k},x,{2 + np.sin(k + run):.3f}" for k in range(19)] + ["19,x,Bad", "20,x,-1"]
        rows += [f"{k},u,{k % 3}" for k in range(0, 20, 4)]
        (tmp_path / f"log{run}.csv").write_text("\n".join(["t (min),Tag,Value", *rows]))
        (tmp_path / f"lab{run}.csv").write_text(f"age (h),c\n0,1\n0.1,2\n0.25,{2 + run}\n")
    flags = "--states x --inputs u --time t --long Tag,Value --hold --missing=-1,Bad --lab c"
    more = ["--lab-time", "age", "--out", str(tmp_path / "out"), "--json"]
    assert main(["fit", str(tmp_path), *flags.split(), *more]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["transitions"], result["dropped"]) == (36, 4)
    assert result["multi_step"]["forecasts"]["c"] == 4 and result["rmse"]["c"] > 0


@pytest.mark.slow
def test_rows_with_a_bad_quality_code_are_left_out(capsys):
    log = ["fit", str(INVENTED / "validity_zero.csv"), "--long", "Tag,Value", "--time", "Stamp"]
    log += ["--states", "vat temp", "--inputs", "steam", "--json"]
    assert main([*log, "--valid", "Validity=1", "--valid", "Validity=Good"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["transitions"], result["dropped"]) == (68, 51)
    assert main([*log, "--valid", "Validity"]) == 2
    assert "must be written as Quality=Good,192" in capsys.readouterr().err


@pytest.mark.slow
def test_the_verdict_says_that_the_only_move_was_left_out(capsys):
    flags = ["--states", "temp", "--inputs", "heat", "--time", "t", "--json"]
    assert main(["fit", str(INVENTED / "step_at_zero.csv"), *flags]) == 0
    cautions = json.loads(capsys.readouterr().out)["cautions"]
    assert any("line 2: what was left out held the only move of 'heat'" in c for c in cautions)
