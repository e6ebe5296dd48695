"""The package as one file that readers and students can install, since it is on no index."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from . import ROOT


def write_wheel(folder: Path) -> Path:
    """Build the wheel into `folder`, with no network, and return its path."""
    # From a copy, as setuptools leaves files behind, and would pack them again the next time.
    with TemporaryDirectory() as source:
        shutil.copytree(ROOT / "gpmlmpc_lite", Path(source, "gpmlmpc_lite"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        code = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"
        command = [sys.executable, "-c", code, str(folder.resolve())]
        done = subprocess.run(command, cwd=source, capture_output=True, text=True)
    if done.returncode:
        raise ValueError(f"the package's wheel could not be built: {done.stderr}")
    return next(folder.glob("*.whl"))
