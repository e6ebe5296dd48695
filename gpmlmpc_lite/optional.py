"""Importing the packages that come only with an extra."""

import importlib
from types import ModuleType


def require(module: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs it and give the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs the package {package}; "
            f"install it with: python -m pip install {package}"
        ) from error
