"""What goes wrong on a real shift, on two small plants that the package does not hold."""

import copy
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gpmlmpc_lite as gl
from tests.small_plants import (
    HEATER,
    PROFILE,
    SEEDS,
    VESSEL,
    Watched,
    healthy,
    heater,
    learn_vessel,
    trained,
    trained_heater,
    vessel,
)


@pytest.mark.parametrize("delay", [1, 2, 3])
def test_a_declared_dead_time_is_planned_for(delay):
    process = replace(VESSEL, delays={"feed": 60.0 * delay, "Tc": 60.0 * delay})
    _, x = learn_vessel(0, 8, process, delay=delay)
    assert x[:, :, 2].max() < 66 and x[-1, -1, 1] > 105


@pytest.mark.parametrize("delay", [0, 1, 2, 3])
def test_an_undeclared_dead_time_is_found(delay):
    learner, x = learn_vessel(0, 4, delay=delay)
    assert learner.delays == {"feed": 60.0 * delay, "Tc": 60.0 * delay}
    assert x[:, :, 2].max() < 68


@pytest.mark.parametrize("seed", SEEDS)
def test_a_charge_at_a_fixed_time_is_foreseen(seed):
    learner, x = learn_vessel(seed, 6, charge=6.0)
    assert learner.model.events[19, 0] == pytest.approx(6, abs=0.2)
    assert x[5:, :, 2].max() < 65.5 and x[-1, -1, 1] > 110


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("state", "error"), [(2, -64.0), (2, 5.0), (0, 20.0)])
def test_a_wild_reading_is_set_aside_and_named(seed, state, error):
    policy = Watched(trained(seed).controller())
    x, _ = vessel(policy, 999 + seed, lambda k, y, _: y + error * (k == 15) * np.eye(3)[state])
    assert list(policy.said) == [15] and policy.said[15].startswith(f"{'ABT'[state]} reads")
    assert x[-1, 1] == pytest.approx(healthy(seed)[0][-1, 1], rel=0.02)
    assert x[:, 2].max() < 66


def test_a_lasting_jump_is_believed_at_its_third_reading():
    controller, estimates = trained(0).controller(), []

    def policy(k, y):
        u = controller(y)
        estimates.append(controller.last.mean[0, 0])
        return u

    x, _ = vessel(policy, 5, charge=6.0)
    assert x[20, 0] - estimates[20] > 5
    np.testing.assert_allclose(estimates[22:26], x[22:26, 0], atol=0.3)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("sample", [0, 15, 40])
