"""A fair verdict on every batch."""

import copy
import warnings
from dataclasses import replace

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.outcomes import review
from gpmlmpc_lite.identification.noise import sensor_deviations
from gpmlmpc_lite.supervision.verdict import Judge
from tests.small_plants import SEEDS, VESSEL, Watched, healthy, tell_quietly, trained, vessel


def runaway(seed):
    return vessel(lambda k, y: [4.0, 62.0], seed)[1]


def until(batch, k):
    return gl.Batch(batch.y[: k + 1], batch.u[:k])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_noise_is_found_from_the_readings_alone(seed):
    found = sensor_deviations([batch.y for batch in trained(seed).batches] + [runaway(seed).y])
    assert found[2] == pytest.approx(0.1, rel=0.5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_violation_is_named_however_poor_the_model(seed):
    learner, batch = gl.Learner(VESSEL, gl.Maximize("B")), runaway(seed)
    # A model that knows nothing of these jolts errs by degrees, and the sensor does not.
    y = batch.y.copy()
    y[:, 2] = 60 + 8 * (np.arange(41) // 7 % 2) + np.random.default_rng(seed).normal(0, 0.1, 41)
    with pytest.warns(UserWarning, match=rf"violated the limit on T by {y[:, 2].max() - 65:.3g}"):
        learner.tell(gl.Batch(y, batch.u))
    (outcome,) = learner.outcomes
    assert (outcome.verdict, outcome.safe) == ("unsafe", False) and outcome.margin < -15


@pytest.mark.parametrize("steps", [8, 39, 40])
def test_a_batch_that_was_too_hot_shrinks_the_radius_however_early_it_was_stopped(steps):
    learner = copy.copy(trained(0))
    tell_quietly(learner, until(runaway(0), steps))
    before, after = learner.outcomes[-2:]
    assert after.verdict == "unsafe" and after.best == before.best
    assert after.next_radius == pytest.approx(0.6 * before.next_radius)


@pytest.mark.parametrize("fault", ["missing", "frozen"])
def test_a_batch_whose_limit_went_unobserved_never_becomes_the_centre(fault):
    learner, batch = copy.copy(trained(0)), runaway(0)
    y = batch.y.copy()
    y[2:, 2] = np.nan if fault == "missing" else y[1, 2]
    with pytest.warns(UserWarning) as said:
        learner.tell(gl.Batch(y, batch.u, gaps=True))
    assert any("do not show whether it kept the limit on T" in str(each.message) for each in said)
    before, after = learner.outcomes[-2:]
    assert after.achieved > learner.outcomes[before.best].achieved
    assert (after.verdict, after.safe, after.best) == ("unknown", False, before.best)
    assert after.next_radius == before.next_radius


def assayed(batch):
    assay = np.where(np.arange(len(batch.y)) == len(batch.u), batch.y[:, 1], np.nan)
    return gl.Batch(batch.y[:, [0, 2]], batch.u, lab={"B": assay})


def test_an_aborted_batch_does_not_replace_one_whose_assay_is_not_back():
    first, second = trained(0).batches[:2]
    learner = gl.Learner(replace(VESSEL, lab=["B"]), gl.Maximize("B", at="end"))
    aborted = assayed(gl.Batch(second.y[:11], second.u[:10]))
    tell_quietly(learner, replace(assayed(first), lab={}), aborted, assayed(second))
    assert [outcome.best for outcome in learner.outcomes] == [0, 0, 2]


def test_a_result_is_unknown_until_its_assay_is_back(tmp_path):
    first, second, third = map(assayed, trained(0).batches[:3])
    learner = gl.Learner(replace(VESSEL, lab=["B"]), gl.Maximize("B", at="end"))
    learner.tell(first, second)
    with pytest.warns(UserWarning, match="batch 2 do not show its result.*amend"):
        learner.tell(replace(third, lab={}))
    before, waiting = learner.outcomes[1:]
    assert np.isnan(waiting.achieved) and waiting.verdict == "safe"
    assert (waiting.best, waiting.next_radius) == (1, before.next_radius)

    learner.save(tmp_path / "saved")
    learner = gl.Learner.load(tmp_path / "saved")
    learner.amend(-1, third)
    assert (learner.outcomes[2].best, learner.outcomes[2].achieved) == (2, third.lab["B"][-1])
    assert learner.outcomes[2].predicted == waiting.predicted and len(learner.batches) == 3
    with pytest.raises(ValueError, match="one of the 3 batches; found 3"):
        learner.amend(3, third)


def consecutive(start):
    def rhs(x, u):
        made, lost = 0.03 * np.exp((x[2] - 50) / 15) * x[0], 0.004 * np.exp((x[2] - 50) / 12) * x[1]
        return [-made, made - lost, 0.25 * (u[0] - x[2]) + 40 * made]

    process = gl.Process(["A", "B", "T"], {"jacket": (20, 90)}, 60.0, 30, [gl.Limit("T", upper=65)])
    plant = gl.Plant(rhs, [*start, 40.0], 60.0, [0.003, 0.003, 0.1], time_unit=60, substeps=4)
    return gl.Case("pot", plant, process, gl.Maximize("B", at="end"), lambda: gl.Schedule([40.0]))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("first", "later"), [((1, 0), (0.8, 0)), ((1, 0.4), (1, 0))])
def test_learning_goes_on_when_the_first_batch_had_a_better_start(seed, first, later):
    learner = gl.Learner(consecutive(first).process, consecutive(first).goal, seed)
    for b in range(7):
        run = gl.run_batch(
            consecutive(later if b else first), b and learner.controller() or None, seed, b
        )
        tell_quietly(learner, run.batch)
        assert run.x[:, 2].max() < 66.5
    assert learner.outcomes[-1].best > 0 and run.x[-1, 1] / later[0] > 0.65


@pytest.mark.parametrize("seed", range(2))
def test_of_batches_that_end_on_their_target_the_quicker_is_better(seed):
    process, lengths = replace(VESSEL, steps=70), []
    learner = gl.Learner(process, gl.Maximize("B"), seed)
    policy = gl.PI(
        process, gl.Track("T", 60), "Tc", kp=0.5, ki=0.002, nominal={"feed": 1, "Tc": 54}
    )
    for b in range(6):
        _, batch = vessel(Watched(policy), 100 * seed + b, steps=70)
        lengths.append(int(np.argmax(batch.y[:, 1] >= 60)))
        tell_quietly(learner, until(batch, lengths[-1]))
        policy = learner.controller()
    assert lengths[0] > 60 and lengths[-1] <= 25
    assert lengths[learner.outcomes[-1].best] == min(lengths)


def test_a_batch_that_was_cut_short_has_no_result_and_changes_nothing():
    learner = copy.copy(trained(0))
    tell_quietly(learner, until(healthy(0)[1], 10))
    before, after = learner.outcomes[-2:]
    assert np.isnan(after.achieved)
    assert (after.best, after.next_radius) == (before.best, before.next_radius)


@pytest.mark.parametrize("kept", [1, 3])
def test_after_a_withdrawal_the_outcomes_are_those_of_a_fresh_learner(kept):
    batches = trained(0).batches[: kept + 1]
    learner, at_once, in_turn = (gl.Learner(VESSEL, gl.Maximize("B")) for _ in range(3))
    for number, batch in enumerate(batches):
        for each in (learner, in_turn)[: 1 + bool(number)]:
            tell_quietly(each, batch)
    tell_quietly(at_once, *batches[1:])
    learner.withdraw(0)
    ours, *fresh = (
        [(o.best, o.next_radius, o.verdict) for o in each.outcomes]
        for each in (learner, at_once, in_turn)
    )
    assert fresh == [ours, ours] and ours[0][1] == 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_tell_says_when_promised_gains_keep_failing_to_come(seed):
    best = trained(seed).batches[trained(seed).outcomes[-1].best].u
    # More feed is ordered, but a valve is stuck and no more arrives. The model is not refitted in
    # between, or it would soon learn to promise nothing.
    arrived = [vessel(lambda k, y: best[k] * [0.999, 1], b)[1] for b in range(3)]
    batches, said = [gl.Batch(batch.y, best * [1.04, 1]) for batch in arrived], []
    for count in (2, 3):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            copy.copy(trained(seed)).tell(*batches[:count])
        said.append(any("no gain" in str(each.message) for each in caught))
    assert said == [False, True]


def made_up(*trials):
    """Outcomes of batches that are each given as (feed, product, temperature)."""
    noise = np.random.default_rng(0).normal(0, 0.1, (41, 3))
    noise[[0, -1]] = 0
    batches = [
        gl.Batch(
            np.c_[np.ones(41), np.linspace(0, product, 41), np.r_[60, np.full(40, T)]] + noise,
            np.tile([feed, 55.0], (40, 1)),
        )
        for feed, product, T in trials
    ]
    judge = Judge(trained(0).model, [gl.Maximize("B")], batches)
    return review(judge, [np.empty((0, 3))] * len(trials), 0.5)


@pytest.mark.parametrize(
    ("second", "radius", "best"),
    [
        ((1.5, 15, 60), 1.0, 1),  # clearly better
        ((1.05, 15, 60), 0.5, 1),  # well inside the region
        ((1.5, 10.1, 60), 0.5, 1),  # within the noise
        ((1.5, 8, 60), 0.3, 0),  # worse
        ((1.5, 15, 67), 0.3, 0),  # better, but too hot
    ],
)
def test_the_radius_follows_the_result(second, radius, best):
    outcome = made_up((1.0, 10, 60), second)[1]
    assert (outcome.radius, outcome.next_radius, outcome.best) == (0.5, radius, best)
    assert outcome.achieved == second[1]


def test_until_a_batch_is_safe_the_nearest_to_safe_is_best():
    outcomes = made_up((1, 10, 70), (0.8, 8, 67), (1, 20, 69), (0.5, 5, 64))
    assert [each.best for each in outcomes] == [0, 1, 1, 3]
    assert [each.safe for each in outcomes] == [False, False, False, True]
