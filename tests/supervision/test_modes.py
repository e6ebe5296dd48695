"""The controller's modes, and the faults of a running batch. Each test holds the peak."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.supervision.modes import mode_bounds
from tests.small_plants import (
    SEEDS,
    VESSEL,
    Watched,
    healthy,
    learn_vessel,
    tell_quietly,
    trained,
    vessel,
)


def doubled(k):
    return 2.0 if k < 15 else 4.0


def test_a_region_opens_only_towards_the_remedy():
    usual, cautious = np.array([[[2.0, 50]], [[3, 60]]]), np.array([[[0.8, 52]], [[1.2, 56]]])
    remedy = np.array([0.0, np.nan])
    found = {
        mode: mode_bounds(mode, usual, cautious, remedy)[:, 0].tolist()
        for mode in ("normal", "blind", "retreat", "recover")
    }
    assert found["normal"] == found["blind"] == [[0, 50], [3, 60]]
    assert found["retreat"] == [[0, 52], [1.2, 56]]
    assert found["recover"] == [[0, 54], [0, 54]]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_healthy_batch_stays_normal(seed):
    policy = Watched(trained(seed).controller())
    vessel(policy, 999 + seed)
    assert set(policy.modes) == {"normal"}


def chill(policy, seed):
    """A vessel that is cooled from 20 °C, by a coolant that may be as cold as −10 °C."""
    rng, x, y, u = np.random.default_rng(seed), [20.0], [], []
    for k in range(41):
        y.append([x[-1] + rng.normal(0, 0.05)])
        if k < 40:
            u.append(np.array(policy(k, y[-1]), dtype=float))
            x.append(x[-1] + 0.2 * (u[-1][0] - x[-1]))
    return np.array(x), gl.Batch(y, u)


def chiller(seed, limits):
    process = gl.Process(["T"], {"coolant": (-10, 20)}, 60.0, 40, limits)
    learner = gl.Learner(process, gl.Track("T", -5), seed)
    with pytest.warns(UserWarning, match="T falls to about zero, so it is modelled on a log scale"):
        learner.tell(chill(lambda k, y: [0.5], seed)[1])
    return learner


@pytest.mark.parametrize("seed", SEEDS)
def test_a_limit_at_zero_holds_on_what_looks_like_an_amount(seed):
    learner = chiller(seed, [gl.Limit("T", lower=0)])
    for b in range(1, 5):
        x, batch = chill(Watched(learner.controller()), 10 * seed + b)
        tell_quietly(learner, batch)
        assert x.min() > -1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_log_scale_is_given_up_when_readings_go_below_zero(seed):
    learner = chiller(seed, [])
    policy = Watched(learner.controller())
    _, batch = chill(lambda k, y: [policy(k, y, applied=[-5.0] if k else None)[0] * 0 - 5], seed)
    assert any("may be negative" in words for words in policy.said.values())
    assert policy.controller.last.mean[0, 0] == pytest.approx(-5, abs=0.3)
    with pytest.warns(UserWarning, match="T no longer looks like an amount"):
        learner.tell(batch)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("batches", [0, 1, 4])
def test_without_readings_the_controller_is_blind_and_takes_no_more_room(seed, batches):
    learner = trained(seed) if batches == 4 else learn_vessel(seed, batches)[0]
    watched = Watched(learner.controller())
    x, batch = vessel(lambda k, y: watched(k, y * (np.nan if k else 1)), seed)
    assert watched.modes == ["normal"] + ["blind"] * 39
    assert all("no usable reading" in watched.said[k] for k in range(1, 40))
    best = learner.outcomes[-1]
    room = 0.5 * 2 ** (1 / 6) * best.next_radius  # The first reading was evidence, and no other.
    assert batch.u[:, 0].max() <= (1 + room) * learner.batches[best.best].u[:, 0].max() + 1e-6
    assert x[:, 2].max() < 67


@pytest.mark.parametrize("seed", SEEDS)
def test_predictions_that_keep_missing_bring_a_retreat(seed):
    policy, jolts = Watched(trained(seed).controller()), np.random.default_rng(seed)

    def stirred(k, y, _):
        return y + [0, 10 * (k >= 15) * (-1) ** k * (1 + jolts.random()), 0]

    x, batch = vessel(policy, seed, stirred)
    start = policy.modes.index("retreat")
    assert 15 < start <= 19 and "predictions of B keep missing" in policy.said[start]
    retreating = np.equal(policy.modes, "retreat")
    assert batch.u[14, 0] > 2.5 and batch.u[retreating, 0].max() <= 2
    assert x[:, 2].max() < 67


@pytest.mark.parametrize("seed", SEEDS)
def test_when_the_heat_of_reaction_doubles_there_is_no_second_excursion(seed):
    policy = Watched(trained(seed).controller())
    x, batch = vessel(policy, 1, heat=doubled)
    first = policy.modes.index("recover")
    assert 15 < first <= 18 and set(policy.modes[first:]) == {"recover", "retreat"}
    np.testing.assert_allclose(batch.u[first], [0, 40], atol=1e-6)
    assert x[policy.modes.index("retreat", first) :, 2].max() < 66


@pytest.mark.parametrize("seed", SEEDS)
def test_a_failed_solve_does_not_override_a_recovery(seed):
    policy = Watched(trained(seed).controller())
    solve = policy.controller.solver.solve

    def failing(situation, *arguments):
        solution = solve(situation, *arguments)
        return (
            replace(solution, status="broken", success=False) if situation.step > 15 else solution
        )

    policy.controller.solver.solve = failing
    x, batch = vessel(policy, 1, heat=doubled)
    recovering = np.equal(policy.modes, "recover")
    assert recovering.any() and np.abs(batch.u[recovering] - [0, 40]).max() < 1e-6
    assert batch.u[policy.modes.index("recover") :, 0].max() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_an_inverse_response_is_overcome_or_reported(seed):
    process = gl.Process(["slow", "fast", "level"], {"valve": (0, 20)}, 60.0, 60)

    def rhs(x, u):
        slow, fast = (2 * u[0] - x[0]) / 12, (u[0] - x[1]) / 3
        return [slow, fast, slow - fast]

    plant = gl.Plant(rhs, [0, 0, 0], 60.0, 0.1, time_unit=60, substeps=2)
    case = gl.Case("level", plant, process, gl.Track("level", 10), lambda: gl.Schedule([7.0]))
    run = gl.learn(case, 6, seed).runs[-1]
    reported = any("horizon may be too short" in words for _, words in run.warnings)
    assert reported or np.abs(run.x[-20:, 2] - 10).max() < 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_new_limit_acts_on_the_next_controller(seed):
    learner = copy.copy(trained(seed))
    learner.process = replace(VESSEL, limits=[gl.Limit("T", 55, 62)])
    assert vessel(Watched(learner.controller()), 5)[0][:, 2].max() < 62.5
    assert trained(seed).process is VESSEL and trained(seed).model.process is VESSEL


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": ["B", "A", "T"]}, "same states"),
        ({"inputs": {"feed": (0, 4)}}, "same inputs"),
        ({"lab": ["B"]}, "same measured"),
        ({"dt": 30.0}, "same dt"),
    ],
)
def test_a_process_of_another_plant_is_refused(change, message):
    learner = copy.copy(trained(0))
    with pytest.raises(ValueError, match=message):
        learner.process = replace(VESSEL, **change)
    assert learner.process is VESSEL


@pytest.mark.parametrize("adapt", [True, False])
def test_what_a_prior_model_raises_is_quoted_and_the_batch_goes_on(adapt):
    broken = []

    def prior(x, u):
        if broken:
            raise KeyError("no such table")
        return x + [u[0] - 0.2 * x[0], 0.2 * x[0], 0]

    learner = gl.Learner(VESSEL, gl.Maximize("B"), recipe=gl.Recipe(adapt=adapt), prior=prior)
    learner.tell(trained(0).batches[0])
    broken.append(True)
    policy = Watched(learner.controller())
    x, batch = vessel(policy, 0)
    assert all("prior model raised KeyError: 'no such table'" in policy.said[k] for k in range(40))
    assert x[:, 2].max() < 65
    with pytest.raises(ValueError, match="it raised KeyError: 'no such table'"):
        learner.tell(batch)
    assert len(learner.batches) == 1


def test_a_pickled_controller_goes_on_as_the_original():
    controller, y = trained(0).controller(), healthy(0)[1].y
    controller(y[0])
    twin = pickle.loads(pickle.dumps(controller))
    np.testing.assert_allclose([twin(r) for r in y[1:6]], [controller(r) for r in y[1:6]], 1e-6)


def test_the_warning_on_a_budget_says_that_it_is_a_running_total():
    learner = copy.copy(trained(0))
    learner.process = replace(VESSEL, limits=[*VESSEL.limits, gl.Limit("Tc", upper=120)])
    policy = Watched(learner.controller())
    _, batch = vessel(policy, 0)
    assert "running total" in policy.said[10] and "each_sample=True" in policy.said[10]
    with pytest.warns(UserWarning, match="limit on Tc by .* running total"):
        learner.tell(batch)


@pytest.mark.parametrize("rates", [{}, {"feed": 1.0}])
@pytest.mark.parametrize("heat", [lambda k: 2.0, doubled], ids=["healthy", "doubled"])
def test_a_feed_that_must_stay_shut_does(rates, heat):
    most = np.where((np.arange(40) >= 15) & (np.arange(40) < 25), 0.0, 4.0)
    limits = [*VESSEL.limits, gl.Limit("feed", upper=most, each_sample=True)]
    learner = copy.copy(trained(0))
    learner.process = replace(VESSEL, limits=limits, rates=rates)
    _, batch = vessel(Watched(learner.controller()), 0, heat=heat)
    assert batch.u[15:25, 0].max() < 1e-5 and batch.u[:15, 0].max() > 1
    assert np.abs(np.diff(batch.u[:, 0])).max() <= rates.get("feed", 4) + 1e-5
