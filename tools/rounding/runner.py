"""Runs pytest under one setting after another, and sums up."""

import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from ..book import ROOT
from .settings import SETTINGS, Setting

# Under tests/: those whose verdict rests on a run of the learning loop.
LOOP_TESTS = (
    "learning",
    "supervision",
    "simulation/test_loop.py",
    "simulation/test_goals.py",
    "experiments/test_gallery.py",
)
# Live widgets draw one frame and not all, and nothing is kept for the site.
_NBVAL = ["--nbval-lax", "--nbval-current-env", "-p", "tools.book.nbval_plugin", "--live-widgets"]


def everything() -> list[str]:
    """The chapters, and the tests of the learning loop."""
    return ["book", *(f"tests/{name}" for name in LOOP_TESTS if (ROOT / "tests" / name).exists())]


def run(names: Sequence[str], arguments: Sequence[str]) -> bool:
    """Give pytest the `arguments` under each named setting. Whether none of them failed."""
    summary, passed = [], True
    for name in names:
        print(f"Rounding: {name}", flush=True)
        good, outcome = _try(SETTINGS[name], arguments)
        summary.append(f"{name}: {outcome}")
        passed &= good
    print("\nSummary of the settings", *summary, sep="\n")
    return passed


def _try(setting: Setting, arguments: Sequence[str]) -> tuple[bool, str]:
    if obstacle := setting.obstacle():
        return True, f"skipped, because {obstacle}."
    if fault := setting.fault():
        return False, f"FAILED, because the setting had no effect: {fault}."
    with TemporaryDirectory() as folder:
        report, began = Path(folder, "report.xml"), time.monotonic()
        options = ["-q", "-p", "no:cacheprovider", f"--junitxml={report}", *_NBVAL]
        command = [sys.executable, "-m", "pytest", *options, *arguments]
        status = subprocess.call(command, cwd=ROOT, env=setting.environment())
        cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    took = f"in {time.monotonic() - began:.0f} s"
    if not status:
        return True, f"passed {took}."
    failed = [
        f"\n  {case.get('classname')}: {case.get('name')}"
        for case in cases
        if any(part.tag in ("failure", "error") for part in case)
    ]
    return False, f"FAILED {took}, with pytest's status {status}.{''.join(failed)}"
