import ast
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

import tasks

PYPROJECT = tomllib.loads((tasks.ROOT / "pyproject.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("version", ["3.9.2", "3.11.4", "3.11.5", "3.14.9", "3.15.0"])
def test_a_python_that_pip_would_refuse_gets_one_sentence_at_once(monkeypatch, version):
    ast.parse((tasks.ROOT / "tasks.py").read_text(encoding="utf-8"), feature_version=(3, 6))
    monkeypatch.delenv("GPMLMPC_PYTHON", raising=False)
    monkeypatch.setattr(sys, "argv", ["tasks.py", "book"])
    monkeypatch.setattr(tasks, "prepare", lambda: sys.exit("accepted"))
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "version_info", (*map(int, version.split(".")), "final", 0))
        tasks.main()
    refusal = f"This book needs Python 3.11.5 to 3.14, and this is Python {version}."
    allowed = version in SpecifierSet(PYPROJECT["project"]["requires-python"])
    assert stop.value.code == ("accepted" if allowed else refusal)


def test_windows_on_arm_gets_one_sentence_unless_its_environment_is_prepared(monkeypatch):
    monkeypatch.setattr(tasks.sysconfig, "get_platform", lambda: "win-arm64")
    monkeypatch.setattr(sys, "argv", ["tasks.py", "book"])
    monkeypatch.setenv("GPMLMPC_PYTHON", sys.executable)
    tasks.check_python()
    monkeypatch.delenv("GPMLMPC_PYTHON")
    with pytest.raises(SystemExit, match="x86-64 build of Python"):
        tasks.check_python()


@pytest.mark.parametrize(
    "words, last",
    [
        ("quick", "-m not slow and not site tests"),
        ("newest", "-m not site --ignore"),
        ("newest --quick", "-m not slow and not site --ignore"),
        ("rounding own bits1 --only a b", "tools.rounding own bits1 --workers=auto --only a b"),
    ],
)
def test_a_task_passes_on_what_it_is_asked(machine, monkeypatch, words, last):
    monkeypatch.setattr(sys, "argv", ["tasks.py", *words.split()])
    tasks.main()
    assert last in " ".join(machine[-1])
    assert (["-m", "mypy"] in machine) == (words == "quick")


@pytest.mark.slow
def test_pytest_leaves_out_the_notebooks_that_a_build_writes(tmp_path):
    pytest.importorskip("nbval")
    shutil.copy(tasks.ROOT / "pyproject.toml", tmp_path)
    for folder in ("book", "_build/executed", "course/student", "tests/tools/course"):
        (tmp_path / folder).mkdir(parents=True)
        shutil.copy(tasks.ROOT / "book/index.ipynb", tmp_path / folder)
    command = [sys.executable, "-m", "pytest", "--nbval", "--collect-only", "-q", "."]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    folders = {line.partition("/index.ipynb")[0] for line in lines if "::Cell" in line}
    assert folders == {"book", "tests/tools/course"}


def test_a_prepared_environment_is_used_as_it_is(monkeypatch):
    monkeypatch.setenv("GPMLMPC_PYTHON", sys.executable)
    assert tasks.prepare() == os.path.abspath(sys.executable)
    monkeypatch.setenv("GPMLMPC_PYTHON", "no-such-python")
    with pytest.raises(SystemExit, match="found 'no-such-python'"):
        tasks.prepare()


def test_a_failed_step_ends_the_task_with_its_status():
    with pytest.raises(SystemExit) as stop:
        tasks.run(sys.executable, "-c", "raise SystemExit(3)")
    assert stop.value.code == 3


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A record of the commands that `prepare` would run, on a machine that has no GPy."""
    commands = []

    def call(python, *arguments):
        commands.append([str(each) for each in arguments])
        tasks.interpreter(tmp_path).parent.mkdir(exist_ok=True)
        tasks.interpreter(tmp_path).touch()
        return int("--only-binary=gpy" in arguments)

    monkeypatch.delenv("GPMLMPC_PYTHON", raising=False)
    monkeypatch.setattr(tasks, "VENV", tmp_path)
    monkeypatch.setattr(tasks, "call", call)
    monkeypatch.setattr(tasks, "has_gpy", lambda python: False)
    return commands


def test_where_gpy_has_no_wheel_the_task_goes_on_and_says_so_each_time(machine, tmp_path, capsys):
    assert tasks.prepare() == tasks.interpreter(tmp_path)
    assert "Going on without GPy" in capsys.readouterr().out
    pinned, gpy = (command for command in machine if "pip" in command)
    required = Path(pinned[pinned.index("--requirement") + 1]).read_text(encoding="utf-8")
    assert "\nnumpy==" in required and "\ngpy==" not in required
    assert "--only-binary=gpy" in gpy

    machine.clear()
    tasks.prepare()
    assert machine == [] and "Going on without GPy" in capsys.readouterr().out


def test_gpy_is_looked_for_in_the_environment():
    assert tasks.has_gpy(sys.executable) == bool(find_spec("GPy"))