def test_a_wild_value_in_a_told_batch_is_set_aside(seed, sample):
    learner, good = copy.copy(trained(seed)), healthy(seed)[1]
    y = good.y.copy()
    y[sample, 2] = -127
    with pytest.warns(UserWarning, match=f"Batch 5, sample {sample}: T = -127"):
        learner.tell(gl.Batch(y, good.u))
    assert learner.batches[-1].y[sample, 2] == -127 and len(learner.set_aside) == 1
    x, batch = vessel(Watched(learner.controller()), 5)
    assert x[-1, 1] > 0.98 * healthy(seed)[0][-1, 1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # It is said once.
        learner.tell(batch)


def test_a_batch_can_be_withdrawn():
    learner, good = copy.copy(trained(0)), healthy(0)[1]
    learner.tell(gl.Batch(good.y[:, ::-1], good.u))
    assert learner.withdraw(-1).y[0, 0] > 50
    assert learner.batches == trained(0).batches and len(learner.outcomes) == 5
    assert vessel(Watched(learner.controller()), 999)[0][-1, 1] > 0.98 * healthy(0)[0][-1, 1]
    with pytest.raises(ValueError, match="one of the 5 batches; found 5"):
        learner.withdraw(5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_frozen_sensor_is_noticed_in_the_batch_and_afterwards(seed):
    policy = Watched(trained(seed).controller())
    x, batch = vessel(policy, 999 + seed, lambda k, y, ys: np.r_[y[:2], ys[-1][2]] if k > 10 else y)
    assert min(policy.said) <= 14 and "sensor of T seems frozen" in policy.said[39]
    assert x[:, 2].max() < 67
    with pytest.warns(UserWarning, match="samples 11 to 40: T stays at"):
        copy.copy(trained(seed)).tell(batch)


@pytest.mark.parametrize("resolution", [0.3, 1.0])
def test_a_coarse_sensor_raises_no_alarm(resolution):
    def coarse(k, y, _):
        return np.r_[y[:2], resolution * np.round(y[2] / resolution)]

    learner, _ = learn_vessel(0, 4, sense=coarse)
    policy = Watched(learner.controller())
    readings = vessel(policy, 9, coarse)[1].y[:, 2]
    assert (np.diff(readings) == 0).sum() > 10
    assert not policy.said and not learner.set_aside


def test_a_limit_that_no_plan_keeps_is_named_and_violated_least():
    learner = gl.Learner(replace(HEATER, limits=[gl.Limit("T", lower=90)]), gl.Maximize({"Q": -1}))
    learner.tell(*trained_heater().batches)
    policy = Watched(learner.controller())
    _, batch = heater(policy, 0)
    assert all("No plan keeps the limit on T" in policy.said[k] for k in range(40))
    assert batch.u[15:].min() > 99


@pytest.mark.parametrize("seed", SEEDS)
def test_an_override_is_learned_as_what_was_applied(seed):
    watched, applied = Watched(trained(seed).controller()), [None]

    def policy(k, y):
        u = watched(k, y, applied=applied[0])
        applied[0] = {"Tc": u[1], "feed": 0.0 if 10 <= k < 16 else u[0]}
        return [applied[0]["feed"], u[1]]

    x, _ = vessel(policy, 999 + seed)
    assert x[-1, 1] > 93 and x[:, 2].max() < 66


def test_the_return_to_automatic_keeps_the_rate_limit():
    controller, applied = trained_heater().controller(), [None]

    def policy(k, y):
        applied[0] = controller(y, applied=applied[0]) * (not 14 <= k < 18)
        return applied[0]

    x, batch = heater(policy, 9)
    assert batch.u[18, 0] == pytest.approx(25) and np.abs(x - PROFILE)[30:].max() < 1


def test_in_shadow_mode_the_estimate_follows_the_plant():
    watched, first = Watched(trained(0).controller()), trained(0).batches[0]
    for k, y in enumerate(first.y[:-1]):
        watched(k, y, applied=first.u[k - 1] if k else None)
        np.testing.assert_allclose(watched.controller.last.mean[0], y, atol=0.4)
    assert not watched.said


def test_missed_samples_keep_the_clock():
    controller, held = trained_heater().controller(), [None]

    def policy(k, y):
        held[0] = held[0] if 16 <= k < 19 else controller(y, step=k)
        return held[0]

    x, _ = heater(policy, 9)
    assert np.abs(x - PROFILE)[15:].max() < 1 and not controller.last.warnings
    with pytest.raises(ValueError, match="after the last call's, 39; found 39"):
        controller([35.0], step=39)


def test_a_resumed_batch_is_as_good_as_an_unbroken_one():
    learner, (unbroken, _) = trained(0), healthy(0)
    controllers, y, u = [learner.controller()], [], []

    def policy(k, reading):
        y.append(reading)
        if k == 20:
            controllers.append(learner.controller(so_far=gl.Batch(y, u)))
        u.append(controllers[-1](reading))
        return u[-1]

    x, _ = vessel(policy, 999)
    assert x[-1, 1] == pytest.approx(unbroken[-1, 1], rel=0.003)
    assert x[:, 2].max() < 65.3 and len(controllers[-1].statuses) == 20


def test_a_controller_may_join_a_batch_by_its_step_alone():
    before, after = (trained_heater().controller() for _ in range(2))
    x, _ = heater(lambda k, y: (before if k < 20 else after)(y, step=k), 9)
    assert np.abs(x - PROFILE)[15:].max() < 1


def test_past_the_end_it_warns_and_keeps_the_limits_of_the_end():
    process = replace(HEATER, steps=20, limits=[gl.Limit("T", upper=40, at="end")])
    learner = gl.Learner(process, gl.Track("T", 50))
    learner.tell(*trained_heater().batches)
    policy = Watched(learner.controller())
    x, _ = heater(policy, 0)
    assert x[:20].max() > 45 and x[20:].min() > 38 and x[20:].max() < 40.3
    assert [k for k, said in policy.said.items() if "past the end" in said] == list(range(20, 40))


def test_labelled_values_are_matched_by_name():
    learner, batch = trained(0), healthy(0)[1]
    y = pd.DataFrame(batch.y, columns=VESSEL.states)[["T", "A", "B"]]
    u = pd.DataFrame(batch.u, columns=[*VESSEL.inputs])[["Tc", "feed"]]
    expected = learner.controller()(batch.y[0])
    for reading in (y.iloc[0], y.iloc[0].to_dict(), pd.Series(batch.y[0])):
        np.testing.assert_array_equal(learner.controller()(reading), expected)
    np.testing.assert_array_equal(
        learner.predict(y.iloc[3], u[3:9]), learner.predict(batch.y[3], batch.u[3:9])
    )
    np.testing.assert_array_equal(
        learner.forecast(gl.Batch(y[:6], u[:5].to_dict("list")), u[5:9]),
        learner.forecast(gl.Batch(batch.y[:6], batch.u[:5]), batch.u[5:9]),
    )
    told = copy.copy(learner)
    told.tell(gl.Batch(y, u))
    np.testing.assert_array_equal(told.batches[-1].y, batch.y)
    np.testing.assert_array_equal(told.batches[-1].u, batch.u)


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        ({"A": 0, "T": 60}, "lacks 'B'"),
        ({"A": 0, "B": 0, "T": 60, "pH": 7}, "has the unknown 'pH'"),
        (pd.Series([0, 0, 0, 60], index=["A", "A", "B", "T"]), "repeats 'A'"),
    ],
)
def test_wrong_names_are_refused(reading, message):
    with pytest.raises(ValueError, match=message):
        trained(0).controller()(reading)


def test_logged_inputs_far_outside_their_bounds_draw_a_warning():
    batch = healthy(0)[1]
    with pytest.warns(UserWarning, match="Batch 0, sample .*: feed = .* bounds, 0 to 4"):
        gl.Learner(VESSEL, gl.Maximize("B")).tell(gl.Batch(batch.y, batch.u * [60, 1]))


def test_a_new_set_point_is_reached():
    learner = copy.copy(trained_heater(40.0))
    learner.goal = gl.Track("T", 60)
    x, _ = heater(Watched(learner.controller()), 9)
    assert x[-1] == pytest.approx(60, abs=0.5)


def test_a_set_point_out_of_reach_is_explained():
    learner = copy.copy(trained_heater(40.0))
    learner.goal = gl.Track("T", 95)
    policy = Watched(learner.controller())
    x, _ = heater(policy, 9)
    assert x[-1] > 77 and "held back from its set point by the range of Q" in policy.said[39]
