import json

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.cli import main
from gpmlmpc_lite.experiments.bench.setups import BASELINES


@pytest.fixture
def small_recipe(monkeypatch):
    recipe = gl.Recipe.named("paper").replace(inducing=5, horizon=2)
    monkeypatch.setattr(gl.Recipe, "named", lambda name: recipe)


def test_the_bench_reports_quality_beside_time(small_recipe, capfd):
    options = [
        "--batches",
        "1",
        "--steps",
        "3",
        "--slow-steps",
        "2",
        "--gps",
        "1",
        "--largest",
        "3",
        "--json",
    ]
    assert main(["bench", *options]) == 0
    result = json.loads(capfd.readouterr().out)

    ours = {row["steps"]: row for row in result["solvers"] if row["solver"] == "ours"}
    baselines = [row for row in result["solvers"] if row["solver"] != "ours"]
    assert tuple(row["solver"] for row in baselines) == BASELINES
    assert [row["steps"] for row in baselines] == [2, 3, 3, 3]
    for row in baselines:
        assert row["ratio"] == pytest.approx(row["median_ms"] / ours[row["steps"]]["median_ms"])
        assert row["p99_ms"] >= row["median_ms"]
        assert {"setup_s", "product", "mean_violation", "failed_solves"} <= set(row)

    assert [(row["task"], row["trainer"], row["rows"]) for row in result["trainers"]] == [
        ("first fit", "native", 144),
        ("first fit", "gpy", 144),
        ("refit", "native", 288),
        ("refit", "gpy", 288),
    ]
    # Both in the same units: a mix-up would part them by log(the states' spread), several nats.
    for name in ("bound", "held_out"):
        native, gpy = np.reshape([row[name] for row in result["trainers"]], (2, 2)).T
        assert native == pytest.approx(gpy, abs=0.3)

    nine, three = result["scaling"]
    assert (nine["states"], three["states"]) == (9, 3)
    assert min(nine["peak_mb"], three["peak_mb"]) > 0


def test_the_race_of_setups_prints_a_table(small_recipe, capfd):
    assert (
        main(["bench", "--only", "setups", "--batches", "1", "--steps", "2", "--samples", "1"]) == 0
    )
    text = capfd.readouterr().out
    assert all(word in text for word in ("input_gap", "ours", "sqpmethod", *BASELINES))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--steps", "145"], "--steps must be at most 144; found 145"),
        (["--gps", "0"], "--gps must be a whole number, at least 1; found 0"),
        (["--recipe", "best"], "recipe must be one of"),
        (["--only", "everything"], "invalid choice"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, capsys):
    assert main(["bench", *options]) == 2
    assert message in capsys.readouterr().err
