import numpy as np

import gpmlmpc_lite as gl
from gpmlmpc_lite.view.fit_report import write_fit_report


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
