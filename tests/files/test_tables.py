import csv
import json

import numpy as np
import pytest

from gpmlmpc_lite.files.tables import plain, write_table


def read(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tA", "\rA"])
def test_formulas_stay_text_in_cells_and_headers(tmp_path, text):
    write_table(tmp_path / "t.csv", [{text: text}])
    assert read(tmp_path / "t.csv") == [["'" + text]] * 2


def test_numbers_gaps_and_awkward_text_survive(tmp_path):
    rows = [{"a": np.float64(-0.1) / 3, "b": 'x, "y"\n°C'}, {"a": np.nan, "c": np.int64(-2)}]
    write_table(tmp_path / "t.csv", rows)
    assert read(tmp_path / "t.csv") == [
        ["a", "b", "c"],
        [repr(-0.1 / 3), 'x, "y"\n°C', ""],
        ["", "", "-2"],
    ]
    write_table(tmp_path / "t.csv", rows, digits=2)
    assert read(tmp_path / "t.csv")[1][0] == "-0.033"


def test_plain_gives_strict_json():
    value = {"a": np.array([1.0, np.nan]), "b": (np.int64(2), np.inf, np.True_)}
    assert json.dumps(plain(value)) == '{"a": [1.0, null], "b": [2, null, true]}'
