"""Tidy tables, which is all that studies hand to claims and figures."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.paper.sizes import game_of

ROLES = {"settlement": Settlement.roles, "pasture": Pasture.roles}
Row = dict[str, Any]
_TEXT_COLUMNS = ("norm", "grid")


class Table(list[Row]):
    """Rows that need not all have every column."""

    def where(self, **wanted: Any) -> "Table":
        """Rows by a column's value, or by a function of it."""
        rows: list[Row] = self
        for name, value in wanted.items():
            if callable(value):
                rows = [row for row in rows if name in row and value(row[name])]
            else:
                rows = [row for row in rows if name in row and row[name] == value]
        return Table(rows)

    def column(self, name: str) -> np.ndarray:
        return np.array([row[name] for row in self if name in row], float)

    def distinct(self, name: str) -> list[Any]:
        return list(dict.fromkeys(row[name] for row in self if name in row))

    def groups(self, *names: str) -> dict[tuple[Any, ...], "Table"]:
        """In the order of their first rows."""
        found: dict[tuple[Any, ...], Table] = {}
        for row in self:
            found.setdefault(tuple(row[name] for name in names), Table()).append(row)
        return found

    def to_csv(self) -> str:
        text = io.StringIO()
        columns = list(dict.fromkeys(name for row in self for name in row))
        writer = csv.DictWriter(text, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _written(value) for name, value in row.items()} for row in self)
        return text.getvalue()

    @classmethod
    def from_csv(cls, lines: Iterable[str]) -> "Table":
        return cls(
            {name: _read(name, text) for name, text in row.items() if text}
            for row in csv.DictReader(lines)
        )


Tables = dict[str, Table]


def interval(name: str, sample: np.ndarray) -> Row:
    """The columns of a mean and its 95% interval."""
    estimate = Estimate.of(sample)
    low, high = estimate.ci95 or (estimate.mean, estimate.mean)
    return {name: estimate.mean, f"{name}_low": low, f"{name}_high": high}


def _written(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return f"{round(float(value), 6) + 0.0:.4g}"
    return int(value) if isinstance(value, bool | np.bool_) else value


def _read(column: str, text: str) -> Any:
    try:
        return text if column in _TEXT_COLUMNS else int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def norm_text(norm: Norm) -> str:
    """A norm's matrix, row by row, as one cell of a table."""
    return " ".join(f"{amount:.3g}" for amount in norm.to_array().ravel())


def norm_of(row: Row) -> Norm:
    roles = ROLES[game_of(row["environment"])]
    return Norm.from_array(roles, np.array(row["norm"].split(), float).reshape(len(roles), -1))
