import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import gpmlmpc_lite as gl

DATA = Path(__file__).parent / "data"


def test_a_loaded_learner_goes_on_exactly_as_the_original(vessel, tmp_path):
    original = vessel(rates={"feed": 1}, units={"T": "°C"}).learner(1, memory=(2,))
    original.save(tmp_path / "saved")
    loaded = gl.Learner.load(tmp_path / "saved")
    assert (loaded.process, loaded.goal) == (original.process, original.goal)
    assert loaded.recipe == original.recipe
    for seed in (5, 6):
        first, second = (vessel().run(one.controller(), seed)[1] for one in (original, loaded))
        np.testing.assert_array_equal(first.u, second.u)
        original.tell(first), loaded.tell(second)


def test_a_learner_without_data_is_saved_too(vessel, tmp_path):
    goal = gl.Track({"A": 1, "B": 2}, np.arange(26), at="end")
    gl.Learner(vessel().process, goal, 3, "paper").save(tmp_path / "saved")
    loaded = gl.Learner.load(tmp_path / "saved")
    assert (loaded.goal, loaded.seed, loaded.recipe) == (goal, 3, gl.Recipe.named("paper"))


def test_a_prior_model_must_be_given_again(vessel, tmp_path):
    vessel().learner(prior=vessel.step).save(tmp_path / "saved")
    with pytest.raises(ValueError, match="saved with a prior model"):
        gl.Learner.load(tmp_path / "saved")
    assert gl.Learner.load(tmp_path / "saved", prior=vessel.step).model.nominal.prior


def test_format_1_opens_whole():
    """Never write this file again: every later release must open it as it is."""
    learner = gl.Learner.load(DATA / "format_1.zip")
    expected = json.loads((DATA / "format_1.json").read_text())
    assert (learner.process.lab, learner.process.disturbances) == (("B",), ("ambient",))
    assert (learner.seed, learner.recipe.confidence, len(learner.batches)) == (7, 0.9, 2)
    assert (learner.recipe.opening, learner.recipe.shortfall) == (0, None)
    assert np.isnan(learner.batches[1].y[3, 0]) and "B" in learner.batches[0].lab
    mean, variance = learner.predict([0, 60], [[1, 55]] * 3, d=[[20]] * 3, method="taylor")
    np.testing.assert_allclose(mean, expected["mean"], rtol=1e-6)
    np.testing.assert_allclose(variance, expected["variance"], rtol=1e-4)
    policy = learner.controller()
    policy([0, 60], [20])
    assert policy.last.success
    learner.tell(learner.batches[0])


def test_a_damaged_file_is_refused_or_read_right(tmp_path):
    content, rng = (DATA / "format_1.zip").read_bytes(), np.random.default_rng(0)
    weights, refused = gl.Learner.load(DATA / "format_1.zip").model.gps.weights, 0
    spoiled = [b"", b"text", content[: len(content) // 2]]
    for at in rng.integers(len(content), size=150):
        spoiled.append(content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :])
    for variant in spoiled:
        (tmp_path / "saved").write_bytes(variant)
        try:
            learner = gl.Learner.load(tmp_path / "saved")
        except ValueError as error:
            refused += 1
            assert "damaged" in str(error)
        else:
            np.testing.assert_array_equal(learner.model.gps.weights, weights)
            assert learner.batches[0].d is not None
    assert refused > 100


def test_a_newer_file_says_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "saved", "w") as archive:
        archive.writestr("learner.json", '{"format": "gpmlmpc_lite learner", "version": 99}')
    with pytest.raises(ValueError, match="newer release.*99"):
        gl.Learner.load(tmp_path / "saved")


def test_format_1_keeps_the_method_that_it_was_saved_with():
    recipe = gl.Learner.load(DATA / "format_1.zip").recipe
    assert (recipe.trust_region, recipe.calm, recipe.reach, recipe.iterations) == (None, 0, 0.25, 2)
    assert not (recipe.correction or recipe.supervise or recipe.depletion or recipe.find_delays)


def test_format_2_opens_whole():
    """Never write this file again: every later release must open it as it is."""
    learner = gl.Learner.load(DATA / "format_2.zip")
    expected = json.loads((DATA / "format_2.json").read_text())
    assert learner.delays == {"feed": 90.0} and len(learner.process.limits[0].upper) == 21
    assert [goal.weight for goal in learner.goal] == [1, 0.1]
    assert [(each.batch, each.sample) for each in learner.set_aside] == [(1, 6)]
    assert learner.outcomes[2].predicted == pytest.approx(expected["predicted"])
    mean, variance = learner.predict([5, 0], [[0.2]] * 12, u_past=np.empty((0, 1)), method="taylor")
    np.testing.assert_allclose(mean, expected["mean"], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(variance, expected["variance"], rtol=1e-4, atol=1e-12)
    policy = learner.controller()
    policy([5, 0])
    assert policy.last.success
