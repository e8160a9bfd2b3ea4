"""Adjacency matrices as plain tables, with or without labels, and how to tell one."""

from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, shown
from torchnorms.config.networks.graphs import Listing, matrix_listing, numbered_nodes, weight_in
from torchnorms.config.networks.tables import NetworkTable, kind_of, named_ends
from torchnorms.files.number_tables import MISSING

_OR_EDGES = "or set network.columns to the two columns of nodes if it lists edges"


def matrix(table: NetworkTable) -> Listing | None:
    """The matrix if the table is said or seen to be one, and a refusal if it may be one."""
    rows, stated = [row.cells for row in table.rows], table.keys.format == "adjacency_matrix"
    while len(rows[-1]) > 2 and not any(cells[-1] for cells in rows):
        rows = [cells[:-1] or [""] for cells in rows]  # a separator at the end of each line
    if not stated and min(len(rows), len(rows[-1])) < 3:
        return None
    weights, above, beside = _square(rows, table)
    if weights is not None and (stated or (above and set(above) == set(beside))):
        return _listing(weights, above, beside, table)
    if weights is not None and (size := len(weights)) > (4 if named_ends(rows[0]) else 2):
        hollow, symmetric = not weights.diagonal().any(), (weights == weights.T).all()
        plain = not (above or beside) and (np.isin(weights, (0, 1)).all() or (hollow and size > 3))
        if plain or (hollow and symmetric and weights.any()):
            return _listing(weights, above, beside, table)
        if hollow or symmetric or (size > 4 and not named_ends(rows[0])):
            advice = f"set network.format=adjacency_matrix, {_OR_EDGES}"
            raise table.ambiguous("this could be an adjacency matrix", advice)
    if stated or (not named_ends(rows[0]) and _holds_ties(rows)):
        raise _no_square(table)
    return None


def _square(rows: list[list[str]], table: NetworkTable) -> tuple[Any, list[str], list[str]]:
    """Its numbers, if they make a square, and any labels above and beside them."""
    top, width, header = rows[0], len(rows[-1]), table.keys.header
    if header is None:
        cornered = not top[0] and sorted(top[1:]) == sorted({cells[0] for cells in rows[1:]})
        header = cornered or len(top) < width or len(rows) > width or None in map(_entry, top[1:])
        weighted = any(_entry(cell) not in (0, 1) for cells in rows[1:width] for cell in cells[1:])
        labels = [_entry(cell) for cell in top[1:]]
        if cornered and weighted and None not in labels and (np.diff(np.array(labels)) < 0).any():
            doubt = "the first row and column of this matrix could be labels or weights"
            raise table.ambiguous(doubt, "set network.header to true or false")
    body = rows[header:]
    size = len(body)
    fits = width - size in (0, 1) and len(top) in (size, width)
    entries = [[*map(_entry, cells[-size:])] for cells in body if fits and len(cells) == width]
    if len(entries) < max(size, 1) or any(None in row for row in entries):
        return None, [], []
    beside = [cells[0] for cells in body] if width > size else []
    return np.array(entries), top[-size:] if header else [], beside


def _entry(cell: str) -> float | None:
    return 0 if cell in MISSING or cell in ("", "-") else weight_in(cell)


def _holds_ties(rows: list[list[str]]) -> bool:
    """Whether the cells beside the first column look like a matrix's entries, and not nodes."""
    labels = {cells[0] for cells in rows[1:]}
    second = [_entry(cell) for cells in rows[1:] for cell in cells[1:2]]
    rest = [_entry(cell) for cells in rows[1:] for cell in cells[2:]]
    if len({len(cells) for cells in rows[1:]}) > 1 or 2 * second.count(None) >= len(second):
        return False
    if kind_of(labels) == "name" and len(labels) == len(second):
        return 3 * rest.count(None) <= len(rest)
    marks = {*second} <= {0, 1}
    if len(rows[-1]) == 3:
        return marks and {*rest} <= {0, 1} and kind_of(rows[0]) == "name"
    return 3 * rest.count(0) > len(rest) and (marks or 2 * second.count(0) > len(second))


def _no_square(table: NetworkTable) -> InputError:
    above, beside = table.rows[0].cells[1:], table.column(0)[1:]
    others = set(map(str.casefold, beside)) - set(map(str.casefold, above))
    if kind_of(above) == "name" and 0 < len(beside) == len(others):
        doubt = "its rows and columns are not the same nodes, so this is a two-mode table"
        advice = f"list its ties as edges, such as {shown(f'{beside[0]},{above[0]}')}"
        gaps = any(0 in map(_entry, row.cells[1:]) for row in table.rows)
        return table.ambiguous(doubt, advice if gaps else f"{advice}, {_OR_EDGES}")
    doubt = "this looks like a matrix, but is no square of numbers with one set of nodes"
    return table.ambiguous(doubt, f"mend it, {_OR_EDGES}")


def _listing(weights: Any, above: list[str], beside: list[str], table: NetworkTable) -> Listing:
    names = beside or above or numbered_nodes(len(weights), table.path)
    if len(set(names) - {""}) < len(names):
        raise InputError(f"{table.path}: the matrix's labels must all differ: {shown(names)}")
    if set(above) == set(names):
        weights = weights[:, [above.index(name) for name in names]]
    elif not all(  # as R renames them
        column in (f"V{number}", f"X{row}", row.replace(" ", "."))
        for number, (column, row) in enumerate(zip(above, names, strict=False), 1)
    ):
        raise _no_square(table)
    return matrix_listing("an adjacency matrix", names, weights)
