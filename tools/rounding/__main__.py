"""Run the chapters and the tests of the learning loop under other ways of rounding."""

import argparse
import sys

from .runner import everything, run
from .settings import SETTINGS

parser = argparse.ArgumentParser(prog="python tasks.py rounding", description=__doc__)
parser.add_argument("settings", nargs="*", help=f"any of {', '.join(SETTINGS)}; by default all")
parser.add_argument("--only", nargs="+", metavar="PATH", help="these chapters or tests alone")
parser.add_argument("--workers", default="auto", help="processes; by default one a core, up to 4")
arguments = parser.parse_args()
if unknown := [name for name in arguments.settings if name not in SETTINGS]:
    parser.exit(2, f"a setting must be one of {', '.join(SETTINGS)}; found {unknown[0]!r}\n")
workers = [f"--numprocesses={arguments.workers}", "--maxprocesses=4", "--dist=loadfile"]
chosen = [*workers * (arguments.workers != "1"), *(arguments.only or everything())]
try:
    sys.exit(not run(arguments.settings or list(SETTINGS), chosen))
except KeyboardInterrupt:
    sys.exit(130)
