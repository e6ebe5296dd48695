"""A learner's parts as JSON values and plain arrays, and back."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..checks import Array, as_array
from ..dynamics import Dynamics
from ..dynamics.backbone import Backbone
from ..dynamics.stack import GPStack
from ..gp import Hyperparameters
from ..process import Batch, Goal, Limit, Maximize, Process, Track
from .recipe import Recipe

Arrays = dict[str, Array]
_MODEL_ARRAYS = ("process_noise", "sensor_noise", "change", "start")
# Options that a file may lack, at the values that switch them off: its learner ran without them.
_ABSENT_OPTIONS = {"opening": 0.0, "shortfall": None}


def pack_task(process: Process, goal: Goal) -> dict[str, Any]:
    """The process and the goal as JSON values."""
    return {"process": asdict(process), "goal": {"kind": type(goal).__name__, **asdict(goal)}}


def unpack_task(header: dict[str, Any]) -> tuple[Process, Goal]:
    """The inverse of `pack_task`."""
    limits = [Limit(**limit) for limit in header["process"]["limits"]]
    goal = dict(header["goal"])
    kind = {"Maximize": Maximize, "Track": Track}[goal.pop("kind")]
    return Process(**header["process"] | {"limits": limits}), kind(**goal)


def unpack_recipe(header: dict[str, Any]) -> Recipe:
    """The recipe under which the saved learner ran."""
    return Recipe(**_ABSENT_OPTIONS | header["recipe"])


def pack_batches(batches: tuple[Batch, ...]) -> tuple[list[dict[str, Any]], Arrays]:
    """A JSON entry for each batch, and all their arrays."""
    arrays: Arrays = {}
    for b, batch in enumerate(batches):
        parts = {"y": batch.y, "u": batch.u, "d": batch.d}
        parts |= {f"lab{i}": values for i, values in enumerate(batch.lab.values())}
        arrays |= {f"batch{b}/{name}": part for name, part in parts.items() if part is not None}
    return [{"lab": list(batch.lab), "gaps": batch.gaps} for batch in batches], arrays


def unpack_batches(entries: list[dict[str, Any]], arrays: Arrays) -> tuple[Batch, ...]:
    """The inverse of `pack_batches`."""
    return tuple(
        Batch(
            arrays[f"batch{b}/y"],
            arrays[f"batch{b}/u"],
            arrays.get(f"batch{b}/d"),
            lab={name: arrays[f"batch{b}/lab{i}"] for i, name in enumerate(entry["lab"])},
            gaps=entry["gaps"],
        )
        for b, entry in enumerate(entries)
    )


def pack_model(model: Dynamics) -> tuple[dict[str, Any], Arrays]:
    """The fitted model's JSON entry and arrays."""
    arrays = {f"model/{name}": getattr(model, name) for name in _MODEL_ARRAYS}
    arrays |= {f"gps/{field.name}": getattr(model.gps, field.name) for field in fields(GPStack)}
    for i, hyperparameters in enumerate(model.hyperparameters):
        values = asdict(hyperparameters).items()
        arrays |= {f"gp{i}/{name}": np.asarray(v) for name, v in values if v is not None}
    entry = {"increments": model.backbone.increments, "lags": model.backbone.lags}
    return entry | {"smoothed": model.smoothed, "batches": model.batches}, arrays


def unpack_model(entry: dict[str, Any], arrays: Arrays, process: Process, prior: Any) -> Dynamics:
    """The inverse of `pack_model`."""

    def folder(prefix: str) -> dict[str, Any]:
        found = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
        return {name: array if array.ndim else float(array) for name, array in found.items()}

    backbone = Backbone(process, entry["increments"], tuple(entry["lags"]), prior)
    gps = GPStack(**folder("gps/"))
    as_array("the GPs' centres", gps.centres, (backbone.states, "M", backbone.matrix.shape[1]))
    return Dynamics(
        backbone,
        gps,
        smoothed=entry["smoothed"],
        batches=entry["batches"],
        hyperparameters=tuple(Hyperparameters(**folder(f"gp{i}/")) for i in range(backbone.states)),
        **folder("model/"),
    )
