"""CasADi's functions as machine code, where the machine has a C compiler."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import casadi as ca

FLAGS = ("-O3", "-march=native", "-fno-math-errno")
# MinGW's gcc misaligns wider vectors on the stack, and the code can crash (GCC bug 54412).
_WINDOWS_FLAGS = ("-mprefer-vector-width=128",)


class NoCompiler(RuntimeError):
    """There is no C compiler, or it does not work."""


def compile_functions(functions: list[ca.Function]) -> list[ca.Function]:
    """The same `functions`, generated as C and compiled for this processor."""
    generator = ca.CodeGenerator("peer")
    for function in functions:
        generator.add(function)
    library = _library(generator.dump())
    return [ca.external(function.name(), library) for function in functions]


@cache
def _library(source: str) -> ca.Importer:
    compiler = next(filter(None, map(shutil.which, ("gcc", "clang", "cc"))), None)
    if compiler is None:
        raise NoCompiler("it needs a C compiler, and none of gcc, clang and cc is on the PATH")
    # Windows cannot delete a library that is loaded.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        code, library = Path(folder, "peer.c"), Path(folder, "peer.so")
        code.write_text(source)
        flags = FLAGS + _WINDOWS_FLAGS * (sys.platform == "win32")
        command = [compiler, *flags, "-shared", "-fPIC", str(code), "-o", str(library), "-lm"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            reason = done.stderr.strip().partition("\n")[0]
            raise NoCompiler(f"it needs a C compiler, and {compiler} failed ({reason})")
        return ca.Importer(str(library), "dll")
