"""Finely sampled batches, with an offset each and a slow lag."""

from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics import ModelOptions, fit_dynamics
from gpmlmpc_lite.dynamics.fitting import default_memory
from gpmlmpc_lite.dynamics.records import Records

PROCESS = gl.Process(["T"], {"heat": (0, 1)}, dt=1.0, steps=300)
SMALL = gl.Recipe(inducing=5)


def oven(seed, room=0.0, lag=8.0, steps=300):
    """T⁺ = 0.97 T + 0.03 room + 0.3 element, and the element lags behind the input."""
    rng = np.random.default_rng(seed)
    u, x, element = np.repeat(rng.uniform(0, 1, 12), 25)[:steps], [room], 0.0
    for heat in u:
        x.append(0.97 * x[-1] + 0.03 * room + 0.3 * (element if lag else heat))
        element += (1 - np.exp(-1 / (lag or 1))) * (heat - element)
    return gl.Batch((x + 0.1 * rng.normal(size=steps + 1))[:, None], u[:, None])


def until(batch, k):
    return replace(batch, y=batch.y[: k + 1], u=batch.u[:k])


@pytest.fixture(scope="module")
def learner():
    learner = gl.Learner(PROCESS, gl.Track("T", 5), recipe=SMALL)
    learner.tell(*(oven(seed, room) for seed, room in enumerate((-1, 0, 1))))
    return learner


@pytest.mark.slow
def test_rooms_that_differ_become_offsets_and_do_not_bend_the_slope():
    differing, alike = (
        fit_dynamics(
            PROCESS,
            [oven(seed, room, lag=0) for seed, room in enumerate(rooms)],
            ModelOptions(inducing=5, memory=()),
        )
        for rooms in [(-2, 0, 2), (0, 0, 0)]
    )
    points = np.column_stack([np.linspace(3, 7, 9), np.full(9, 0.5)])
    assert 1 - differing.linearise(points)[1][:, 0, 0].mean() == pytest.approx(0.03, rel=0.15)
    assert np.sqrt(differing.offset_variance) == pytest.approx(0.03 * 2, rel=0.5)
    assert alike.offset_variance < differing.offset_variance / 20


@pytest.mark.parametrize(("steps", "slow"), [(144, ()), (300, (16,)), (900, (16, 64))])
def test_longer_batches_get_slower_filtered_inputs(steps, slow):
    assert default_memory(replace(PROCESS, steps=steps)) == (1, 4, *slow)


@pytest.mark.parametrize("stride", [1, 2, 4])
def test_the_fits_predictions_span_every_length_up_to_twice_the_stride(learner, stride):
    kept = Records.of(PROCESS, learner.model.drive, learner.batches).spaced(stride)
    assert kept[:, 0].all() and kept.mean() == pytest.approx(1 / stride, rel=0.05)
    assert set(np.diff(np.flatnonzero(kept[1]))) == set(range(1, 2 * stride))


@pytest.mark.slow
def test_forecast_is_what_validation_scores_and_its_bands_hold(learner):
    new = [oven(seed, room) for seed, room in enumerate((0.8, -0.5, 0.2), 5)]
    result = gl.validate(PROCESS, learner.batches, new, horizon=30, recipe=SMALL)
    number, k = result.origins[100]
    mean, variance = learner.forecast(until(new[number], k), new[number].u[k : k + 30])
    np.testing.assert_allclose(mean[1:], result.mean[100])
    np.testing.assert_allclose(np.sqrt(variance[1:]), result.deviation[100])
    far = result.table(30)[0]
    assert far["coverage"] > 0.85 and np.nanmedian(result.deviation[:, -1]) < 3 * far["model"]
    assert result.memory == learner.model.drive.lags
    assert not any("band" in caution or "no better" in caution for caution in result.cautions)


@pytest.mark.slow
def test_the_bands_catch_a_plant_that_has_changed(learner):
    result = gl.validate(PROCESS, learner.batches, [oven(5, lag=0)], horizon=15, recipe=SMALL)
    assert any("band holds only" in caution for caution in result.cautions)


@pytest.mark.slow
def test_the_more_a_forecast_is_told_the_better_it_is(learner):
    new, errors, inside = oven(5, room=1.0), [], []
    for k in range(60, 270, 10):
        y, plan = new.y[k], new.u[k : k + 30]
        ways = [
            learner.forecast(until(new, k), plan),
            learner.predict(y, plan, u_past=new.u[:k], noise=True),
            learner.predict(y, plan, noise=True),
            learner.predict(y, plan, u_past=new.u[:0], noise=True),
        ]
        errors.append([(mean[-1] - new.y[k + 30]).item() for mean, _ in ways])
        inside.append(np.abs(errors[-1]) < [2 * np.sqrt(v[-1, 0]) for _, v in ways])
    filtered, remembered, guessed, at_rest = np.sqrt(np.mean(np.square(errors), axis=0))
    assert 2 * filtered < remembered and max(remembered, guessed) < at_rest
    assert (np.mean(inside, axis=0)[:3] > 0.8).all()


def test_the_start_of_a_batch_is_not_guessed_at(learner):
    plan = np.ones((20, 1))
    np.testing.assert_array_equal(
        learner.predict([-0.5], plan), learner.predict([-0.5], plan, u_past=plan[:0])
    )


def test_a_loaded_learner_forecasts_the_same_across_a_gap(learner, tmp_path):
    so_far = until(oven(5), 100)
    y = so_far.y.copy()
    y[-3:] = np.nan
    so_far, plan = replace(so_far, y=y, gaps=True), np.ones((200, 1))
    learner.save(tmp_path / "oven.learner")
    mean, variance = gl.Learner.load(tmp_path / "oven.learner").forecast(so_far, plan)
    assert mean.shape == (201, 1) and np.isfinite(mean + variance).all()
    np.testing.assert_allclose((mean, variance), learner.forecast(so_far, plan))


@pytest.mark.parametrize(
    ("so_far", "plan", "cause"),
    [
        (np.zeros((5, 1)), [[1.0]], "must be a Batch"),
        (oven(0), [[1.0, 2.0]], "u_plan"),
        (gl.Batch([[np.nan]] * 2, [[1.0]], gaps=True), [[1.0]], "found only gaps"),
    ],
)
def test_bad_forecasts_are_refused(learner, so_far, plan, cause):
    with pytest.raises(ValueError, match=cause):
        learner.forecast(so_far, plan)


@pytest.mark.parametrize("recipe", ["default", "paper"])
def test_forecasts_follow_a_measured_disturbance(recipe):
    rng = np.random.default_rng(0)
    u, d, x = *rng.uniform(0, 1, (2, 60, 1)), [np.zeros(1)]
    for heat, draught in zip(u, d, strict=True):
        x.append(0.5 * x[-1] + heat - draught)
    process = gl.Process(["T"], {"heat": (0, 1)}, 1.0, 60, disturbances=["draught"])
    learner = gl.Learner(process, gl.Track("T", 0), recipe=recipe)
    learner.tell(gl.Batch(x + 0.01 * rng.normal(size=(61, 1)), u, d))
    so_far = gl.Batch(x[:51], u[:50], d[:50])
    np.testing.assert_allclose(learner.forecast(so_far, u[50:], d=d[50:])[0], x[50:], atol=0.05)
    with pytest.raises(ValueError, match="d must"):
        learner.forecast(so_far, u[50:])
