"""Libraries that the package does not install: importing one, or saying how to install it."""

import importlib
import sys
from types import ModuleType

import numpy as np

# The libraries whose name for pip is not the name that is imported.
_PIP_NAMES = {"bayes_opt": "bayesian-optimization", "do_mpc": "do-mpc", "sklearn": "scikit-learn"}
# GPy's newest release would replace NumPy under a running notebook, and needs a compiler on most
# Macs. These arguments make pip go back to a release that does neither, if there is one.
_PIP_ARGUMENTS = {"GPy": f" numpy=={np.__version__} --prefer-binary"}


def available(name: str) -> bool:
    """Whether the library `name` can be imported. If it cannot, print what to install.

    A notebook puts the cells that need GPy under ``if available("GPy"):``, so that the rest of it
    runs where GPy is missing.
    """
    try:
        require(name, "This part is skipped. It")
    except ImportError as error:
        print(error)
        return False
    return True


def require(module: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs it and give the command that installs it."""
    package = module.partition(".")[0]
    pip_name = _PIP_NAMES.get(package, package)
    command = f"{_pip()} install {pip_name}{_PIP_ARGUMENTS.get(package, '')}"
    try:
        return importlib.import_module(module)
    except Exception as error:  # a library built for another NumPy raises more than ImportError
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            advice = f"; install it with: {command}"
        else:
            advice = (
                f", which is installed but does not load ({type(error).__name__}: {error}); "
                f"try: {command} --upgrade"
            )
        raise ImportError(f"{purpose} needs the package {pip_name}{advice}") from error


def _pip() -> str:
    """How the user calls pip. In IPython, and so in a notebook, a shell's command is an error."""
    ipython = sys.modules.get("IPython")
    return "%pip" if ipython and ipython.get_ipython() else "python -m pip"
