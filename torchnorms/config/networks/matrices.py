"""Adjacency matrices as plain tables, with or without labels, and how to tell one."""

from typing import NamedTuple

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.config.networks.graphs import Listing, counted, numbered_nodes
from torchnorms.config.networks.tables import NetworkTable, named_columns
from torchnorms.files.number_tables import MISSING, number_in

_ADVICE = "set network.format to adjacency_matrix or edge_list"


class _Square(NamedTuple):
    weights: np.ndarray  # [nodes, nodes], NaN where a cell is empty
    above: list[str] | None
    beside: list[str] | None


def matrix(table: NetworkTable, header: bool | None) -> Listing:
    if square := _square(table, header):
        return _listing(square, table)
    raise table.ambiguous(
        "this is no square table of numbers",
        "an adjacency matrix has a row and a column for each node, with or without labels",
    )


def matrix_if_evident(table: NetworkTable, header: bool | None) -> Listing | None:
    """The matrix if the table can be nothing else, and a refusal if it may be one."""
    rows = [row.cells for row in table.rows]
    if len(rows) < 3 or len(rows[-1]) < 3:
        return None
    square = _square(table, header)
    if square and square.above and square.beside and set(square.above) == set(square.beside):
        return _listing(square, table)
    if named_columns(rows[0]) and not (square and len(square.weights) > 4):
        return None
    if square and (size := len(square.weights)) > 2:
        weights = np.nan_to_num(square.weights)
        hollow, symmetric = not weights.diagonal().any(), (weights == weights.T).all()
        binary = np.isin(weights, (0, 1)).all()
        if square.beside or square.above:
            evident = hollow and symmetric and weights.any()
        else:
            evident = binary or (hollow and (symmetric or size > 3))
        if evident:
            return _listing(square, table)
        if hollow or symmetric or (size > 4 and not named_columns(rows[0])):
            raise table.ambiguous("this could be an adjacency matrix or an edge list", _ADVICE)
    if not named_columns(rows[0]) and (_is_nearly_square(rows) or _has_entries_for_nodes(rows[1:])):
        raise table.ambiguous(
            "this looks like a matrix, but is no square of numbers with one set of nodes",
            _ADVICE,
        )
    return None


def _is_nearly_square(rows: list[list[str]]) -> bool:
    """As a matrix is with a bad cell, a row of totals or a column of remarks."""
    width = len(rows[-1])
    size = min(width, len(rows))
    if size < 4 or abs(width - len(rows)) > 2 or any(len(cells) != width for cells in rows[1:]):
        return False
    entries = [_entry(cell) for cells in rows[1:] for cell in cells[1:]]
    return 3 * entries.count(None) <= len(entries) and entries.count(0) >= size - 1


def _has_entries_for_nodes(rows: list[list[str]]) -> bool:
    """Whether the second column holds mostly zeros and ones, as do those after it."""
    width = len(rows[-1])
    if width == 3:
        return all({*cells} <= {"0", "1"} for cells in rows) and len(rows) > 2
    second = [number_in(cells[1] or "0") for cells in rows if len(cells) > 1]
    rest = [number_in(cell or "0") for cells in rows for cell in cells[2:]]
    if None in second or None in rest:
        return False
    return 3 * rest.count(0) > len(rest) and (
        2 * second.count(0) > len(second) or {*second} <= {0, 1}
    )


def _square(table: NetworkTable, header: bool | None) -> _Square | None:
    rows = [row.cells for row in table.rows]
    while rows and not any(rows[0][1:]) and number_in(rows[0][0]) is None:  # a title
        rows = rows[1:]
    if len(rows) < 2 or len(rows) > len(rows[-1]) + 1:
        return None
    while len(rows[-1]) > len(rows) and not any(cells[-1] for cells in rows if cells):
        rows = [cells[:-1] for cells in rows]  # a separator at the end of each line
    top, width = rows[0], len(rows[-1])
    if width < 2 or any(len(cells) != width for cells in rows[1:]):
        return None
    labels = sorted(cells[0] for cells in rows[1:])
    if header is None:
        header = (
            len(top) == width - 1
            or len(rows) == width + 1
            or (len(rows) == width and any(cell and _entry(cell) is None for cell in top))
            or (not top[0] and sorted(top[1:]) == labels and len(set(labels)) == len(labels))
        )
        if header and len(top) == width == len(rows) and _may_be_weights(rows):
            raise table.ambiguous(
                "the first row and column of this matrix could be labels or weights",
                "set network.header to true or false",
            )
    body = rows[1:] if header else rows
    size = len(body)
    if width - size not in (0, 1) or len(top) not in (size, width) or len(body[0]) != width:
        return None
    entries = [[_entry(cell) for cell in cells[-size:]] for cells in body]
    if any(None in row for row in entries):
        return None
    beside = [cells[0] for cells in body] if width > size else None
    return _Square(np.array(entries), top[-size:] if header else None, beside)


def _may_be_weights(rows: list[list[str]]) -> bool:
    """A symmetric matrix's first row equals its first column, just as labels do."""
    labels = [number for cell in rows[0][1:] if (number := number_in(cell)) is not None]
    if len(labels) < len(rows) - 1 or {c for cells in rows[1:] for c in cells[1:]} <= {
        "",
        "0",
        "1",
    }:
        return False
    return labels != sorted(set(labels)) or not all(label.is_integer() for label in labels)


def _entry(cell: str) -> float | None:
    return np.nan if cell in MISSING or cell in ("", "-") else number_in(cell)


def _listing(square: _Square, table: NetworkTable) -> Listing:
    weights, above, beside = square
    names = beside or above or numbered_nodes(len(weights), table.path)
    if len(set(names) - {""}) < len(names):
        raise InputError(f"{table.path}: the matrix's labels must all differ: {shown(names)}")
    if above and beside and set(above) == set(beside):
        column = {name: number for number, name in enumerate(above)}
        weights = weights[:, [column[name] for name in beside]]
    elif above and beside and not _renamed_by_r(above, beside):
        raise InputError(
            f"{table.path}: the matrix's rows are {shown(beside)} and its columns "
            f"{shown(above)}; they must be the same nodes"
        )
    empty = int(np.isnan(weights).sum())
    weights = np.nan_to_num(weights)
    listing = Listing("an adjacency matrix", names, directed=bool((weights != weights.T).any()))
    found = np.argwhere(weights if listing.directed else np.triu(weights)).tolist()
    listing.edges = [(names[a], names[b], float(weights[a, b])) for a, b in found]
    listing.left_out += [counted(empty, "empty cell")] if empty else []
    return listing


def _renamed_by_r(above: list[str], beside: list[str]) -> bool:
    return all(
        column in (f"V{number}", f"X{row}", row.replace(" ", "."))
        for number, (column, row) in enumerate(zip(above, beside, strict=True), 1)
    )
