"""What a sweep has found, in memory or in its folder."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from torchnorms.engines.results.tables import check_table, data_frame
from torchnorms.experiment.folders.history_tables import StoredHistories
from torchnorms.experiment.folders.result_file import read_result
from torchnorms.experiment.recording import Recording, recorded_frame, tables_in
from torchnorms.experiment.results import Result
from torchnorms.experiment.sweep import tables
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.views import lifetime_rows
from torchnorms.files.tables import Row
from torchnorms.plotting.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What a sweep has finished. `rows`, `differences` and `indices` are its CSV files."""

    folder: Path | None  # None for a sweep in memory
    keys: list[str]  # those that were swept
    settings: list[Row]  # each with its `values`, its `job` and `runs`, or else a `failure`
    design: Design | None = None  # if the settings were sampled
    _known: Mapping[str, Result] = field(default_factory=dict)  # by job; a grid's others are read
    _recorded: Mapping[tuple[str, int], Result] = field(default_factory=dict)  # by job and runs
    _histories: StoredHistories | None = None  # if it was loaded, and has recorded

    def _result(self, setting: Row) -> Result | None:
        if "failure" in setting:
            return None
        runs = setting["runs"]
        result = self._recorded.get((setting["job"], runs)) or self._known.get(setting["job"])
        if not result and self.folder and not self.design:
            path = self.folder / "settings" / setting["job"] / "result.json"
            result = read_result(path) if os.path.isfile(path) else None
        if not result or len(result.runs) < runs:
            return None
        result = result.of_first(runs) if 0 < runs < len(result.runs) else result
        if self._histories:
            return self._histories.added_to(result, tables.by_lifetime(setting["values"]))
        return result

    @functools.cached_property
    def _finished(self) -> list[tuple[Row, Result]]:
        return [(setting, result) for setting in self.settings if (result := self._result(setting))]

    @functools.cached_property
    def results(self) -> list[tuple[dict[str, Any], Result]]:
        """Each finished setting's swept values, and its result."""
        return [(setting["values"], result) for setting, result in self._finished]

    @functools.cached_property
    def rows(self) -> list[Row]:
        return [row for s, r in self._finished for row in tables.rows_of(s["values"], s["job"], r)]

    @functools.cached_property
    def differences(self) -> list[Row]:
        """Paired differences between fixed norms."""
        compared = [key for key in self._listed if tables.is_of_norm(key)]
        fixed = ((values, r.best) for values, r in self.results if len(r.runs) == 1)
        return tables.paired_differences(list(fixed), compared) if compared else []

    @property
    def _listed(self) -> list[str]:
        return [key for key in self.keys if not (self.design and key in self.design.ranges)]

    @functools.cached_property
    def indices(self) -> list[Row]:
        """Sobol' indices, for each combination of listed values whose points all have a result."""
        if not (self.design and self.design.has_indices):
            return []
        results = {id(setting): result for setting, result in self._finished}
        combinations, rows = len(self.settings) // self.design.size, []
        for number, first in enumerate(self.settings[:combinations]):
            own = [results[id(s)] for s in self.settings[number::combinations] if id(s) in results]
            if len(own) == self.design.size:
                listed = {key: first["values"][key] for key in self._listed}
                for of, (outcomes, size) in tables.outcomes(own).items():
                    found = self.design.indices(outcomes, size)
                    rows += [listed | {"of": of} | row for row in found]
        return rows

    @property
    def failures(self) -> list[tuple[dict[str, Any], str]]:
        return [(s["values"], s["failure"]) for s in self.settings if "failure" in s]

    @property
    def _recordings(self) -> list[tuple[Row, Recording]]:
        return [(tables.by_lifetime(values), result._recording) for values, result in self.results]

    def to_pandas(self, table: str = "results") -> Any:
        """`results`, `differences`, `indices`, `lifetimes`, or a table of recorded histories."""
        own = ["results", "differences", "indices", "lifetimes"]
        if table not in own:
            recorded = tables_in([one for _, recording in self._recordings for one in recording])
            check_table(table, own + recorded)
            return recorded_frame(self._recordings, table)
        if table == "results":
            return data_frame(self.rows, tables.columns(self.keys, self.rows))
        if table == "lifetimes":
            parts = ((tables.by_lifetime(values), result) for values, result in self.results)
            return data_frame([own | row for own, r in parts for row in lifetime_rows(r)])
        return data_frame(getattr(self, table))

    def plot(
        self,
        show: str | Sequence[str] | None = None,
        ax: Any = None,
        *,
        where: Mapping[str, Any] | None = None,
    ) -> Figure:
        """Curves over one key, maps over two, a list of settings, or a sampled design's figure.

        show: the panels to draw, such as "payoff" or "winner". See docs/sweep_reference.md.
        ax: Matplotlib axes to draw one panel on.
        where: swept keys to hold at one value each.
        """
        from torchnorms.experiment.sweep.figure import sweep_figure

        return sweep_figure(self, show, ax, where)

    def __str__(self) -> str:
        from torchnorms.experiment.sweep.printout import sweep_summary

        return sweep_summary(self)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.settings)} settings over {', '.join(self.keys) or 'no key'}>"
