"""Write a student folder and an instructor folder from the book's chapters."""

import argparse
from pathlib import Path

from .build import build

parser = argparse.ArgumentParser(prog="python -m tools.course", description=__doc__)
parser.add_argument("executed", type=Path, help="the folder of the book's executed notebooks")
parser.add_argument("out", type=Path, help="where to write student/ and instructor/")
arguments = parser.parse_args()
try:
    build(arguments.executed, arguments.out)
except (ValueError, OSError) as error:
    parser.exit(2, f"course: {error}\n")
print(f"The course is in {arguments.out}: start with instructor/README.md.")
