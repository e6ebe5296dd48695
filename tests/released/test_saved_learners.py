"""Learners that release 0.2 saved, with what they answered then. Never rewrite one."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.control.trust_region import input_sizes

SAVED = sorted(Path(__file__).parent.glob("learners_*/*.zip"))


@pytest.fixture(params=SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def saved(request):
    recorded = json.loads(request.param.with_suffix(".json").read_text(encoding="utf-8"))
    return gl.Learner.load(request.param), recorded


def test_it_opens_whole_and_its_mean_predicts_as_it_did(saved):
    learner, recorded = saved
    recipe = json.loads(json.dumps(asdict(learner.recipe)))
    assert recorded["recipe"].items() <= recipe.items()
    assert len(learner.batches) == recorded["batches"]
    assert learner.outcomes[-1].best == recorded["best"]
    y, u = np.array(recorded["y"]), np.array(recorded["answers"])
    for start, name in ((0, "mean"), (5, "mean_from_sample_5")):
        mean, _ = learner.predict(y[start], u[start:], u_past=u[:start])
        np.testing.assert_allclose(mean, recorded[name], rtol=1e-6, atol=1e-8)


def test_its_controller_answers_as_it_did_or_within_the_same_trust_region(saved):
    """The paper's recipe keeps its method. The default may plan otherwise around the same batch."""
    learner, recorded = saved
    controller, u = learner.controller(), np.array(recorded["answers"])
    answers = [controller(y, applied=u[k - 1] if k else None) for k, y in enumerate(recorded["y"])]
    assert controller.failures == 0
    gaps, span = np.abs(answers - u).mean(axis=0), np.ptp(learner.process.bounds, axis=0)
    if learner.recipe.trust_region is None:
        assert (gaps < 0.02 * span).all()
    else:
        outcome = learner.outcomes[-1]
        sizes = input_sizes(learner.process, learner.batches[outcome.best].u)
        assert (gaps < outcome.next_radius * sizes).all()
