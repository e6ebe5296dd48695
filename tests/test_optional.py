import subprocess
import sys

import numpy as np
import pytest

from gpmlmpc_lite.optional import available, require


def test_a_library_that_is_there_is_available_in_silence(capsys):
    assert available("scipy.linalg") is True
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name, command",
    [
        ("GPy", f"GPy numpy=={np.__version__} --prefer-binary"),
        ("bayes_opt", "bayesian-optimization"),
    ],
)
def test_a_missing_library_is_named_on_standard_output(name, command, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, name, None)
    assert available(name) is False
    out, err = capsys.readouterr()
    assert out.endswith(f"install it with: python -m pip install {command}\n") and err == ""


@pytest.mark.parametrize(
    "source, cause", [("raise ValueError('dtype size')", "dtype size"), ("import absent", "absent")]
)
def test_a_broken_library_is_not_called_missing(source, cause, tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=f"a fit needs .* does not load .*{cause}"):
        require("broken", "a fit")
    assert available("broken") is False


def test_in_ipython_the_command_is_one_that_a_cell_can_run():
    code = "from gpmlmpc_lite.optional import available; available('absent');"
    command = [sys.executable, "-m", "IPython", "--quick", "--HistoryManager.enabled=False"]
    printed = subprocess.check_output([*command, "-c", code], text=True)
    assert "install it with: %pip install absent" in printed
