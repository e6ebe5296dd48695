"""Numbers and tables as text for people."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from ..files.tables import Row, columns_of


def format_value(value: Any) -> str:
    """Three significant digits, whole numbers from 100 up, and a dash for what is missing."""
    if value is None:
        return "-"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "-"
    return f"{number:,.0f}" if 100 <= abs(number) < 1e9 else f"{number:.3g}"


def format_table(rows: Sequence[Row]) -> str:
    """`rows` in aligned columns, for a terminal."""
    columns = [[name, *(format_value(row.get(name)) for row in rows)] for name in columns_of(rows)]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))
