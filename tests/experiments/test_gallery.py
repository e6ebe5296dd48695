import math
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments import gallery


def rows_of(plant, seed, shares, excursion=0.0, failures=0):
    shared = {"plant": plant, "seed": seed, "excursion_sd": excursion, "failed_solves": failures}
    return [shared | {"batch": batch, "share": share} for batch, share in enumerate(shares)]


def test_summary_compares_each_batch_with_its_own_first():
    a, b, whole = gallery.summarise(
        rows_of("a", 0, [0.5, 0.49, 0.47, 0.7, 0.8, 0.9], excursion=3.0)
        + rows_of("a", 1, [0.7, 0.61, 0.7, 0.7, 0.9, 1.0], failures=1)
        + rows_of("b", 0, [0.2, 0.3, 0.3, 0.3, 0.3, 0.4], excursion=1.0)
    )
    medians = {"batch_0": 0.6, "batch_1": 0.55, "batch_4": 0.85, "batch_5": 0.95}
    safety = {"worst_excursion_sd": 3, "below_first": 2 / 10, "failed_solves": 6, "failed_runs": 0}
    absent = {"last_result": math.nan, "coverage": math.nan}  # as in a table stored without them
    assert a == pytest.approx({"plant": "a", "runs": 2} | medians | safety | absent, nan_ok=True)
    assert (b["worst_excursion_sd"], b["below_first"]) == (1, 0)
    assert (whole["plant"], whole["runs"], whole["batch_5"]) == ("all", 3, 0.9)
    assert whole["below_first"] == pytest.approx(2 / 15)


def test_excursion_of_a_combination_is_in_its_own_sensor_noise():
    plant = gl.Plant(lambda x, u: [u[0], u[0]], [0.0, 0.0], 1.0, [0.3, 0.2])
    limits = [gl.Limit({"a": 1, "b": 2}, upper=4), gl.Limit("a", upper=1.7)]
    process = gl.Process(["a", "b"], {"u": (0, 1)}, 1.0, 2, limits)
    case = gl.Case("ramp", plant, process, gl.Maximize("a"), lambda: gl.Schedule([1]))
    assert gallery.excursion_sd(case, gl.run_batch(case)) == pytest.approx((6 - 4) / 0.5)


def test_share_of_a_tracking_goal_is_the_optimums_error_over_ours():
    (row,) = gallery.gallery_rows("cott_macchietto", 0, 0)
    assert row["share"] == pytest.approx(15.896 / 21.570, abs=2e-3)
    assert row["result"] == pytest.approx(21.570, abs=0.05)


def test_a_plant_whose_optimum_has_no_error_reports_its_error_and_no_share():
    (row,) = gallery.gallery_rows("chylla_haase", 0, 0, instruments="real")
    case = gl.cases.chylla_haase()
    assert row["result"] == gl.score(case, gl.run_batch(case))["rmse"]
    assert math.isnan(row["share"]) and math.isnan(row["coverage"])

    def run(seed, errors):
        return [row | {"seed": seed, "batch": b, "result": e} for b, e in enumerate(errors)]

    rows = run(0, [0.4, 0.5, 0.1]) + run(1, [0.4, 0.405, 0.2]) + run(2, [0.4, 0.3, math.nan])
    rows[1]["coverage"], rows[2]["coverage"] = 0.8, 1.0
    own, _, whole = gallery.summarise(rows + rows_of("a", 0, [0.5, 0.6, 0.7]))
    expected = {"last_result": 0.15, "below_first": 2 / 6, "coverage": 0.9}
    assert {name: own[name] for name in expected} == pytest.approx(expected)
    assert math.isnan(own["batch_2"]) and math.isnan(whole["last_result"])
    assert whole["batch_2"] == 0.7


