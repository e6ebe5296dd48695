"""Which software made a result."""

import platform
from importlib.metadata import PackageNotFoundError, version


def package_version(name: str = "gpmlmpc_lite") -> str:
    """The installed version of a package."""
    try:
        return version(name)
    except PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    """The versions of Python and of every package that can change a result."""
    names = ("gpmlmpc_lite", "numpy", "scipy", "daqp", "casadi", "GPy")
    return {"python": platform.python_version(), **{name: package_version(name) for name in names}}
