"""Learn a model from logs, and say how far to trust it on data that it has not seen."""

import argparse
from typing import Any

from ..checks import as_count
from ..files.tables import write_table
from ..logs import Logs, read_batches
from ..logs.header import MissingColumn
from ..logs.units import TIME_UNITS
from ..validation import Validation, validate
from ..view.text import format_table
from .options import name_list
from .output import Output, progress_bar, writable_folder

_READING = (
    *("states", "inputs", "batch", "dt", "disturbances", "lab", "hold", "missing", "long"),
    *("decimal", "dayfirst", "time_unit", "encoding"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The arguments of ``gpmlmpc fit``."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="CSV, TSV, .txt or .xlsx files, or a folder")
    add("--states", required=True, type=name_list, metavar="A,B", help="the measured columns")
    add("--inputs", required=True, type=name_list, metavar="C,D", help="the columns that you set")
    add(
        "--time",
        metavar="T",
        help="the column of times, or several: Date,Time (default: --dt apart)",
    )
    add("--batch", metavar="ID", help="the column that tells batches apart (default: one a file)")
    add("--disturbances", type=name_list, default=[], metavar="E,F", help="measured, but not set")
    add("--dt", type=float, metavar="SECONDS", help="resample (default: the logs' own sample time)")
    add("--horizon", type=int, metavar="N", help="samples to forecast (default: up to 60)")
    add("--seed", type=int, default=0, help="of every random choice (default: 0)")
    add("--out", metavar="DIR", help="write report.html, scores.csv and batches.csv here")
    add = parser.add_argument_group("for other forms of log").add_argument
    add("--lab", type=name_list, default=[], metavar="G,H", help="states sampled now and then")
    add("--lab-time", metavar="T", help="the time column of the lab's files (default: --time)")
    add("--hold", action="store_true", help="logged on change: a value holds until the next")
    marks = "marks for no reading; write --missing=-1,Bad if the first starts with a dash"
    add("--missing", type=name_list, action="extend", default=[], metavar="X,Y", help=marks)
    good = "a column of quality codes and its good codes; other rows hold no reading"
    add("--valid", type=_good_codes, action="append", default=[], metavar="COLUMN=X,Y", help=good)
    add("--long", type=name_list, metavar="TAG,VALUE", help="there is a row for each tag and time")
    add = parser.add_argument_group("for files that can be read in two ways").add_argument
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, '.' or ','")
    add("--day-first", dest="dayfirst", action="store_const", const=True, help="01/02 is 1 Feb")
    add("--month-first", dest="dayfirst", action="store_const", const=False, help="01/02 is 2 Jan")
    add("--time-unit", choices=list(TIME_UNITS), help="of the time column (default: as it states)")
    add("--encoding", metavar="NAME", help="such as cp1250 (default: detected)")


def _good_codes(text: str) -> tuple[str, list[str]]:
    column, _, codes = text.rpartition("=")
    if not (column and codes):
        raise argparse.ArgumentTypeError(f"must be written as Quality=Good,192; found {text!r}")
    return column, name_list(codes)


def run(arguments: argparse.Namespace) -> Output:
    """Read, validate and report."""
    as_count("--seed", arguments.seed, at_least=0)
    logs = _read(arguments)
    folder = None if arguments.out is None else writable_folder(arguments.out)
    with progress_bar(None, "model") as bar:

        def on_fold(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = validate(
            logs.process(), logs, horizon=arguments.horizon, seed=arguments.seed, on_fold=on_fold
        )
    paragraphs = [str(logs), format_table(result.table()), str(result)]
    if folder is not None:
        from ..view.fit_report import write_fit_report

        write_table(folder / "scores.csv", result.table(*range(1, result.horizon + 1)))
        write_table(folder / "batches.csv", logs.table())
        write_fit_report(logs, result, folder / "report.html")
        paragraphs.append(f"Report: {folder / 'report.html'}")
    return Output(_summary(logs, result), "\n\n".join(paragraphs))


def _read(arguments: argparse.Namespace) -> Logs:
    options = {name: getattr(arguments, name) for name in _READING}
    options["lab_time"] = arguments.lab_time and name_list(arguments.lab_time)
    options["valid"] = {}
    for column, codes in arguments.valid:
        options["valid"].setdefault(column, []).extend(codes)
    try:
        return read_batches(arguments.files, time=arguments.time, **options)
    except MissingColumn as error:
        # A comma may be part of one column's name, as in "Time, s", so that is tried first.
        if arguments.time not in error.names or "," not in arguments.time:
            raise
    return read_batches(arguments.files, time=name_list(arguments.time), **options)


def _summary(logs: Logs, result: Validation) -> dict[str, Any]:
    one_step, multi_step = (
        {
            name: dict(zip(result.process.known, values[step], strict=True))
            for name, values in result.scores().items()
        }
        for step in (0, -1)
    )
    return {
        "batches": len(logs),
        "transitions": logs.transitions,
        "dropped": logs.dropped,
        "dt": logs.dt,
        "rmse": one_step["model"],
        "horizon": result.horizon,
        "one_step": one_step,
        "multi_step": multi_step,
        "memory": result.memory,
        "linear_order": result.linear_order,
        "linear_is_enough": result.linear_is_enough,
        "unmoved": result.unmoved,
        "cautions": result.cautions,
        "notes": logs.notes,
    }
