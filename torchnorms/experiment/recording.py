"""The histories that a result has recorded, as tables and ready for a figure."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from torchnorms.engines.results.tables import (
    Columns,
    data_frame,
    history_columns,
    history_rows_in,
    history_tables,
)
from torchnorms.files.tables import Row
from torchnorms.plotting.histories import Histories

NUMBERS_AT_ONCE = 2**16  # of a table that is being written


class Recorded(NamedTuple):
    """One norm in one environment."""

    labels: Row  # `norm`, and `environment` if there are several
    histories: Histories
    seeds: list[int]

    def columns(self, table: str, first: Row, rows: slice = slice(None)) -> Columns:
        """`first` are columns in front, with one value each."""
        by_norm = {name: [value] for name, value in (first | self.labels).items()}
        return history_columns(self.histories, table, by_norm, self.seeds, rows)

    def pieces(self, table: str, first: Row) -> Iterator[Columns]:
        step = max(1, NUMBERS_AT_ONCE // len(self.columns(table, first, slice(1))))
        for start in range(0, history_rows_in(self.histories, table), step):
            yield self.columns(table, first, slice(start, start + step))


Recording = list[Recorded]
Recordings = Iterable[tuple[Row, Recording]]  # each with the columns that go in front


def tables_in(recording: Recording) -> list[str]:
    return list(dict.fromkeys(name for one in recording for name in history_tables(one.histories)))


def parts_with(recordings: Recordings, table: str) -> list[tuple[Row, Recorded]]:
    return [(first, one) for first, own in recordings for one in own if table in tables_in([one])]


def recorded_frame(recordings: Recordings, table: str) -> Any:
    frames = [data_frame(one.columns(table, first)) for first, one in parts_with(recordings, table)]
    import pandas

    return pandas.concat(frames, ignore_index=True)


def environment_label(name: Any) -> str:
    return f"environment {name}" if str(name).isdecimal() else name


def side_by_side(recording: Recording) -> Iterator[tuple[Histories, list[str]]]:
    """Those whose histories have the same shapes as one, with a name for each."""
    alike: dict[Any, Recording] = {}
    for one in recording:
        shapes = tuple((name, array.shape) for name, array in one.histories.arrays.items())
        alike.setdefault(shapes, []).append(one)
    for shapes, parts in alike.items():
        arrays = {n: np.concatenate([one.histories.arrays[n] for one in parts]) for n, _ in shapes}
        shocks = sorted({step for one in parts for step in one.histories.shocks})
        names = [", ".join(map(environment_label, one.labels.values())) for one in parts]
        yield parts[0].histories._replace(arrays=arrays, shocks=shocks), names
