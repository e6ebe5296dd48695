"""The package as users install it. Its dependencies come from the environment of the tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", *arguments, *offline], check=True)


def as_wheel(source):
    pip("wheel", source, "--wheel-dir", source.parent)
    return next(source.parent.glob("*.whl"))


def as_repository(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run([*git, *command], cwd=source, check=True)
    return f"git+{source.as_uri()}"


def files(folder):
    found = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


@pytest.mark.parametrize("distribute", [as_wheel, as_repository])
@pytest.mark.slow
def test_the_installed_command_learns_outside_the_checkout(distribute, tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT / "gpmlmpc_lite", source / "gpmlmpc_lite")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip("install", distribute(source), "--target", target)
    assert files(target / "gpmlmpc_lite") == files(ROOT / "gpmlmpc_lite")

    command = [next(target.glob("*/gpmlmpc*")), "learn", "reactor", "--batches=1", "--out=run"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(target)}, check=True)
    assert len((tmp_path / "run/summary.csv").read_text(encoding="utf-8").splitlines()) == 3
    assert "<img" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
