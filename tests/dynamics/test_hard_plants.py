"""Plants with a state that is hidden, unstable or known only from the lab."""

from pathlib import Path

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import fit_dynamics

ROASTS = Path(__file__).parents[3] / "shared" / "data" / "roasts"


def roast(seed):
    """A probe that lags behind cold beans: it falls and then rises through the same readings."""
    rng = np.random.default_rng(seed)
    u, probe, beans = np.repeat(rng.uniform(0.6, 1, 6), 20), [rng.uniform(170, 200)], 20.0
    for burner in u:
        probe.append(probe[-1] + 0.25 * (beans - probe[-1]))
        beans += 0.02 * (260 * burner - beans)
    return gl.Batch((probe + 0.1 * rng.normal(size=121))[:, None], u[:, None])


@pytest.mark.slow
def test_a_plant_that_lacks_a_state_is_forecast_far_better_than_by_persistence():
    process = gl.Process(["probe"], {"burner": (0, 1)}, 6.0, 120)
    train, test = [roast(seed) for seed in range(3)], [roast(3), roast(4)]
    far = gl.validate(process, train, test, recipe=gl.Recipe(inducing=8, memory=())).table(30)[0]
    assert far["model"] < far["persistence"] / 4


def test_a_plant_held_where_it_is_unstable_keeps_its_unstable_model():
    def held(seed):
        rng, x, u = np.random.default_rng(seed), [0.0], []
        for _ in range(120):
            u.append(-0.5 * x[-1] + 0.2 * rng.normal())
            x.append(1.15 * x[-1] + u[-1] + 0.02 * rng.normal())
        return gl.Batch((x + 0.01 * rng.normal(size=121))[:, None], np.array(u)[:, None])

    process = gl.Process(["T"], {"heat": (-2, 2)}, 1.0, 120)
    model = fit_dynamics(process, [held(0), held(1)], gl.Recipe(inducing=5, memory=()))
    assert model.linearise(np.zeros((1, 2)))[1][0, 0] == pytest.approx([1.15, 1], abs=0.1)


@pytest.mark.slow
@pytest.mark.skipif(not ROASTS.is_dir(), reason="the real logs are absent")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_roasts_like_those_it_has_seen_are_forecast_well():
    """The fifth roast is unlike the rest, and is not: see the reference page on logs."""
    names = ["BeanTemperature", "ReturnAirTemperature"], ["BurnerPercentage"]
    logs = gl.read_batches(ROASTS / "loring", *names, "Time")
    for row in gl.validate(logs.process(), logs[1:5], [logs[0], logs[5]], horizon=30).table(30):
        assert row["model"] < 0.5 * row["persistence"] and row["coverage"] > 0.85


def test_a_lab_value_at_the_end_alone_teaches_what_makes_the_product():
    def run(seed):
        rng, x = np.random.default_rng(seed), [np.zeros(2)]
        u = np.repeat(rng.uniform(0, 1, 3), 10)
        for feed in u:
            x.append(x[-1] + [feed - 0.3 * x[-1][0], 0.3 * x[-1][0]])
        y = x + 0.02 * rng.normal(size=(31, 2))
        y[:-1, 1] = np.nan
        return gl.Batch(y[:, :1], u[:, None], lab={"B": y[:, 1]})

    process = gl.Process(["A", "B"], {"feed": (0, 1)}, 1.0, 30, measured=["A"], lab=["B"])
    learner = gl.Learner(process, gl.Maximize("B"), recipe=gl.Recipe(inducing=8))
    learner.tell(*map(run, range(6)))
    new = [run(seed) for seed in range(6, 12)]
    ends = np.array([batch.lab["B"][-1] for batch in new])
    found = [learner.predict(batch.y[0], batch.u)[0][-1, 1] for batch in new]
    assert np.sqrt(np.mean((found - ends) ** 2)) < 0.25 * ends.std()


def test_five_lab_samples_a_batch_teach_what_makes_the_product():
    process = gl.Process(["A", "B"], {"feed": (0, 1)}, 1.0, 40, measured=["A"], lab=["B"])
    plant = gl.Plant(lambda x, u: [u[0] - 0.3 * x[0], 0.3 * x[0]], [0, 0], 1.0, 0.02, substeps=2)
    case = gl.Case("tank", plant, process, gl.Maximize("B"), lambda: gl.Schedule([0.5]), {}, 5)
    feeds = np.random.default_rng(0).uniform(0, 1, (4, 8, 1)).repeat(5, axis=1)
    *told, new = (gl.run_batch(case, gl.Schedule(u), seed) for seed, u in enumerate(feeds))
    assert np.flatnonzero(~np.isnan(new.batch.lab["B"])).tolist() == [0, 10, 20, 30, 40]
    learner = gl.Learner(process, case.goal, recipe=gl.Recipe(inducing=8))
    learner.tell(*(run.batch for run in told))
    mean, _ = learner.predict(new.batch.y[0], new.batch.u)
    assert np.abs(mean[:, 1] - new.x[:, 1]).max() < 0.03 * new.x[-1, 1]
    point = np.array([[1.0, 5.0, 0.5]])
    assert learner.model.linearise(point)[1][0, 1, 1] == pytest.approx(1, abs=1e-6)
