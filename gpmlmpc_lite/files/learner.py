"""A learner's parts as JSON values and plain arrays, and back."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..checks import Array, as_array
from ..dynamics import Dynamics
from ..dynamics.drive import Drive
from ..dynamics.nominal import NominalModel
from ..dynamics.stack import GPStack
from ..dynamics.weights import Weights
from ..gp import Hyperparameters
from ..process import Batch, Goal, Goals, Limit, Maximize, Process, Track, as_goals
from ..series import measurements

Arrays = dict[str, Array]
_MODEL_ARRAYS = [field.name for field in fields(Dynamics) if field.type is Array]
# Format 1 assumed these variances of a batch's offset and drift, as shares of the process noise.
_FORMAT_1_OFFSET, _FORMAT_1_DRIFT = 0.7, 0.008
# Options that a file may lack, at the values that switch them off: its learner ran without them.
_ABSENT_OPTIONS = {"opening": 0.0, "shortfall": None, "trust_region": None, "calm": 0.0}
_ABSENT_OPTIONS |= {"feedback": None}
_ABSENT_SWITCHES = ("correction", "supervise", "events", "depletion", "multistep", "find_delays")


def pack_task(process: Process, goal: Goals) -> dict[str, Any]:
    """The process and the goal, or the list of goals, as JSON values."""
    goals = [{"kind": type(each).__name__, **asdict(each)} for each in as_goals(goal)]
    several = isinstance(goal, list | tuple)
    return {"process": asdict(process), "goal": goals if several else goals[0]}


def unpack_task(header: dict[str, Any]) -> tuple[Process, Goals]:
    """The inverse of `pack_task`."""

    def unpack(entry: dict[str, Any]) -> Goal:
        arguments = dict(entry)
        return {"Maximize": Maximize, "Track": Track}[arguments.pop("kind")](**arguments)

    limits, goal = [Limit(**limit) for limit in header["process"]["limits"]], header["goal"]
    process = Process(**header["process"] | {"limits": limits})
    return process, tuple(map(unpack, goal)) if isinstance(goal, list) else unpack(goal)


def unpack_options(header: dict[str, Any]) -> dict[str, Any]:
    """The options of the recipe under which the saved learner ran."""
    return _ABSENT_OPTIONS | dict.fromkeys(_ABSENT_SWITCHES, False) | header["recipe"]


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


def pack_expectations(expectations: tuple[Array, ...]) -> Arrays:
    """The arrays of the states that were expected of each batch."""
    return {f"expected{b}/states": states for b, states in enumerate(expectations)}


def unpack_expectations(arrays: Arrays, model: Dynamics) -> tuple[Array, ...]:
    """The inverse of `pack_expectations`. Format 1 kept none: nothing was predicted then."""
    nothing = np.empty((0, len(model.start)))
    return tuple(arrays.get(f"expected{b}/states", nothing) for b in range(model.batches))


def pack_model(model: Dynamics) -> tuple[dict[str, Any], Arrays]:
    """The fitted model's JSON entry and arrays."""
    arrays = {f"model/{name}": getattr(model, name) for name in _MODEL_ARRAYS}
    parts: dict[str, Any] = {"gps": model.gps, "weights": model.weights}
    for folder, part in (
        parts | {f"gp{i}": v for i, v in enumerate(model.hyperparameters)}
    ).items():
        values = asdict(part).items()
        arrays |= {f"{folder}/{name}": np.asarray(v) for name, v in values if v is not None}
    entry = {"increments": model.nominal.increments, "smoothed": model.smoothed}
    return entry | asdict(model.drive) | {"batches": model.batches}, arrays


def unpack_model(
    header: dict[str, Any], arrays: Arrays, process: Process, batches: tuple[Batch, ...], prior: Any
) -> Dynamics:
    """The inverse of `pack_model`, for any format."""
    entry, count = header["model"], len(process.known)
    if header["version"] < 3:
        entry, arrays = _from_format_2(entry, arrays, process, batches)

    def folder(prefix: str) -> dict[str, Any]:
        found = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
        return {name: array if array.ndim else float(array) for name, array in found.items()}

    sequences = {name: tuple(entry[name]) for name in ("delays", "idle", "lags", "rest")}
    drive = Drive(**sequences, clock=entry["clock"])
    gps = GPStack(**folder("gps/") | {"sources": drive.sources(count, len(process.disturbances))})
    as_array("the GPs' inducing points", gps.centres, (count, "M", len(gps.sources)))
    return Dynamics(
        NominalModel(process, entry["increments"], prior),
        drive,
        gps,
        weights=Weights(**folder("weights/")),
        smoothed=entry["smoothed"],
        batches=entry["batches"],
        hyperparameters=tuple(Hyperparameters(**folder(f"gp{i}/")) for i in range(count)),
        **folder("model/"),
    )


def _from_format_2(
    entry: dict[str, Any], arrays: Arrays, process: Process, batches: tuple[Batch, ...]
) -> tuple[dict[str, Any], Arrays]:
    """The same model as format 3 holds it. Format 1 lacks dead times, log scales and events too."""
    count, inputs, noise = len(process.known), len(process.inputs), arrays["model/process_noise"]
    zeros = [0.0] * inputs
    entry = {
        "delays": zeros,
        "idle": zeros,
        "rest": process.bounds[0].tolist(),
        "clock": False,
    } | entry
    arrays = {"gps/knees": np.full(count, np.inf), "model/events": np.zeros((0, count))} | arrays

    # The GPs' inputs were [x, filtered inputs, u, d], and are now [x, u, d, filtered inputs].
    (_, size, dims), filtered = arrays["gps/centres"].shape, count + inputs * len(entry["lags"])
    order = np.r_[:count, filtered:dims, count:filtered]
    features = np.r_[:size, size + order, size + dims]
    by_input = ("shift", "scale", "centres", "lengthscales", "inducing", "slope_variances")
    arrays |= {
        name: v[..., order]
        for name, v in arrays.items()
        if name.split("/")[-1] in by_input and name.startswith("gp")
    }
    arrays["gps/weights"] = arrays["gps/weights"][:, features]
    arrays["gps/covariance"] = arrays["gps/covariance"][:, features][:, :, features]

    readings = np.vstack([measurements(process, batch) for batch in batches])
    extent = np.nanmax(readings, axis=0) - np.nanmin(readings, axis=0)
    model = {
        "offset_variance": arrays.get("errors/offset", _FORMAT_1_OFFSET * noise),
        "drift_variance": arrays.get("errors/drift", _FORMAT_1_DRIFT * noise),
        "event_variance": np.zeros((count, 0)),
        "floor": np.where(np.isfinite(arrays["gps/knees"]), 0.0, -np.inf),
        "extent": np.maximum(extent, np.sqrt(arrays["model/change"].diagonal())),
        "start_variance": np.zeros(count),
    }
    weights = asdict(Weights.of(arrays["gps/covariance"]))
    arrays |= {f"model/{name}": value for name, value in model.items()}
    return entry, arrays | {f"weights/{name}": value for name, value in weights.items()}
