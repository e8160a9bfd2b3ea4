"""Tidy tables, which is all that studies hand to claims and figures."""

import csv
from collections import UserString
from collections.abc import Iterable
from typing import Any

import numpy as np

from torchnorms.files.tables import Row, csv_text
from torchnorms.games.pasture import Pasture
from torchnorms.games.settlement import Settlement
from torchnorms.model.norm import Norm
from torchnorms.model.statistics import Estimate
from torchnorms.paper.sizes import game_of

ROLES = {"settlement": Settlement.roles, "pasture": Pasture.roles}
_TEXT_COLUMNS = ("norm", "grid")


class Rows(list[Row]):
    """Rows that need not all have every column."""

    def where(self, **wanted: Any) -> "Rows":
        """Rows by a column's value, or by a function of it."""
        rows: list[Row] = self
        for name, value in wanted.items():
            if callable(value):
                rows = [row for row in rows if name in row and value(row[name])]
            else:
                rows = [row for row in rows if name in row and row[name] == value]
        return Rows(rows)

    def column(self, name: str) -> np.ndarray:
        return np.array([row[name] for row in self if name in row], float)

    def distinct(self, name: str) -> list[Any]:
        return list(dict.fromkeys(row[name] for row in self if name in row))

    def groups(self, *names: str) -> dict[tuple[Any, ...], "Rows"]:
        """In the order of their first rows."""
        found: dict[tuple[Any, ...], Rows] = {}
        for row in self:
            found.setdefault(tuple(row[name] for name in names), Rows()).append(row)
        return found

    def to_csv(self) -> str:
        columns = list(dict.fromkeys(name for row in self for name in row))
        return csv_text(columns, ({n: _written(value) for n, value in r.items()} for r in self))

    @classmethod
    def from_csv(cls, lines: Iterable[str]) -> "Rows":
        return cls(
            {name: _read(name, text) for name, text in row.items() if text}
            for row in csv.DictReader(lines)
        )


Tables = dict[str, Rows]


def interval(name: str, sample: np.ndarray) -> Row:
    """The columns of a mean and its 95% interval."""
    estimate = Estimate.of(sample)
    return {name: estimate.mean, f"{name}_low": estimate.ends[0], f"{name}_high": estimate.ends[1]}


def _written(value: Any) -> UserString:
    """Not a `str`, whose leading minus would be guarded as a formula's. No cell is a user's."""
    if isinstance(value, float | np.floating):
        value = f"{round(float(value), 6) + 0.0:.4g}"
    return UserString(int(value) if isinstance(value, bool | np.bool_) else value)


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
