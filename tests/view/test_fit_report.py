from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import gpmlmpc_lite as gl
from gpmlmpc_lite.view.fit_report import write_fit_report
from gpmlmpc_lite.view.validation_plots import forecast_errors, forecasts


def test_the_table_of_errors_names_a_batch_without_the_shared_folder(tmp_path):
    rng = np.random.default_rng(0)
    for name in ("run_1.csv", "run_2.csv"):
        u = rng.uniform(size=25)
        x = np.convolve(u, [0, 1, 0.5])[:25] + rng.normal(0, 0.01, 25)
        rows = np.column_stack([np.arange(25), x, u])
        np.savetxt(tmp_path / name, rows, "%.4f", ",", header="t,x,u", comments="")
    logs = gl.read_batches(tmp_path, ["x"], ["u"], "t")
    write_fit_report(logs, gl.validate(logs.process(), logs), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<td>run_1.csv</td>" in page and f"<td>{tmp_path / 'run_1.csv'}</td>" in page


@pytest.mark.slow
def test_the_worst_forecast_is_plotted_and_long_times_are_in_hours(tmp_path):
    rng = np.random.default_rng(0)
    frames = [
        pd.DataFrame({"t (min)": 10 * np.arange(60), "x": np.roll(u, 1), "u": u})
        for u in rng.uniform(size=(2, 60))
    ]
    logs = gl.read_batches(frames, ["x"], ["u"], "t")
    result = gl.validate(logs.process(), logs, horizon=2, recipe=gl.Recipe(inducing=5, memory=()))
    mean = result.mean.copy()
    mean[(result.origins == (1, 51)).all(axis=1)] = 99
    result = replace(result, mean=mean)
    write_fit_report(logs, result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "along DataFrame 2. The dashed one, from 8.5 h" in page and "<td>20 min</td>" in page
    (ax,) = forecasts(result, 1).axes
    (dashed,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert (dashed.get_xdata()[0], dashed.get_ydata()[-1]) == (8.5, 99)
    assert ax.get_xlabel().endswith("(h)")
    assert forecast_errors(result).axes[0].get_xlabel().endswith("(min)")
    pyplot.close("all")


@pytest.mark.slow
def test_the_report_shows_units_inputs_the_whole_batch_and_a_forecast_of_full_length(tmp_path):
    rng = np.random.default_rng(0)
    frames = [
        pd.DataFrame({"t (s)": np.arange(100), "mass (g)": np.roll(u, 1), "u [<b>$]": u, "d": u**2})
        for u in rng.uniform(size=(2, 100))
    ]
    logs = gl.read_batches(frames, ["mass"], ["u"], "t", disturbances=["d"])
    result = gl.validate(logs.process(), logs, horizon=4, recipe=gl.Recipe(inducing=5, memory=()))
    full, cut = ((result.origins == start).all(axis=1) for start in [(1, 10), (0, 97)])
    mean = result.mean.copy()
    mean[full], mean[cut] = 9, 99
    result = replace(result, mean=mean)
    assert cut.any() and full[result.worst()]
    write_fit_report(logs, result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "along DataFrame 2. The dashed one, from 10 s" in page
    assert page.count("<td>mass (g)</td>") == 4 and "<td>u (&lt;b&gt;$)</td>" in page
    state, *drive = forecasts(result, 1, record=logs[1]).axes
    np.testing.assert_array_equal(state.lines[0].get_ydata(), logs[1].y.ravel())
    for ax, values in zip(drive, (logs[1].u, logs[1].d), strict=True):
        np.testing.assert_array_equal(ax.patches[0].get_data().values, values.ravel())
    errors = forecast_errors(result).axes[0]
    assert (errors.get_yscale(), errors.get_ylabel()) == ("log", "RMSE (g),\nlog scale")
