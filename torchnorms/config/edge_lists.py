"""Edge lists as people save them, and the one form in which a run folder keeps them."""

import csv
import io
import logging
import re
import unicodedata
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.files.encoding import read_text

MOST_BYTES = 200_000_000

Row = tuple[int, list[str]]  # a line's number and its cells

_ENDS = r"(?:node|vertex|agent|person|user|name|id|v|n)[ _.]?"
_FIRST = re.compile(rf"(?:source|src|from|ego|sender)(?:[ _.]?(?:node|id))*|{_ENDS}[1a]|u|i")
_SECOND = re.compile(
    rf"(?:target|dst|dest|to|alter|receiver)(?:[ _.]?(?:node|id))*|{_ENDS}[2b]|v|j"
)
_WHOLE = re.compile(r"-?[0-9]{1,18}(?:\.0*)?")


def read_edge_list(path: Path, header: bool | None = None) -> Any:
    """A NetworkX graph with sorted nodes. A line of one name is a node with no edge of its own."""
    import networkx as nx

    rows = _rows(unicodedata.normalize("NFC", read_text(path, MOST_BYTES)), path)
    if rows and all(len(cells) == 1 for _, cells in rows):
        raise InputError(f"{path} has no line with two nodes between commas, tabs or spaces")
    if len(rows) > 2 and all(_is_matrix_row(cells, len(rows)) for _, cells in rows[1:]):
        raise InputError(f"{path} looks like an adjacency matrix; list one edge on each line")
    rows = _without_title(rows)
    columns = _columns(rows, header, path)
    if columns is not None:
        rows = [row for row in rows if row[1] != rows[0][1]]  # joined files repeat their header
    first, second = columns or (0, 1)
    if not rows:
        raise InputError(f"{path} lists no edges")
    links = []
    for line, cells in rows:
        ends = [cells[column] if column < len(cells) else "" for column in (first, second)]
        if not ends[0]:
            raise InputError(f"{path}, line {line}: the first node's name is missing")
        links.append(ends if ends[1] else ends[:1])
    numbered = all(_WHOLE.fullmatch(name) for link in links for name in link)
    edges: list[list[Any]] = links
    if numbered:
        edges = [[int(name.partition(".")[0]) for name in link] for link in links]
    graph = nx.Graph()
    graph.add_nodes_from(sorted({node for edge in edges for node in edge}))
    graph.add_edges_from(edge for edge in edges if edge[0] != edge[-1])
    lone = [node for node in graph if not graph[node]]
    logging.getLogger("torchnorms").info(
        f"{path}: {len(graph):,} nodes and {graph.number_of_edges():,} undirected edges, from "
        f"columns {first + 1} and {second + 1}."
        + (f" With no edge: {shown(lone)}." if lone else "")
    )
    return graph


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    first, second = (
        next((n for n, name in enumerate(cells) if pattern.fullmatch(name.casefold())), None)
        for pattern in (_FIRST, _SECOND)
    )
    return None if first is None or second is None else (first, second)


def _without_title(rows: list[Row]) -> list[Row]:
    """Lines of one cell above a header are a title, not nodes."""
    start = next((n for n, (_, cells) in enumerate(rows) if any(cells[1:])), 0)
    return rows[start:] if rows and _named_columns(rows[start][1]) else rows


def _is_matrix_row(cells: list[str], rows: int) -> bool:
    return (
        len(cells) > 2 and abs(len(cells) - rows) <= 1 and {*cells[1:]} <= {"0", "1", "0.0", "1.0"}
    )


def _rows(text: str, path: Path) -> list[Row]:
    lines = [
        (number, re.sub(r"\s\{.*|\s#\s.*", "", line) if '"' not in line else line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%", "sep="))
    ]
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for _, line in lines]
    counts = {mark: sum(mark in line for line in bare) for mark in "\t;,"}
    mark = max(counts, key=lambda mark: counts[mark]) if any(counts.values()) else " "
    blanks = mark == "\t" and any(" " in line and "\t" not in line for line in bare)
    rows = []
    for (number, line), unquoted in zip(lines, bare, strict=True):
        if blanks:
            line = line.replace("\t", " ")
        elif mark != " " and mark not in unquoted and re.search(r"[\t;, ]", unquoted):
            raise InputError(
                f"{path}, line {number}: other lines have {mark!r} between their nodes"
            )
        between = " " if blanks else mark
        try:
            cells = next(
                csv.reader([line.strip(" ")], delimiter=between, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _columns(rows: list[Row], header: bool | None, path: Path) -> tuple[int, int] | None:
    """The columns of an edge's ends if the first row is a header, else None."""
    if header is False or not rows:
        return None
    names, named = rows[0][1], _named_columns(rows[0][1])
    below = {name for _, cells in rows if cells != names for name in cells[:2]} - {""}
    recurs = bool(below & set(names[:2]))
    if named and (header or not recurs):
        return named
    numbers = bool(below) and all(_WHOLE.fullmatch(name) for name in below)
    if header or (numbers and not any(_WHOLE.fullmatch(name) for name in names[:2])):
        return (1, 2) if len(names) > 2 and not names[0] else (0, 1)
    if below and not recurs and not numbers:
        raise InputError(
            f"{path}, line {rows[0][0]}: {shown(rows[0][1][:2])} could be a header or an edge; "
            "set network.header to true or false"
        )
    return None


def edge_list_text(graph: Any) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["source", "target"])
    for node in graph:
        later = sorted(other for other in graph[node] if other > node)
        writer.writerows([[node, other] for other in later] if graph[node] else [[node, ""]])
    return text.getvalue()
