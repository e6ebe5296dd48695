import ast
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tasks

PYPROJECT = tomllib.loads((tasks.ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_an_old_python_gets_one_sentence(monkeypatch):
    ast.parse((tasks.ROOT / "tasks.py").read_text(encoding="utf-8"), feature_version=(3, 6))
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "version_info", (3, 9, 2, "final", 0))
        tasks.main()
    oldest = PYPROJECT["project"]["requires-python"].removeprefix(">=")
    assert stop.value.code == f"This book needs Python {oldest} or newer, and this is Python 3.9.2."


def test_a_prepared_environment_is_used_as_it_is(monkeypatch):
    monkeypatch.setenv("GPMLMPC_PYTHON", sys.executable)
    assert tasks.prepare() == sys.executable
    monkeypatch.setenv("GPMLMPC_PYTHON", "no-such-python")
    with pytest.raises(SystemExit, match="found 'no-such-python'"):
        tasks.prepare()


def test_a_failed_step_ends_the_task_with_its_status():
    with pytest.raises(SystemExit) as stop:
        tasks.run(sys.executable, "-c", "raise SystemExit(3)")
    assert stop.value.code == 3


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (tasks.ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split()[0].split("==") for line in lines if not line.startswith("#"))
    project = PYPROJECT["project"]
    groups = [*project["optional-dependencies"].values(), PYPROJECT["dependency-groups"]["dev"]]
    for wanted in map(Requirement, sum(groups, project["dependencies"])):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    assert pins["jupyter-book"].startswith("1.")
