import warnings

import pytest

from gpmlmpc_lite import cli
from gpmlmpc_lite.cli import learn
from gpmlmpc_lite.cli.output import Output


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "command; see gpmlmpc --help"),
        ("lern", "learn"),
        ("learn kettle", "'reactor'"),
        ("learn no_such_module:case", "no_such_module"),
        ("learn --goal cheap", "'economic', 'tracking'"),
        ("learn --batches -1", "--batches"),
        ("learn --seed x", "--seed"),
        ("learn --out my_tank.py", "--out must be a folder"),
        ("study", "--out"),
        ("gallery --plants reactor", "'ray', 'diketene'"),
        ("gallery --plants ray,ray", "'ray' twice"),
        ("gallery --jobs 0", "--jobs"),
        ("gallery --batches -1", "--batches"),
        ("study --out new --seeds 0", "--seeds"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(users_tank, capsys, arguments, cause):
    assert cli.main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and len(err.splitlines()) == 1 and cause in err


def test_only_the_result_reaches_standard_output(monkeypatch, capsys):
    def run(arguments):
        print("chatter")
        warnings.warn("take\ncare", stacklevel=1)
        return Output({"value": float("nan")}, "text")

    monkeypatch.setattr(learn, "run", run)
    with warnings.catch_warnings(action="always"):
        assert cli.main(["learn", "--json"]) == 0
    assert capsys.readouterr() == ('{"value": null}\n', "chatter\ngpmlmpc: warning: take care\n")
