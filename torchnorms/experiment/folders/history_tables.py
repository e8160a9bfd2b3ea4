"""Recorded histories as CSV files, which are written and read a piece at a time."""

import contextlib
import csv
import dataclasses
import functools
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.config.environments import shock_steps
from torchnorms.engines.results.tables import HISTORY_TABLES
from torchnorms.experiment.histories import labels_of
from torchnorms.experiment.recording import Recorded, Recording, Recordings, parts_with
from torchnorms.experiment.results import Result
from torchnorms.files.records import parsing
from torchnorms.files.storage import Pieces
from torchnorms.files.tables import Row, as_read, csv_text
from torchnorms.plotting.histories import Histories, holder_names

TABLES = tuple(f"{table}.csv" for table in HISTORY_TABLES)
_ADVICE = "Repeat the command with its `record` to write it again"
Blocks = dict[tuple[str, ...], dict[str, np.ndarray]]  # by the columns that name a norm


def history_files(recordings: Recordings) -> dict[str, Pieces]:
    found = {table: parts_with(recordings, table) for table in HISTORY_TABLES}
    return {
        f"{table}.csv": Pieces(functools.partial(_texts, parts, table))
        for table, parts in found.items()
        if parts
    }


def _texts(parts: list[tuple[Row, Recorded]], table: str) -> Iterator[str]:
    each = (one.columns(table, first, slice(1)) for first, one in parts)
    names = list(dict.fromkeys(name for columns in each for name in columns))
    yield csv_text(names, [])
    for first, one in parts:
        for piece in one.pieces(table, first):
            cells = zip(*(values.tolist() for values in piece.values()), strict=True)
            rows = (dict(zip(piece, row, strict=True)) for row in cells)
            yield csv_text(names, rows, header=False)


class StoredHistories:
    """A folder's tables, which are read when a result first needs them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    @functools.cached_property
    def _tables(self) -> dict[str, tuple[list[str], Blocks]]:
        files = {table: self.folder / f"{table}.csv" for table in HISTORY_TABLES}
        return {table: _read(file) for table, file in files.items() if is_history_table(file)}

    def added_to(self, result: Result, first: Row) -> Result:
        """`first` has the swept values, in a sweep."""
        load = functools.partial(self._recording, result, first)
        return dataclasses.replace(result, _load_recording=load)

    def _recording(self, result: Result, first: Row) -> Recording:
        recording, seeds = [], result.seeds()
        for norm in result.compared:
            for number in range(max(1, len(result.best.environments))):
                labels, steps, cells = labels_of(result, norm, number), np.zeros(0), -1
                arrays: dict[str, np.ndarray] = {}
                for table, (names, blocks) in self._tables.items():
                    with parsing(self.folder / f"{table}.csv", _ADVICE):
                        block = tuple(as_read((first | labels).get(name)) for name in names)
                        columns = dict(blocks[block])
                        steps, items = np.unique(columns.pop("step")), []
                        if unit := HISTORY_TABLES[table]:
                            items = [1 + int(columns.pop(unit).max())]
                            cells = items[0] if unit == "cell" else cells
                        shape = 1, len(seeds), len(steps), *items
                        arrays |= _histories(columns, shape, result.roles)
                shocks = shock_steps(result.settings, number)
                clauses = _stack_clauses(arrays)
                histories = Histories(arrays, steps, result.roles, cells, shocks, clauses)
                recording += [Recorded(labels, histories, seeds)] if arrays else []
        return recording


def _stack_clauses(arrays: dict[str, np.ndarray]) -> list[str]:
    """Join each clause's part of a history to the plain part. Returns their names."""
    clauses: list[str] = []
    for name, axes, axis in ("sanctions", 5, 3), ("moved", 5, 3), ("transfers_by_clause", 4, 4):
        own = [n for n, one in arrays.items() if n.startswith(f"{name}_") and one.ndim == axes]
        if own and name in arrays:
            arrays[name] = np.stack([arrays[name], *map(arrays.pop, own)], axis)
            clauses = [one.removeprefix(f"{name}_") for one in own]
    return clauses


def is_history_table(file: Path) -> bool:
    if not os.path.isfile(file):
        return False
    with open(file, "rb") as lines:
        return b",replicate,seed,step," in lines.readline(2**20)


def _read(file: Path) -> tuple[list[str], Blocks]:
    """The names of the columns that tell norms apart, and each norm's other columns."""
    blocks: Blocks = {}
    with parsing(file, _ADVICE), open(file, encoding="utf-8", newline="") as lines:
        rows = csv.reader(lines)
        header = [name.removeprefix("'") for name in next(rows)]
        first = header.index("replicate")
        for labels, own in itertools.groupby(rows, lambda row: tuple(row[:first])):
            pieces = []
            while some := list(itertools.islice(own, 4096)):
                pieces.append(list(map(_array, list(zip(*some, strict=True))[first + 2 :])))
            columns = zip(header[first + 2 :], zip(*pieces, strict=True), strict=True)
            blocks[labels] = {name: np.concatenate(all_) for name, all_ in columns if len(all_[0])}
    return header[:first], blocks


def _array(cells: Sequence[str]) -> np.ndarray:
    """Empty for a column that only other norms have."""
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return np.array(cells if cells[0] else [], kind)
    return np.array(cells)


def _histories(columns: dict[str, np.ndarray], shape: tuple[int, ...], roles: Sequence[str]) -> Any:
    """Columns that end in each role, each pair of roles or each holder are one history."""
    pairs = [f"{actor}_{target}" for actor in roles for target in roles]
    holders = holder_names(sum(name.startswith("norm_shares_") for name in columns))
    arrays, names = {}, list(columns)
    while names:
        name, own, axes = names[0], names[:1], list[int]()
        for parts, sides in (roles, 1), (holders, 1), (pairs, 2):
            stem = names[0].removesuffix(f"_{parts[0]}")
            if names[: len(parts)] == (all_ := [f"{stem}_{part}" for part in parts]):
                name, own, axes = stem, all_, [len(roles) if sides == 2 else len(parts)] * sides
        values, names = np.stack([columns[one] for one in own], axis=-1), names[len(own) :]
        if name == "roles":
            written, numbers = np.unique(values.astype(str), return_inverse=True)
            values = np.array([list(map(as_read, roles)).index(one) for one in written])[numbers]
        arrays[name] = values.reshape(*shape, *axes)
    return arrays
