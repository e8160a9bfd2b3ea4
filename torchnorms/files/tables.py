"""Rows as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

Row = dict[str, Any]
_FORMULA_MARKS = frozenset("=+-@\t\r")


def csv_text(names: Sequence[str], rows: Iterable[Row], header: bool = True) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header:
        writer.writerow(map(_cell, names))
    writer.writerows(
        [cell if type(cell) is float else _cell(cell) for cell in map(row.get, names)]
        for row in rows
    )
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and (value.lstrip() or value)[:1] in _FORMULA_MARKS
    return f"'{value}" if risky else value


def as_read(value: Any) -> str:
    """What a CSV reader gives for a cell that was written with this value."""
    return "" if value is None else str(_cell(value))
