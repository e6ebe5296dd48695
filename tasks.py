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
import sysconfig
from pathlib import Path

OLDEST_PYTHON, NEWEST_PYTHON = (3, 11, 5), (3, 14)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BUILD = ROOT / "_build"

PIP_INSTALL = ["-m", "pip", "install"]
PYTEST = ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4"]
# The plugin keeps what nbval executes, so that the build need not execute it again.
NBVAL = ["--dist=loadfile", "--nbval-lax", "--nbval-current-env", "-p", "tools.book.nbval_plugin"]
FAST = "not slow and not site"
PACKAGE_TESTS = ["--ignore=tests/book", "--ignore=tests/tools", "tests"]
# Otherwise the first chapter to run would print "building the font cache".
FONT_CACHE = "import matplotlib.font_manager"
COLAB_KERNEL = ["ipykernel==6.17.1", "jupyter-client==7.4.9"]
COLAB_CHAPTERS = ["book/01_gp_regression.ipynb", "book/09_learning_loop.ipynb"]
WITHOUT_GPY = (
    "Going on without GPy, which could not be installed from a wheel. The cells and tests that need"
    " it are skipped. With a C compiler you can add it: {python} -m pip install GPy"
)


def call(python, *arguments):
    """Run `python` in the project's folder, and return its status."""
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
    return wait(
        subprocess.Popen([str(python), *map(str, arguments)], cwd=str(ROOT), env=environment)
    )


def wait(child):
    """The child's status. Ctrl-C reaches the child too, and takes effect here once it has ended.

    `subprocess.call` would kill it. JupyterLab must live to ask, and then to interrupt its kernels,
    since that is what switches a lab kit's heaters off.
    """
    interrupted = False
    while child.returncode is None:
        try:
            child.wait()
        except KeyboardInterrupt:
            interrupted = True
    if interrupted:
        raise KeyboardInterrupt
    return child.returncode


def run(python, *arguments):
    """Like `call`, but stop with the status if it fails."""
    status = call(python, *arguments)
    if status:
        sys.exit(status)


def interpreter(environment):
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def declared():
    """The requirements in pyproject.toml: "package", each extra and each group, by name."""
    import tomllib

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    lists = {"package": project["dependencies"], **project["optional-dependencies"]}
    for name, group in settings["dependency-groups"].items():
        lists[name] = [entry for entry in group if isinstance(entry, str)]
    return lists


def prepare():
    """The interpreter of an environment that holds the requirements and the package."""
    chosen = os.environ.get("GPMLMPC_PYTHON")
    if chosen:
        found = shutil.which(chosen)
        if not found:
            sys.exit(f"GPMLMPC_PYTHON must name a Python interpreter; found {chosen!r}.")
        return os.path.abspath(found)
    python, stamp = interpreter(VENV), VENV / "installed.sha256"
    recipe = (ROOT / "requirements.txt").read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        run(sys.executable, "-m", "venv", VENV)
        install(python)
        stamp.write_text(wanted)
    if not has_gpy(python):
        print(WITHOUT_GPY.format(python=python), flush=True)
    return python


def has_gpy(python):
    found = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('GPy'))"
    return subprocess.call([str(python), "-c", found]) == 0


def install(python):
    """Install the pinned versions and the package, and then GPy if it has a wheel."""
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    (gpy,) = (line for line in lines if line.startswith("gpy=="))
    others = VENV / "requirements.txt"
    others.write_text("\n".join(line for line in lines if line != gpy), encoding="utf-8")
    run(python, *PIP_INSTALL, "--requirement", others, "--editable", ".")
    # The pinned release has no wheel for most Macs, and an earlier one has for some of them.
    releases = [*declared()["gpy"], gpy.replace("==", "<=")]
    call(python, *PIP_INSTALL, "--only-binary=gpy", "--constraint", others, *releases)
    run(python, "-c", FONT_CACHE)


def fresh(name, *requirements):
    """The interpreter of a new environment with the package, its test tools and `requirements`."""
    environment = BUILD / "environments" / name
    python = interpreter(environment)
    run(sys.executable, "-m", "venv", "--clear", environment)
    options = ["--quiet", "--no-compile", "--prefer-binary"]
    run(python, *PIP_INSTALL, *options, *declared()["test"], *requirements, "--editable", ".")
    run(python, "-c", FONT_CACHE)
    return python