def test_coverage_counts_the_later_readings_of_each_known_state():
    class Forecaster:
        process = gl.Process(
            ["a", "hidden", "b"],
            {"u": (0, 9)},
            1.0,
            3,
            measured=["b"],
            lab=["a"],
            disturbances=["d"],
        )

        def forecast(self, so_far, u_plan, *, d):
            np.testing.assert_array_equal(so_far.y[:, 0], [50, np.nan])
            np.testing.assert_array_equal(so_far.lab["a"], [60, np.nan])
            assert [*so_far.u.flat, *u_plan.flat, *so_far.d.flat, *d.flat] == [1, 2, 3, 4, 5, 6]
            return np.tile([10.0, 0.0], (3, 1)), np.full((3, 2), 4.0)

    y, u, d = [[50], [3.9], [-3.95], [0]], [[1], [2], [3]], [[4], [5], [6]]
    batch = gl.Batch(y, u, d, lab={"a": [60, np.nan, np.nan, 11]})
    assert gallery.coverage(Forecaster(), batch) == 3 / 4


def test_rows_follow_the_plain_loop_and_forecast_each_batch_before_it_is_told():
    options = {"instruments": "real", "variation": 0.03}
    _, row = gallery.gallery_rows("freeze_drying", 1, 1, **options)
    case = gl.cases.freeze_drying(**options)
    learner = gl.learn(case, 0, 1).learner
    run = gl.run_batch(case, learner.controller(), 1, 1)
    assert row["error"] == "" and row["result"] == gl.score(case, run)["product"]
    assert row["coverage"] == gallery.coverage(learner, run.batch)


def test_the_plants_options_reach_each_run(monkeypatch):
    cases = []
    monkeypatch.setattr(gallery, "run_and_tell", lambda case, *_: cases.append(case) or [])
    options = {"instruments": "real", "variation": 0.03, "lab_samples": 1}
    gallery.run_gallery(["penicillin"], [0], 1, workers=1, **options)
    (case,) = cases
    assert (case.process.lab, case.lab_samples) == (("X", "P"), 1)
    assert case.plant.variation == {"mu_m": 0.03}


@pytest.mark.parametrize("exact_prior", [False, True])
def test_only_an_exact_prior_shows_the_learner_the_plant(monkeypatch, exact_prior):
    given = {}
    monkeypatch.setattr(gallery, "Learner", lambda process, *_, **options: given.update(options))
    gallery.gallery_rows("ray", 0, 1, "paper", exact_prior)
    assert given["recipe"] == gl.Recipe.named("paper")
    if exact_prior:
        expected = gl.cases.ray().plant.step([1, 0], [350])
        np.testing.assert_array_equal(given["prior"]([1, 0], [350]), expected)
    else:
        assert given["prior"] is None


def test_a_run_that_raises_keeps_its_batches_and_counts_against_the_plant(monkeypatch):
    class Stuck(gl.Plant):
        def run(self, steps, rng):
            if rng.bit_generator.seed_seq.spawn_key[0] == 1:
                raise RuntimeError("the valve stuck")
            return super().run(steps, rng)

    ray = gl.cases.ray()
    stuck = Stuck(**{name: getattr(ray.plant, name) for name in ray.plant.__dataclass_fields__})
    monkeypatch.setitem(gallery.GALLERY, "ray", lambda **_: replace(ray, plant=stuck))
    rows = gallery.gallery_rows("ray", 0, 2)
    assert [row["share"] for row in rows] == pytest.approx([0.7855, 0, 0], abs=1e-4)
    assert [row["error"] for row in rows] == ["", *["RuntimeError: the valve stuck"] * 2]
    assert math.isnan(rows[1]["excursion_sd"])
    summary = gallery.summarise(rows)[0]
    assert [summary[key] for key in ("failed_runs", "below_first", "worst_excursion_sd")] == [
        1,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gallery.gallery_rows("reactor"), "'ray', 'diketene'"),
        (lambda: gallery.gallery_rows("ray", recipe="mine"), "'mine'"),
        (lambda: gallery.run_gallery(["diketene", "ray"], [0], instruments="real"), "found 'ray'"),
        (lambda: gallery.gallery_rows("ray", variation=1.0), "variation"),
        (lambda: gallery.gallery_rows("crystalliser", exact_prior=True, instruments="real"), "mu1"),
        (lambda: gallery.summarise([]), "at least one batch"),
        (lambda: gallery.summarise(rows_of("a", 0, [1, 1])[1:]), "batch 0 of each run"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
