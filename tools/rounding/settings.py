"""The ways of rounding, each as the environment of a process."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ..book import ROOT

_STARTUP = str(Path(__file__).with_name("startup"))
_VARIABLES = ("OPENBLAS_CORETYPE", "NPY_DISABLE_CPU_FEATURES", "GPMLMPC_LAST_BITS")


@dataclass(frozen=True)
class Setting:
    """OpenBLAS's `kernels` and the features that they need, those `disabled` in NumPy, and the
    `draw` of changes to the readings' last bits."""

    kernels: str = ""
    needs: tuple[str, ...] = ()
    disabled: str = ""
    draw: str = ""

    def environment(self) -> dict[str, str]:
        """Ours, with this setting in place of any that it has."""
        values = zip(_VARIABLES, (self.kernels, self.disabled, self.draw), strict=True)
        paths = [_STARTUP] * bool(self.draw) + os.environ.get("PYTHONPATH", "").split(os.pathsep)
        kept = [path for path in paths if path and (self.draw or path != _STARTUP)]
        return (
            {name: value for name, value in os.environ.items() if name not in _VARIABLES}
            | {name: value for name, value in values if value}
            | {"PYTHONPATH": os.pathsep.join(kept)}
        )

    def obstacle(self) -> str | None:
        """Why this computer cannot have the setting, if it cannot."""
        own = observe(Setting())
        if missing := [feature for feature in self.needs if feature not in own["features"]]:
            return f"this processor lacks {' and '.join(missing)}"
        if self.kernels and not own["kernels"]:
            return "NumPy and SciPy do not use OpenBLAS here"
        return None

    def fault(self) -> str | None:
        """How a process shows that the setting has not reached it, if it does."""
        seen = observe(self)
        if self.kernels and seen["kernels"] != [self.kernels]:
            return f"OpenBLAS chose {' and '.join(seen['kernels'])}"
        if left := set(self.disabled.split()) & set(seen["features"]):
            return f"NumPy still uses {' and '.join(sorted(left))}"
        if self.draw and seen["readings"] == observe(Setting())["readings"]:
            return "the readings did not change"
        return None


SETTINGS = {
    "own": Setting(),
    "haswell": Setting("Haswell", ("AVX2", "FMA3"), "X86_V4 AVX512_ICL AVX512_SPR"),
    "sandybridge": Setting("Sandybridge", ("AVX",)),
    **{f"bits{draw}": Setting(draw=draw) for draw in "123"},
}


@cache
def observe(setting: Setting) -> dict[str, Any]:
    """What `probe` finds in a new process under the setting."""
    command = [sys.executable, "-m", "tools.rounding.probe"]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=setting.environment()))
