"""The histories that a result has recorded."""

from typing import Any, NamedTuple

from torchnorms.engines.results.tables import Columns, history_columns
from torchnorms.plotting.histories import Histories


class Recording(NamedTuple):
    histories: Histories
    labels: dict[str, list[Any]]  # for each of its norms: `norm`, and `environment` if any
    seeds: list[int]

    def columns(self, table: str, first: dict[str, Any]) -> Columns:
        """`first` are columns in front, with one value each."""
        count = len(self.labels["norm"])
        by_norm = {name: [value] * count for name, value in first.items()} | self.labels
        return history_columns(self.histories, table, by_norm, self.seeds)

    @property
    def names(self) -> list[str]:
        environments = (f", environment {n}" for n in self.labels.get("environment", ()))
        return [norm + next(environments, "") for norm in self.labels["norm"]]
