import sys

import numpy as np
import pandas as pd
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments.study import jobs

SMALL = {"seeds": 3, "batches": 1, "controllers": ["chance"], "benchmarks": False, "workers": 1}


@pytest.mark.slow
def test_a_study_holds_the_runs_of_learn_and_the_benchmarks(users_tank):
    results = gl.study("my_tank:tank", "out", seeds=[4, 2], batches=2, workers=1)
    assert not results.failures
    case = gl.cases.find("my_tank:tank", "tracking")
    alone = gl.learn(case, 2, 4, recipe=gl.Recipe(chance=False))
    np.testing.assert_allclose(results.metric("rmse", "tracking", "mean")[1], alone.metric("rmse"))
    np.testing.assert_allclose(results.curves["tracking", "mean", 2][1, 0], alone.runs[2].x[:, 0])
    assert results.metric("product", "economic", "optimum") == pytest.approx(2, abs=1e-3)
    assert results.metric("product", "economic", "full_model").shape == (2, 1)

    metrics = pd.read_csv("out/metrics.csv")
    assert len(metrics) == 2 * (2 * 2 * 3 + 2 + 2 + 1)
    assert not metrics.duplicated(["goal", "controller", "seed", "batch"]).any()
    samples = pd.read_csv("out/trajectories.csv")
    assert len(samples) == 13 * len(metrics) and "'=level<b>" in samples

    loaded = gl.StudyResults.load("out")
    assert loaded.settings == results.settings
    assert loaded.settings["versions"]["numpy"] == np.__version__
    pd.testing.assert_frame_equal(pd.DataFrame(loaded.rows), pd.DataFrame(results.rows), rtol=1e-6)
    for key, curve in results.curves.items():
        allowed = np.ptp(curve, axis=-1, keepdims=True) / 510 + 1e-12
        assert (np.abs(loaded.curves[key] - curve) <= allowed).all()


def test_a_failed_run_is_reported_and_tried_again_and_the_rest_are_kept(users_tank):
    (users_tank / "fault").write_text("raise")
    results = gl.study("my_tank:faulty", "out", **SMALL)
    assert [(f["seed"], f["error"]) for f in results.failures] == [
        (1, "RuntimeError: the valve stuck")
    ]
    assert results.metric("product", "economic").shape == (2, 2)
    assert gl.StudyResults.load("out").failures == results.failures

    (users_tank / "fault").unlink()
    damaged = users_tank / "out/runs/economic-chance-2.npz"
    damaged.write_bytes(damaged.read_bytes()[:100])
    seen = []
    resumed = gl.study("my_tank:faulty", "out", on_progress=lambda *n: seen.append(n), **SMALL)
    assert seen == [(4, 6), (5, 6), (6, 6)]
    assert resumed.rows == gl.study("my_tank:faulty", **SMALL).rows
    assert not (users_tank / "out/failures.csv").exists()


def test_a_run_that_met_ctrl_c_is_not_kept(users_tank, monkeypatch, swallow_ctrl_c):
    score = jobs.score
    monkeypatch.setattr(jobs, "score", lambda *arguments: swallow_ctrl_c() or score(*arguments))
    with pytest.raises(KeyboardInterrupt):
        gl.study("my_tank:faulty", "out", **SMALL)
    assert not (users_tank / "out/runs").exists()


def test_saved_results_replace_others_but_never_adopt_another_studys_runs(users_tank):
    first = gl.study("my_tank:faulty", "out", **SMALL | {"seeds": 1})
    second = gl.study("my_tank:faulty", **SMALL | {"seeds": 1, "recipe": gl.Recipe(horizon=5)})
    with pytest.raises(ValueError, match="other settings.*horizon"):
        second.save("out")
    assert gl.StudyResults.load("out").settings == first.settings
    first.save("small"), second.save("small")
    assert gl.StudyResults.load("small").settings == second.settings

    curves = users_tank / "small/curves.npz"
    curves.write_bytes(curves.read_bytes()[:100])
    with pytest.raises(ValueError, match="small is damaged"):
        gl.StudyResults.load("small")
    (users_tank / "out/metrics.csv").unlink()
    with pytest.raises(ValueError, match="no metrics.csv"):
        gl.StudyResults.load("out")


@pytest.mark.slow
def test_workers_change_nothing_and_a_crashing_one_costs_one_run(users_tank):
    expected = gl.study("my_tank:faulty", **SMALL).rows
    (users_tank / "fault").write_text("crash")
    results = gl.study("my_tank:faulty", **SMALL | {"workers": 2})
    (failure,) = results.failures
    assert failure["seed"] == 1 and "process died" in failure["error"]
    assert results.rows == [r for r in expected if (r["controller"], r["seed"]) != ("chance", 1)]


@pytest.mark.slow
def test_a_dask_cluster_without_the_users_file_gives_the_same_results(users_tank):
    distributed = pytest.importorskip("distributed")
    (users_tank / "fault").write_text("raise")
    expected = gl.study("my_tank:faulty", **SMALL)
    (users_tank / "my_tank.py").unlink()
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        results = gl.study("my_tank:faulty", **SMALL | {"workers": None}, scheduler=address)
        assert cluster.scheduler.n_tasks == 6
    assert results.rows == expected.rows and results.failures == expected.failures


def test_a_scheduler_without_dask_says_what_to_install(users_tank, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="pip install distributed"):
        gl.study("my_tank:tank", scheduler="unused")


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"batches": 2}, "batches is 1 there and 2 here"),
        ({"seeds": 2}, "seeds"),
        ({"recipe": gl.Recipe(horizon=5)}, "recipe.horizon"),
        ({}, "first_batch"),
    ],
)
def test_a_folder_from_other_settings_or_an_edited_plant_is_refused(users_tank, change, cause):
    settings = SMALL | {"seeds": 1}
    gl.study("my_tank:faulty", "out", **settings)
    before = {path: path.read_bytes() for path in (users_tank / "out").rglob("*.*")}
    module = users_tank / "my_tank.py"
    module.write_text(module.read_text().replace("0.3 *", "0.35 *"))
    del sys.modules["my_tank"]
    with pytest.raises(ValueError, match=f"other settings.*{cause}"):
        gl.study("my_tank:faulty", "out", **settings | change)
    assert before == {path: path.read_bytes() for path in (users_tank / "out").rglob("*.*")}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"out": "."}, "out must be new, empty"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"batches": 0}, "batches"),
        ({"controllers": ["x"]}, "'chance', 'mean'"),
        ({"controllers": []}, "controllers"),
        ({"recipe": "x"}, "recipe"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"case": "reactor", "goals": ["x"]}, "'economic', 'tracking'"),
        ({"case": "bioreactor", "goals": ["tracking"]}, "one goal only"),
        ({"case": 3}, "case must be"),
    ],
)
def test_bad_arguments_are_refused_before_a_folder_is_made(users_tank, arguments, message):
    with pytest.raises(ValueError, match=message):
        gl.study(**{"case": "my_tank:tank", "out": "out"} | arguments)
    assert not (users_tank / "out").exists()
