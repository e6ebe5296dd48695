import json
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.cli import main
from gpmlmpc_lite.experiments.bench import casadi_sqp, compiler, trainers
from gpmlmpc_lite.experiments.bench.setups import COMPILED, SETUPS, SLOWEST


@pytest.fixture
def small_recipe(monkeypatch):
    small = {n: gl.Recipe.named(n).replace(inducing=5, horizon=2) for n in ("paper", "default")}
    monkeypatch.setattr(gl.Recipe, "named", small.get)


@pytest.fixture
def interpreted(monkeypatch):
    monkeypatch.setattr(casadi_sqp, "compile_functions", lambda functions: functions)


def bench(options, capfd):
    assert main(["bench", "--batches", "1", *options.split(), "--json"]) == 0
    out, err = capfd.readouterr()
    return json.loads(out), err


@pytest.mark.slow
def test_solvers_are_timed_beside_the_quality_of_their_batches(small_recipe, interpreted, capfd):
    result, _ = bench("--only solvers scaling --steps 3 --slow-steps 2 --largest 3", capfd)
    ours = {row["steps"]: row for row in result["solvers"] if row["solver"] == "ours"}
    rivals = [row for row in result["solvers"] if row["solver"] != "ours"]
    assert [(row["solver"], row["steps"]) for row in rivals] == [
        *zip(SETUPS, [2, 3, 3], strict=True)
    ]
    for row in rivals:
        assert row["ratio"] == pytest.approx(row["median_ms"] / ours[row["steps"]]["median_ms"])
        assert row["p99_ms"] >= row["median_ms"] >= row["solver_ms"]
        assert {"setup_s", "product", "mean_violation", "failed_solves"} <= set(row)
    # The same algorithm under the same noise makes the same batch.
    assert rivals[-1]["product"] == pytest.approx(ours[3]["product"], rel=1e-5)

    nine, three = result["scaling"]
    assert (nine["states"], three["states"]) == (9, 3)
    assert min(nine["peak_mb"], three["peak_mb"]) > 0


@pytest.mark.slow
def test_rivals_for_the_papers_variance_sit_out_the_default_recipe_and_say_so(small_recipe, capfd):
    result, notes = bench("--only solvers --recipe default --steps 3 --slow-steps 2", capfd)
    rows = [(row["solver"], row["steps"]) for row in result["solvers"]]
    assert rows == [("ours", 2), ("IPOPT, tuned", 2), ("ours", 3)]
    for name in (SLOWEST, COMPILED):
        assert f'"{name}" is skipped for this recipe' in notes


@pytest.mark.slow
def test_growth_is_measured_at_ten_times_the_samples(small_recipe, capfd):
    rows = bench("--only growth --recipe both --steps 8", capfd)[0]["growth"]
    assert [(row["recipe"], row["batches"], row["steps"]) for row in rows] == [
        (recipe, *size) for recipe in ("paper", "default") for size in ((2, 8), (20, 8), (2, 80))
    ]
    for usual, *larger in (rows[:3], rows[3:]):
        for row in larger:
            assert row["fit_ratio"] == pytest.approx(row["fit_s"] / usual["fit_s"])
            assert row["step_ratio"] == pytest.approx(row["median_ms"] / usual["median_ms"])
            assert 1 < row["memory_ratio"] < 12  # Allocations, unlike times, repeat.


@pytest.mark.skipif(not find_spec("GPy"), reason="GPy is not installed")
@pytest.mark.slow
def test_gpy_runs_with_its_defaults_and_to_our_held_out_density(small_recipe, monkeypatch, capfd):
    monkeypatch.setattr(trainers, "EQUAL", 0.3)  # With five inducing points, optima differ more.
    rows = bench("--only trainers --gps 1", capfd)[0]["trainers"]
    assert [(row["task"], row["trainer"], row["rows"]) for row in rows] == [
        (task, trainer, count)
        for task, count in (("first fit", 144), ("refit", 288))
        for trainer in ("native", "gpy", "gpy")
    ]
    for ours, default, capped in (rows[:3], rows[3:]):
        assert default["iterations"] is None and capped["iterations"] >= 1
        assert capped["held_out"] >= ours["held_out"] - 0.3
        assert capped["bound"] <= default["bound"] + 1e-6
        assert capped["ratio"] == pytest.approx(capped["total_s"] / ours["total_s"])
        # Both in the same units: a mix-up would part them by log(the states' spread), several nats.
        for name in ("bound", "held_out"):
            assert ours[name] == pytest.approx(default[name], abs=0.3)
    assert rows[2]["iterations"] > rows[5]["iterations"]  # The refit starts near its end.


@pytest.mark.slow
def test_what_is_not_installed_is_skipped_with_a_note(small_recipe, monkeypatch, tmp_path, capfd):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "GPy", None)
    result, notes = bench("--only solvers trainers --steps 2 --slow-steps 0 --gps 1", capfd)
    assert [row["solver"] for row in result["solvers"]] == ["ours", "IPOPT, tuned"]
    assert [row["trainer"] for row in result["trainers"]] == ["native", "native"]
    assert f'"{COMPILED}" is skipped: it needs a C compiler' in notes
    assert "pip install GPy" in notes


def test_a_compiler_that_fails_counts_as_none(monkeypatch):
    monkeypatch.setattr(compiler.shutil, "which", lambda name: sys.executable)
    with pytest.raises(compiler.NoCompiler, match="failed"):
        compiler.compile_functions([])


@pytest.mark.slow
def test_the_race_of_setups_prints_a_table(small_recipe, interpreted, capfd):
    assert (
        main(["bench", "--only", "setups", "--batches", "1", "--steps", "2", "--samples", "1"]) == 0
    )
    text = capfd.readouterr().out
    assert all(word in text for word in ("input_gap", "ours", *SETUPS))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--steps", "145"], "--steps must be at most 144; found 145"),
        (["--gps", "0"], "--gps must be a whole number, at least 1; found 0"),
        (["--slow-steps", "-1"], "--slow-steps must be a whole number, at least 0; found -1"),
        (["--recipe", "best"], "recipe must be one of"),
        (["--only", "everything"], "invalid choice"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, capsys):
    assert main(["bench", *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("system", ["linux", "win32"])
def test_only_on_windows_are_vectors_kept_narrow(monkeypatch, system):
    commands = []

    def run(command, **options):
        commands.append(command)
        return SimpleNamespace(returncode=1, stderr="stopped")

    monkeypatch.setattr(compiler, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(compiler, "subprocess", SimpleNamespace(run=run))
    monkeypatch.setattr(compiler.shutil, "which", lambda name: name)
    with pytest.raises(compiler.NoCompiler):
        compiler.compile_functions([])
    assert ("-mprefer-vector-width=128" in commands[0]) == (system == "win32")
