"""Batches, gaps, jitter and resampling."""

import numpy as np
import pandas as pd
import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.files.logs.result import complete_transitions


def ramp(times, **more):
    times = np.asarray(times, dtype=float)
    return pd.DataFrame({"t": times, "y": 2 * times, "u": times} | more)


def read(frames, **options):
    return gl.read_batches(frames, ["y"], ["u"], "t", **options)


def dropped(batch):
    return np.flatnonzero(~complete_transitions(batch)).tolist()


def test_a_gap_or_an_empty_cell_drops_just_what_touches_it():
    frame = ramp(range(20), d=1.0, other=np.nan)
    frame.loc[3, "y"] = frame.loc[7, "u"] = frame.loc[9, "d"] = np.nan
    logs = read(frame.drop([13, 14]), disturbances=["d"])
    assert dropped(logs[0]) == [2, 3, 7, 9, 12, 13, 14]
    assert (logs.transitions, logs.dropped, logs[0].y[15, 0]) == (12, 7, 30)
    assert "12 transitions, and 7 dropped" in str(logs)


def test_no_transition_spans_two_batches():
    running = read(ramp(range(7), run=list("bbbbaaa")), batch="run")
    assert [batch.y.ravel().tolist() for batch in running] == [[0, 2, 4, 6], [8, 10, 12]]
    assert running.names == ("DataFrame, batch b", "DataFrame, batch a")
    side_by_side = read(ramp([0, 0, 1, 1, 2], run=[1, 2, 1, 2, 1]), batch="run")
    assert [len(batch.u) for batch in side_by_side] == [2, 1]


def test_a_word_for_a_missing_value_names_no_batch():
    with pytest.warns(UserWarning, match="left out 2 row.* no batch"):
        logs = read(ramp(range(5), run=["NaN", "NaN", "a", "a", "a"]), batch="run")
    assert logs.names == ("DataFrame, batch a",)


def test_a_batch_that_is_given_twice_is_pointed_out():
    with pytest.warns(UserWarning, match="DataFrame 3 holds the same values as DataFrame 1"):
        logs = read([ramp(range(20)), ramp(range(1, 21)), ramp(range(20))])
    assert (len(logs), len(logs.notes)) == (3, 1)


def test_a_batch_without_a_transition_is_left_out_aloud():
    with pytest.warns(UserWarning, match="DataFrame 2 has fewer than two rows"):
        assert len(read([ramp(range(4)), ramp([0])])) == 1


@pytest.mark.parametrize("dt", [0.1, 1.0, 7.5, 3600.0])
@pytest.mark.parametrize("jitter", [0.0, 0.02, 0.15])
def test_jitter_costs_no_transition(dt, jitter):
    times = dt * (np.arange(300) + np.random.default_rng(0).uniform(-jitter, jitter, 300))
    logs = read(ramp(np.delete(times, 100)))
    assert (logs.dt, dropped(logs[0]), len(logs[0].u)) == (dt, [99, 100], 299)


def test_a_very_long_gap_takes_little_memory():
    (batch,) = read(ramp([0, 1, 2, 3, 1e9, 1e9 + 1]))
    assert (len(batch.u), complete_transitions(batch).sum()) == (1004, 4)


def test_two_sample_times_need_dt():
    frames = [ramp(range(41)), ramp(range(0, 41, 2))]
    with pytest.raises(ValueError, match="DataFrame 2, row 1: samples are 2 s apart here and 1 s"):
        read(frames)
    first, second = read(frames, dt=4)
    np.testing.assert_allclose(first.y, second.y)


def test_resampling_samples_states_and_averages_inputs():
    (batch,) = read(ramp(range(11)), dt=5)
    np.testing.assert_allclose(batch.y.ravel(), [0, 10, 20])
    np.testing.assert_allclose(batch.u.ravel(), [2, 7])
    (batch,) = read(ramp([0, 1, 1.2, 1.4, 3, 4.5]), dt=2)
    np.testing.assert_allclose(batch.y.ravel(), [0, 4, 8])
    np.testing.assert_allclose(batch.u.ravel(), [0.64, 2.2])


def test_resampling_does_not_bridge_a_gap():
    frame = ramp(range(41))
    frame.loc[30, "u"] = np.nan
    (batch,) = read(frame.drop(range(11, 16)), dt=2)
    assert dropped(batch) == [5, 6, 7, 15]


def test_resampling_finer_than_the_log_warns():
    with pytest.warns(UserWarning, match="easier to predict"):
        assert read(ramp([0, 2, 4]), dt=1)[0].u.ravel().tolist() == [0, 0, 2, 2]


def test_logs_with_gaps_teach_a_learner():
    rng = np.random.default_rng(0)
    u, y = rng.uniform(0, 1, 80), np.zeros(80)
    for k in range(79):
        y[k + 1] = 0.8 * y[k] + u[k]
    logs = read(pd.DataFrame({"t": np.arange(80), "y": y, "u": u}).drop(range(30, 40)))
    learner = gl.Learner(logs.process({"u": (0, 1)}), gl.Track("y", 2))
    learner.tell(*logs)
    assert learner.predict([2.0], [[0.5]])[0][1, 0] == pytest.approx(2.1, abs=0.02)
    with pytest.raises(ValueError, match="a name in bounds"):
        logs.process({"v": (0, 1)})