def book():
    """execute the chapters that have changed, and build the site"""
    build(prepare())


def build(python):
    jupyter_book = "from jupyter_book.cli.main import main; main()"
    run(python, "-c", jupyter_book, "build", ".", "--warningiserror", "--keep-going", "--quiet")
    run(python, "-m", "tools.book.pages")
    print("Open the book at", (BUILD / "html" / "index.html").as_uri())


def lab():
    """open the chapters in JupyterLab"""
    run(prepare(), "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/book/index.ipynb")


def course():
    """build the book, then the teaching material in course/"""
    python = prepare()
    build(python)
    run(python, "-m", "tools.course", BUILD / "executed", "course")


def lint(python):
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    run(python, "-m", "mypy")


def quick():
    """run ruff, mypy and the fast tests"""
    python = prepare()
    lint(python)
    run(python, *PYTEST, "--dist=loadfile", "-m", FAST, "tests")


def test():
    """run ruff, mypy, pytest, nbval on every notebook, and the browser tests"""
    python = prepare()
    lint(python)
    run(python, *PYTEST, *NBVAL, "-m", "not site", "book", "tests")
    build(python)
    run(python, *PYTEST, "-m", "site")


def rounding(settings, only, workers):
    """run the chapters and the learning loop's tests as other processors would round them"""
    paths = ["--only", *only] if only else []
    run(prepare(), "-m", "tools.rounding", *settings, f"--workers={workers}", *paths)


def package_tests(fast):
    return ["-m", FAST if fast else "not site", *PACKAGE_TESTS]


def oldest(fast):
    """test the package and two chapters with every dependency at its floor (Python 3.11 or 3.12)"""
    if sys.version_info >= (3, 13):
        sys.exit("The floors have no wheels for this Python; run this task with 3.11 or 3.12.")
    lists = declared()
    floors = [each.replace(">=", "==") for each in lists["package"] + lists["gpy"] + lists["dask"]]
    python = fresh("oldest", *floors, *COLAB_KERNEL)
    run(python, *PYTEST, *NBVAL, "--live-widgets", *COLAB_CHAPTERS, *package_tests(fast))


def newest(fast):
    """test the package with the newest releases that this Python can get, and without GPy"""
    run(fresh("newest", *declared()["dask"]), *PYTEST, *package_tests(fast))


def check_python():
    """Stop with one sentence where pip would start a compiler, or this file could not go on."""
    # With a prepared environment, this Python has only to run this file.
    installs = not os.environ.get("GPMLMPC_PYTHON") or "newest" in sys.argv or "oldest" in sys.argv
    if sys.version_info < OLDEST_PYTHON or (installs and sys.version_info[:2] > NEWEST_PYTHON):
        versions = (OLDEST_PYTHON, NEWEST_PYTHON, sys.version_info)
        first, last, found = (".".join(map(str, version[:3])) for version in versions)
        sys.exit(f"This book needs Python {first} to {last}, and this is Python {found}.")
    if installs and sysconfig.get_platform() in ("win-arm64", "win32"):
        sys.exit("This book needs the x86-64 build of Python on Windows, and this is another.")


def parser():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="task", required=True)
    for task in (book, lab, course, quick, test, rounding, oldest, newest):
        command = commands.add_parser(task.__name__, help=task.__doc__, description=task.__doc__)
        command.set_defaults(run=task)
        add = command.add_argument
        if task is rounding:
            add("settings", nargs="*", help="own, haswell, sandybridge, bits1 to bits3; or all six")
            add("--only", nargs="+", metavar="PATH", help="these chapters or tests alone")
            add("--workers", default="auto", help="processes; by default one a core, up to 4")
        if task in (oldest, newest):
            add("--quick", dest="fast", action="store_true", help="leave out the slow tests")
    return parser


def main():
    check_python()
    options = vars(parser().parse_args())
    del options["task"]
    try:
        options.pop("run")(**options)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
