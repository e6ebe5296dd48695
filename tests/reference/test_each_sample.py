"""Limits on the inputs of one sample, under every controller and in all that reports a batch."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpmlmpc_lite as gl
from gpmlmpc_lite.cli import main
from gpmlmpc_lite.experiments.gallery import excursion_sd
from gpmlmpc_lite.reference.collocation import Collocation
from gpmlmpc_lite.reference.full_model import FullModelNMPC
from gpmlmpc_lite.reference.pi import MultiLoop
from gpmlmpc_lite.simulation.baselines import full_model_run, open_loop_optimum
from gpmlmpc_lite.simulation.signals import metric_titles, signals
from gpmlmpc_lite.teaching.capstone import gallery_worth
from gpmlmpc_lite.view import plots

STEPS, SHUT = 24, slice(12, 15)
SUPPLY = gl.Limit({"Q1": 1, "Q2": 1}, upper=120, each_sample=True)
MOST = np.full(STEPS, 100.0)
MOST[SHUT] = 0.0
WINDOW = gl.Limit("Q2", upper=MOST, each_sample=True)
GOALS = [gl.Track("T1", 80), gl.Track("T2", 70)]


def zones(limits=(SUPPLY, WINDOW), **options):
    """Two heated zones, which would take more than their supply gives while they warm up."""

    def slopes(x, u):
        swap = 0.04 * (x[0] - x[1])
        return [0.1 * u[0] - 0.1 * (x[0] - 20) - swap, 0.1 * u[1] - 0.1 * (x[1] - 20) + swap]

    def first_policy():
        u = np.random.default_rng(0).uniform(40, 60, (STEPS // 2, 2)).repeat(2, axis=0)
        u[SHUT, 1] = 0.0
        return gl.Schedule(u)

    heaters, units = {"Q1": (0, 100), "Q2": (0, 100)}, {"Q1": "kW", "Q2": "kW"}
    process = gl.Process(["T1", "T2"], heaters, 1.0, STEPS, limits, units=units, **options)
    plant = gl.Plant(slopes, [20.0, 20.0], 1.0, 0.1, substeps=2)
    return gl.Case("zones", plant, process, GOALS, first_policy)


def assert_kept_and_used(case, run):
    u = run.batch.u
    assert 120 - 1e-3 < u.sum(axis=1).max() < 120 + 1e-9
    assert_allclose(u[SHUT, 1], 0, atol=1e-9)
    assert min(u[SHUT.start - 1, 1], u[SHUT.stop, 1]) > 1  # It is shut no longer than it must be.
    scores = gl.score(case, run)
    assert scores["worst_excursion"] == scores["share_past_limit"] == 0


def loop(process, zone, setpoint, nominal=(0, 0)):
    inputs = dict(zip(process.inputs, nominal, strict=True))
    return gl.PI(process, gl.Track(f"T{zone}", setpoint), f"Q{zone}", kp=5, ki=1, nominal=inputs)


@pytest.mark.parametrize("control", [full_model_run, open_loop_optimum])
def test_control_with_the_true_equations_keeps_them(control):
    case = zones()
    run = control(case)
    assert_kept_and_used(case, run)
    assert run.failures == 0 and run.x[-1, 0] > 75


def test_it_plans_for_them_and_does_not_only_clip():
    case = zones(rates={"Q2": 25})
    run = full_model_run(case)
    assert_kept_and_used(case, run)
    assert np.abs(np.diff(run.batch.u[:, 1])).max() == pytest.approx(25, abs=1e-3)


def test_it_keeps_them_when_every_solve_fails(monkeypatch):
    monkeypatch.setattr(Collocation, "solve", lambda *given: (given[6], "failed", False))
    case = zones()
    nmpc = FullModelNMPC(case.plant, case.process, GOALS, guess=np.full((STEPS, 2), 90.0))
    run = gl.run_batch(case, nmpc)
    assert_kept_and_used(case, run)
    assert run.failures == STEPS


def test_loops_share_a_supply():
    case = zones()
    loops = MultiLoop(loop(case.process, 1, 80), loop(case.process, 2, 70))
    assert_kept_and_used(case, gl.run_batch(case, loops))


def test_a_loop_takes_what_the_other_inputs_leave_and_does_not_wind_up():
    pi = loop(zones().process, 1, 80, nominal=(10, 50))
    cold = np.array([pi([20, 20]) for _ in range(STEPS - 1)])
    assert_allclose(cold[0], [70, 50])
    assert_allclose(cold[SHUT], [[100, 0]] * 3, atol=1e-9)
    assert_allclose(pi([80, 20]), [10, 50])


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["sqp", "ipopt"])
def test_a_learner_keeps_them_and_so_does_its_saved_copy(solver, tmp_path):
    case = zones()
    history = gl.learn(case, 2, recipe=gl.Recipe(inducing=8, horizon=6), solver=solver)
    assert_kept_and_used(case, history.runs[-1])
    history.learner.save(tmp_path / "zones.zip")
    loaded = gl.Learner.load(tmp_path / "zones.zip")
    assert loaded.process == case.process
    assert_kept_and_used(case, gl.run_batch(case, loaded.controller()))


def test_scores_count_a_breach_at_its_own_sample():
    case, u = zones(), np.tile([50.0, 0.0], (STEPS, 1))
    clean = gl.run_batch(case, gl.Schedule(u))
    u[SHUT.start - 1, 1], u[SHUT.start, 1] = 60.0, 0.5
    run = gl.run_batch(case, gl.Schedule(u))
    scores = gl.score(case, run)
    assert (scores["worst_excursion"], scores["share_past_limit"]) == (0.5, 1 / STEPS)
    assert excursion_sd(case, run) == pytest.approx(5)  # A thousandth of the range is 0.1.
    assert gallery_worth(case, clean) == pytest.approx(100 / gl.score(case, clean)["rmse"])
    assert gallery_worth(case, run) == pytest.approx(100 / scores["rmse"] * (1 - 0.5 / STEPS))
    assert metric_titles(case)["worst_excursion"] == "Worst excursion (kW)"


def test_plots_show_the_inputs_of_each_sample_and_not_their_totals():
    case = zones([SUPPLY, WINDOW, gl.Limit("Q2", upper=2000)])
    labels = [signal.label for signal in signals(case)]
    assert labels == ["total Q2", "T1", "T2", "Q1", "Q2", "Q1 + Q2"]
    run = gl.run_batch(case)
    axes = plots.trajectories(case, {"first": run}).axes
    panels = {ax.get_title("left"): ax.lines for ax in axes}
    drawn, limit = panels["Q1 + Q2 (kW)"]
    assert_allclose(drawn.get_ydata()[:-1], run.batch.u.sum(axis=1))
    assert_allclose(limit.get_ydata(), 120)
    window = panels["Q2 (kW)"][-1]
    assert_allclose(window.get_ydata()[:-1], MOST)
    assert window.get_drawstyle() == "steps-post"


@pytest.mark.slow
def test_the_command_line_learns_and_reports_under_them(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "my_zones", SimpleNamespace(case=zones()))
    assert main(["learn", "my_zones:case", "--batches", "1", "--out", str(tmp_path), "--json"]) == 0
    out, err = capsys.readouterr()
    assert [row["share_past_limit"] for row in json.loads(out)["batches"]] == [0, 0]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Worst excursion (kW)" in report
    assert "running total" not in report + err
