from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.simulation.gallery_cases import GALLERY
from gpmlmpc_lite.simulation.run import run_batch
from gpmlmpc_lite.teaching import capstone


def test_each_seed_gives_its_own_reactor_within_the_spread():
    nominal = gl.cases.reactor().plant.parameters
    drawn = [capstone.student_case(seed).plant.parameters for seed in range(20)]
    assert capstone.student_case(3).plant.parameters == drawn[3]
    for name, spread in capstone.SPREAD.items():
        shares = {parameters[name] / nominal[name] - 1 for parameters in drawn}
        assert len(shares) == 20 and spread / 2 < max(map(abs, shares)) <= spread


def test_violations_cost_product():
    assert [capstone.worth(1000, v) for v in (0, 0.1, 1, 5)] == pytest.approx([1000, 900, 0, 0])


def test_an_entry_gets_six_batches_sees_measurements_only_and_is_scored_on_the_truth():
    case, given, told = capstone.student_case(1), [], []

    class Recorder:
        def __init__(self, *arguments):
            given.extend(arguments)
            self.tell, self.controller = told.append, case.first_policy

    rows = capstone.mark(case, capstone.play(case, Recorder, seed=1))["batches"]
    assert [type(item) for item in given] == [gl.Process, gl.Maximize]
    assert [type(item) for item in told] == [gl.Batch] * 6
    assert [row["batch"] for row in rows] == [1, 2, 3, 4, 5, 6]
    first = run_batch(case, seed=1, batch=1)
    np.testing.assert_array_equal(told[1].y, first.batch.y)
    assert rows[0]["product"] == first.x[-1, 2] != first.batch.y[-1, 2]
    assert rows == capstone.mark(case, capstone.references(case, seed=1)["PI"])["batches"]


@pytest.mark.parametrize("plant", [name for name in GALLERY if name in capstone.SPREADS])
def test_a_gallery_plant_varies_with_the_seed_and_starts_safely(plant):
    worths = set()
    for seed in range(5):
        case = capstone.student_case(seed, plant)
        (row,) = capstone.mark(case, [run_batch(case)])["batches"]
        assert row["worst_excursion"] == 0
        assert row["worth"] == (row["product"] if "product" in row else 100 / row["rmse"])
        worths.add(row["worth"])
    assert len(worths) == 5


def test_a_gallery_violation_counts_in_sensor_deviations_where_its_limit_applies():
    case = capstone.student_case(0, "williams_otto")
    run = run_batch(case)
    T, V = map(case.process.states.index, "TV")
    x = run.x.copy()
    x[1:21, T] = 90 + 4 * case.plant.noise[T]  # for half of the batch
    x[-1, V] = 5 + 3 * case.plant.noise[V]  # a limit at the end
    spoilt = capstone.gallery_worth(case, replace(run, x=x))
    assert spoilt == pytest.approx(0.5 * capstone.gallery_worth(case, run))


def test_an_unknown_plant_is_refused():
    with pytest.raises(ValueError, match="park_ramirez.*'tclab'"):
        capstone.student_case(0, "tclab")
