"""Which columns to read, and how: the checked arguments of `read_batches`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..checks import as_dict, as_names, as_number, check_choice, settle
from .header import FAR
from .units import TIME_UNITS

_PLAIN = re.compile(r"[+-]?\d+([.,]\d+)?(e[+-]?\d+)?")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One reading: `read_batches` documents the fields. Every copy adds to the same `notes`."""

    values: tuple[str, ...]  # the states, inputs and disturbances, or else one lab column
    time: tuple[str, ...]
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
    date_orders: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by separator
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


def as_mark(value: Any) -> str | float:
    """A code in the form in which it is compared: 1, "1,0" and "TRUE" are all 1.0."""
    word = str(value).strip().lower().replace("−", "-")
    word = {"true": "1", "false": "0"}.get(word, word)
    return float(word.replace(",", ".")) if _PLAIN.fullmatch(word) else word


def _as_marks(name: str, value: Any) -> tuple[str | float, ...]:
    marks = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(mark, str | Real) for mark in marks):
        raise ValueError(f"{name} must list words and numbers; found {value!r}")
    return (*map(as_mark, marks), *(m.strip().lower() for m in marks if isinstance(m, str)))
