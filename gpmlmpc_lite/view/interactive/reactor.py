"""The reactor under the reader's control, beside the controllers of the stored study."""

from typing import TYPE_CHECKING, Any

import numpy as np
from IPython import get_ipython

from ...experiments.stored import stored_study
from ...plants.plant import Plant
from ...process import Batch
from ...reference.schedule import Schedule
from ...simulation import cases
from ...simulation.case import Case
from ...simulation.run import Run, run_batch
from .embed import Figure

if TYPE_CHECKING:
    from .widget import FigureWidget

_ALT = (
    "A simulated batch reactor that you run by setting the feed and two coolant temperatures. "
    "Plots show the reactor's temperature and its adiabatic temperature against their limits, and "
    "the polymer made. A table compares your batch with those of a PI controller, the learning "
    "controller and NMPC with the true equations."
)


class ReactorGame:
    """What the reader did in `run_the_reactor`.

    Attributes
    ----------
    case : Case
        The reactor with its economic goal, for ``gl.Learner(game.case.process, game.case.goal)``.
    """

    def __init__(self, case: Case, seed: int, widget: "FigureWidget | None") -> None:
        self.case, self._seed, self._widget = case, seed, widget
        self._cell = _cell_number()

    @property
    def finished(self) -> bool:
        """Whether the reader has run a batch to its end."""
        return self._widget is not None and self._widget.result is not None

    @property
    def run(self) -> Run:
        """The last finished batch, replayed on the package's plant: what `score` takes."""
        if self._widget is None:
            raise ValueError(
                "the figure is plain HTML (GPMLMPC_WIDGETS=frames), which cannot send a batch to "
                "Python: download its CSV, and read that with gl.read_batches"
            )
        if not self.finished:
            raise ValueError(
                "no batch has been run to its end yet: press Start in the figure, wait until the "
                "batch ends, and then run this cell again"
            )
        return run_batch(self.case, Schedule(self._widget.result), self._seed)

    @property
    def batch(self) -> Batch:
        """The noisy measurements and the inputs of the last finished batch, for `Learner.tell`."""
        return self.run.batch

    def __repr__(self) -> str:
        return f"<ReactorGame: {'a' if self.finished else 'no'} finished batch>"

    def _ipython_display_(self) -> None:
        if _cell_number() != self._cell:  # the cell that made it already shows the figure
            print(self)


def figure(case: Case, seed: int) -> Figure:
    """The plant, its limits and the sensor errors of this `seed`, and the batches to beat."""
    plant, process = case.plant, case.process
    assert isinstance(plant, Plant)
    first = run_batch(case, seed=seed)
    settings = {
        "plant": {
            "parameters": dict(plant.parameters),
            "start": plant.start.tolist(),
            "hours": plant.dt / plant.time_unit,
            "substeps": plant.substeps,
        },
        "states": list(process.states),
        "inputs": [
            {"name": name, "min": low, "max": high, "value": round(start)}
            for (name, (low, high)), start in zip(
                process.inputs.items(), first.batch.u[0].tolist(), strict=True
            )
        ],
        "dt": process.dt,
        "steps": process.steps,
        "limits": {
            limit.label: {"lower": limit.lower, "upper": limit.upper} for limit in process.limits
        },
        # They do not depend on the inputs, so the CSV holds the same readings as `batch`.
        "errors": (first.batch.y - first.x).round(4).tolist(),
        **_rivals(),
    }
    return Figure("reactor", _ALT, settings)


def run_the_reactor(*, caption: str | None = None, seed: int = 0) -> ReactorGame:
    """Display the reactor, for the reader to set its feed and cooling as the batch runs.

    The plots and the score use the true states. The batch that comes back has sensor noise, like
    any other, and also downloads as a CSV that
    ``gl.read_batches(file, process.states, list(process.inputs), "time")`` reads.

    Parameters
    ----------
    caption
        Markdown for under the figure, as in `show`.
    seed
        Fixes the sensor noise, which is the same in each batch run in this figure.

    Returns
    -------
    ReactorGame
        In a running notebook, its `batch` is the last one that the reader finished.
    """
    case = cases.reactor()
    return ReactorGame(case, seed, figure(case, seed).show(caption))


def _rivals() -> dict[str, Any]:
    """Each controller's medians over the seeds of the stored study, and its worst violation."""
    study = stored_study("default")
    last = study.settings["batches"]
    polymer = [signal.label for signal in study.signals("economic")].index("m_P")
    rivals = []
    for name, tone, controller, batch in (
        ("PI controller", "baseline", "first_policy", 0),
        ("Learner, batch 1", "sample", "chance", 1),
        (f"Learner, batch {last}", "model", "chance", last),
        ("Full-model NMPC", "benchmark", "full_model", 0),
    ):
        curve = np.median(study.curves["economic", controller, batch][:, polymer], axis=0)
        product = study.metric("product", "economic", controller)[:, batch]
        violation = study.metric("worst_excursion", "economic", controller)[:, batch]
        rivals.append(
            {
                "name": name,
                "tone": tone,
                # A solid line for the NMPC would hide the learner's last batch.
                "look": "gl-dashed" if controller == "full_model" else "gl-line",
                "curve": curve.round().tolist(),
                "product": float(np.median(product)),
                "violation": float(np.median(violation)),
                "worst": float(violation.max()),
            }
        )
    return {"rivals": rivals, "seeds": len(study.settings["seeds"])}


def _cell_number() -> int | None:
    shell = get_ipython()
    return None if shell is None else shell.execution_count
