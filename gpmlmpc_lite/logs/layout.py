"""Which columns to read, and how: the checked arguments of `read_batches`, and its limits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..checks import as_dict, as_names, as_number, check_choice, settle
from .header import FAR
from .units import TIME_UNITS

LIMITS = {
    "bytes": 1_000_000_000,  # of one file; of a workbook once unpacked
    "rows": 3_000_000,  # of all files together, and also once the gaps are filled
    "values": 30_000_000,  # rows times the columns that were asked for
    "batches": 50_000,
}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One reading: `read_batches` documents the fields. All copies share the last two."""

    values: tuple[str, ...]  # the states, inputs and disturbances, or else one lab column
    time: tuple[str, ...]
    lab_time: tuple[str, ...]
    batch: str | None
    dt: float | None
    hold: bool
    missing: Sequence[str | float]
    valid: Mapping[str, Any]
    long: Sequence[str] | None
    decimal: str | None
    dayfirst: bool | None
    time_unit: str | None
    encoding: str | None
    depth: int = FAR  # rows to search for a header
    date_orders: dict[str, list[str]] = field(default_factory=dict)  # by separator
    notes: list[str] = field(default_factory=list)  # what was left out or assumed

    def __post_init__(self) -> None:
        if self.dt is not None:
            settle(self, dt=as_number("dt", self.dt, above=0))
        elif not self.time:
            raise ValueError(
                "time (--time) must name a column, or dt (--dt) give the seconds between rows; "
                "found neither"
            )
        if self.long is not None:
            settle(self, long=as_names("long", self.long))
            if len(self.long) != 2:
                raise ValueError(
                    f"long must name the column of tags and that of values; found {self.long!r}"
                )
        valid = {k: _as_marks("valid", v) for k, v in as_dict("valid", self.valid).items()}
        settle(self, missing=_as_marks("missing", self.missing), valid=valid)
        every = [*self.names, *(self.values if self.long else ())]
        as_names("time, states, inputs, disturbances, lab, long, valid and batch", every)
        check_choice("hold", self.hold, (True, False))
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("dayfirst", self.dayfirst, (None, True, False))
        check_choice("time_unit", self.time_unit, (None, *TIME_UNITS))
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            raise ValueError(
                f"encoding must name a text encoding; found {self.encoding!r}"
            ) from None

    @property
    def names(self) -> tuple[str, ...]:
        """What the header must hold."""
        batch = [] if self.batch is None else [self.batch]
        return (*self.time, *(self.long or self.values), *self.valid, *batch)


def as_columns(name: str, value: Any) -> tuple[str, ...]:
    """None, one name or a list of names, as a tuple."""
    return as_names(name, [] if value is None else [value] if isinstance(value, str) else value)


def _as_marks(name: str, value: Any) -> tuple[str | float, ...]:
    marks = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(mark, str | Real) for mark in marks):
        raise ValueError(f"{name} must list words and numbers; found {value!r}")
    return marks


def check_size(where: str, what: str, found: float) -> None:
    """Refuse more of `what` than `LIMITS` allows."""
    if found > LIMITS[what]:
        raise ValueError(
            f"{where}: logs may hold at most {LIMITS[what]:,} {what}; found {found:,.0f} or more"
        )


def check_rows(where: str, rows: float, columns: int) -> None:
    """Refuse a table that is too long, or too long for its width."""
    check_size(where, "rows", rows)
    check_size(where, "values", rows * columns)
