import random
from types import SimpleNamespace

import numpy as np
import pytest
import tclab

import gpmlmpc_lite as gl
from gpmlmpc_lite.experiments.tuning import tune_tracking
from gpmlmpc_lite.plants import lab_kit


def test_emulator_is_seeded_silent_and_leaves_the_global_generator(capsys):
    case, state = gl.cases.tclab(), random.getstate()
    first, again, other = (gl.run_batch(case, seed=seed).batch.y for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert random.getstate() == state
    assert capsys.readouterr().out == ""


def test_search_finds_no_better_pi():
    case = gl.cases.tclab()

    def pi(kp, ki, bias):
        return gl.PI(case.process, case.goal, "Q1", kp=kp, ki=ki, nominal={"Q1": bias})

    start = {"kp": 10, "ki": 0.05, "bias": 30}
    found, _ = tune_tracking(case, pi, start, seeds=[5], evaluations=50)

    def on_fresh_seeds(make):
        runs = (gl.run_batch(case, make(), seed) for seed in range(20, 30))
        return np.mean([gl.score(case, run)["rmse"] for run in runs])

    searched = on_fresh_seeds(lambda: pi(**found))
    assert searched < on_fresh_seeds(lambda: pi(**start))
    assert on_fresh_seeds(case.first_policy) < 1.03 * searched


def test_learning_beats_the_tuned_pi_within_three_batches():
    rmse = gl.learn(gl.cases.tclab(), batches=3).metric("rmse")
    assert rmse[3] < 0.9 * rmse[0]


@pytest.fixture
def kit(monkeypatch):
    """A warm stand-in for the hardware, on a clock that only sleeping advances."""
    lab = tclab.TCLabModel(synced=False)
    lab._T1 = 40.0
    clock = SimpleNamespace(
        monotonic=lambda: lab.tlast, sleep=lambda seconds: lab.update(lab.tlast + seconds)
    )
    monkeypatch.setattr(lab_kit, "time", clock)
    monkeypatch.setattr(tclab, "TCLab", lambda port: lab)
    return lab


def test_real_kit_cools_first_and_keeps_time(kit):
    case = gl.cases.tclab(connected=True)
    run = gl.run_batch(case)
    assert run.x[0, 0] < 28.5
    assert 900 + 100 < kit.tlast < 900 + 200
    assert gl.score(case, run)["rmse"] < 3
    assert kit.Q1() == 0


def test_heater_goes_off_when_a_batch_is_interrupted(kit):
    def policy(y):
        if kit.Q1() == 100:
            raise KeyboardInterrupt
        return [100]

    with pytest.raises(KeyboardInterrupt):
        gl.run_batch(gl.cases.tclab(connected=True), policy)
    assert kit.Q1() == 0
