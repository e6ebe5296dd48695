import json
import re
from pathlib import Path

import pytest

from gpmlmpc_lite.cli import main
from gpmlmpc_lite.teaching import capstone

BRIEF = (Path(__file__).parents[2] / "book" / "capstone.md").read_text(encoding="utf-8")
WITH_A_GP, WITH_A_PI = re.findall(r"```python\n(.*?)```", BRIEF, re.DOTALL)
ENTRY = """
class Entry:
    def tell(self, batch): pass
    def controller(self): return {}
def make_learner(process, goal): return Entry()
"""


@pytest.fixture
def score(tmp_path, capsys):
    def run(code, *options):
        (file := tmp_path / "my entry.py").write_text(code, encoding="utf-8")
        return main(["capstone", str(file), "--seed", "17", *options]), *capsys.readouterr()

    return run


@pytest.mark.slow
def test_an_entry_is_scored_beside_the_references(score, monkeypatch):
    monkeypatch.setattr(capstone, "BUDGET", 1)
    status, out, _ = score(WITH_A_GP, "--json")
    scores = {name: row["score"] for name, row in json.loads(out)["controllers"].items()}
    assert status == 0 and list(scores) == ["yours", "PI", "default learner", "full-model NMPC"]
    assert scores["full-model NMPC"] > 2 * scores["PI"] > 0
    assert min(scores["yours"], scores["default learner"]) > 0


@pytest.mark.slow
def test_the_capstone_can_be_set_on_a_gallery_plant(score, monkeypatch):
    monkeypatch.setattr(capstone, "BUDGET", 1)
    status, out, _ = score(WITH_A_GP, "--plant", "ray", "--json")
    scores = {name: row["score"] for name, row in json.loads(out)["controllers"].items()}
    assert status == 0 and json.loads(out)["plant"] == "ray"
    assert 0 < scores["first policy"] < scores["full-model NMPC"] < 1 and 0 < scores["yours"] < 1


@pytest.mark.slow
def test_alone_prints_six_batches_and_no_reference(score):
    status, out, _ = score(WITH_A_PI, "--alone")
    assert status == 0 and "yours" in out and "PI" not in out
    assert re.findall(r"^ +(\d) ", out, re.MULTILINE) == list("123456")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("", "must define make_learner"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(0)", "line 1: SystemExit"),
        (ENTRY.format("None"), "must return a function"),
        (ENTRY.format("lambda y: 1 / 0"), "line 4: ZeroDivisionError"),
        (ENTRY.format("lambda y: [1, 2]"), "shape (3,)"),
        (ENTRY.format("lambda y: [float('nan')] * 3"), "NaN"),
    ],
)
def test_a_faulty_entry_gets_one_sentence(score, code, words):
    status, out, err = score(code)
    assert (status, out) == (2, "") and words in err and "Traceback" not in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("absent.py --seed 1", "absent.py"), ("--seed -1", "seed"), ("--seed 1 --alone", "a file")],
)
def test_bad_arguments_are_named(arguments, words, capsys):
    assert main(["capstone", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
