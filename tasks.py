"""Build, test or open the book, on a machine that has only Python.

The first run makes a virtual environment in .venv and installs requirements.txt into it. To use
an environment that you have prepared yourself, set GPMLMPC_PYTHON to its interpreter.
"""

# This file keeps to the syntax of Python 3.6, so that an old Python gets as far as the message.
import argparse
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11, 5)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BUILD = ROOT / "_build"


def run(python, *arguments):
    """Run `python` in the project's folder, and stop with its status if it fails."""
    print("+ python", *arguments, flush=True)
    environment = dict(
        os.environ,
        PATH=os.pathsep.join([str(Path(python).parent), os.environ.get("PATH", "")]),
        JUPYTER_PREFER_ENV_PATH="1",  # this environment's kernel, not one that the user installed
        PIP_DISABLE_PIP_VERSION_CHECK="1",
        # Our matrices are small: more threads only slow them, and we run a process a core.
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
        MKL_NUM_THREADS="1",
    )
    status = subprocess.call([str(python), *arguments], cwd=str(ROOT), env=environment)
    if status:
        sys.exit(status)


def prepare():
    """The interpreter of an environment that holds the requirements and the package."""
    chosen = os.environ.get("GPMLMPC_PYTHON")
    if chosen:
        found = shutil.which(chosen)
        if not found:
            sys.exit(f"GPMLMPC_PYTHON must name a Python interpreter; found {chosen!r}.")
        return os.path.abspath(found)
    python = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = VENV / "installed.sha256"
    recipe = (ROOT / "requirements.txt").read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return python
    run(sys.executable, "-m", "venv", str(VENV))
    run(python, "-m", "pip", "install", "--requirement", "requirements.txt", "--editable", ".")
    # Otherwise the first chapter to run would print "building the font cache".
    run(python, "-c", "import matplotlib.font_manager")
    stamp.write_text(wanted)
    return python


def book(python):
    """execute the chapters that have changed, and build the site"""
    jupyter_book = "from jupyter_book.cli.main import main; main()"
    run(python, "-c", jupyter_book, "build", ".", "--warningiserror", "--keep-going", "--quiet")
    run(python, "-m", "tools.book.pages")
    print("Open the book at", (BUILD / "html" / "index.html").as_uri())


def test(python):
    """run ruff, mypy, pytest, nbval on every notebook, and the browser tests"""
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    run(python, "-m", "mypy")
    pytest = ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4"]
    # The plugin keeps what nbval executes, so the build below need not execute it again.
    nbval = ["--nbval-lax", "--nbval-current-env", "-p", "tools.book.nbval_plugin"]
    run(python, *pytest, "--dist=loadfile", *nbval, "-m", "not site", "book", "tests")
    book(python)
    run(python, *pytest, "-m", "site")


def lab(python):
    """open the chapters in JupyterLab"""
    run(python, "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/book/index.ipynb")


def course(python):
    """build the book, then the teaching material in course/"""
    book(python)
    run(python, "-m", "tools.course", str(BUILD / "executed"), "course")


def main():
    if sys.version_info < OLDEST_PYTHON:
        needed, found = (".".join(map(str, v[:3])) for v in (OLDEST_PYTHON, sys.version_info))
        sys.exit(f"This book needs Python {needed} or newer, and this is Python {found}.")
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="task", required=True)
    for task in (book, test, lab, course):
        commands.add_parser(task.__name__, help=task.__doc__).set_defaults(run=task)
    arguments = parser.parse_args()
    try:
        arguments.run(prepare())
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
