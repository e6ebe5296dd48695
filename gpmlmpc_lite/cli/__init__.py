"""The ``gpmlmpc`` command.

Each command is a module here with ``add_arguments(parser)`` and ``run(arguments) -> Output``.
Results go to standard output, and all else to standard error. The exit status is 0 on success,
1 if part of the work failed, 2 on bad input and 130 after Ctrl-C.
"""

import argparse
import contextlib
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from numpy.linalg import LinAlgError

from ..experiments.versions import package_version
from ..files.tables import plain
from .output import say

COMMANDS = {
    "fit": "learn from logs, and say how far to trust the model",
    "learn": "run the learning loop once on a simulated plant",
    "study": "repeat the loop over seeds, goals and constraints, in parallel",
    "gallery": "score the learner on ten published batch problems, in parallel",
    "bench": "time the solver and the trainer beside the paper's toolchain",
    "capstone": "score a student's controller on the reactor that their seed gives",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Report like any other bad input: one sentence, without the usage."""
        raise ValueError(f"{message}; see {self.prog} --help")


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="gpmlmpc", description="Learn to control a batch process from its data.")
    parser.add_argument("--version", action="version", version=f"gpmlmpc {package_version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    os.environ.setdefault("MPLBACKEND", "Agg")  # reports need no screen
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name may be beyond the console's encoding
    try:
        arguments = build_parser().parse_args(argv)
        # What a user's plant prints must not end up among the results.
        with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            output = arguments.run(arguments)
        print(json.dumps(plain(output.data)) if arguments.json else output.text, flush=True)
    except KeyboardInterrupt as interrupt:
        say(f"interrupted. {interrupt}")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except LinAlgError:  # a ValueError, yet our fault and not the user's
        raise
    except (ValueError, OSError, ImportError) as error:
        say(f"error: {error}")
        return 2
    return output.status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")
