"""Edge lists and adjacency lists as people save them."""

import re

from torchnorms.base.errors import InputError, one_of, shown
from torchnorms.config.networks.ambiguities import (
    are_positions,
    check_comments,
    check_first_columns,
    check_no_adjacency_list,
    check_numeric_header,
    column,
    kind_of,
)
from torchnorms.config.networks.graphs import WHOLE, Listing, as_numbers, counted
from torchnorms.config.networks.tables import NetworkTable, Row, named_columns
from torchnorms.files.number_tables import MISSING, number_in

_WEIGHT = re.compile(r"w|weights?|strength|value|count")
_WEIGHT_ATTRIBUTE = re.compile(r"""\s\{.*['"]weight['"]: *(?:np\.\w+\()?([-+.0-9eE]+)""")
_KONECT = re.compile(r"[%#] *(sym|asym|bip) +\w+")


def adjacency_list(table: NetworkTable, header: bool | None) -> Listing:
    rows = table.rows[bool(header) :]
    if header is None and len(rows) > 1:
        below = [cell.removesuffix(":") for row in rows[1:] for cell in row.cells]
        if kind_of(below) == "whole" and kind_of(rows[0].cells[-1:]) == "name":
            raise table.ambiguous("this could be a header", "set network.header to true or false")
    listing = Listing("an adjacency list")
    for row in rows:
        node, *others = re.split(r":(?:\s+|$)", row.cells[0], maxsplit=1)
        if not node:
            raise InputError(f"{table.path}, line {row.line}: the first node's name is missing")
        listing.nodes.append(node)
        listing.edges += [(node, other, None) for other in others + row.cells[1:] if other]
    return listing


def edge_list(
    table: NetworkTable, header: bool | None, columns: tuple[int | str, ...] | None, stated: bool
) -> Listing:
    """A line of one name is a node. `stated`: the user has said that this is an edge list."""
    if not table.rows:
        raise InputError(f"{table.path} lists no edges")
    if all(len(row.cells) == 1 for row in table.rows):
        raise InputError(f"{table.path} has no line with two nodes between commas, tabs or spaces")
    top, guessed = table.rows[0].cells, header is None
    if guessed:
        by_name = any(isinstance(one, str) for one in columns or ())
        header = by_name or _has_header(table, [int(one) - 1 for one in columns or (1, 2)][:2])
    # Joined files repeat their header.
    rows = [row for row in table.rows if row.cells != top] if header else table.rows
    if not rows:
        raise InputError(f"{table.path} lists no edges")
    names = ([""] * _has_row_names(table, rows, columns) + top) if header else []
    konect = _KONECT.match(table.comments.get(1, ""))
    if columns:
        ends = tuple(_column_number(one, names, table) for one in columns)
    elif named := named_columns(names):
        ends = named
    elif len(names) > 2 and not names[0]:
        ends = (1, 2)
    else:
        ends = (0, 1)
        if not konect:
            if not stated:
                check_no_adjacency_list(table, rows)
            check_first_columns(table, rows, names)
    check_comments(table, rows, ends[:2])
    weight = ends[2] if ends[2:] else _weight_column(table, rows, names, bool(columns))
    listing = Listing(f"columns {ends[0] + 1} and {ends[1] + 1}")
    if header:
        listing.source += f" under the header {shown(top)}"
    elif guessed:
        listing.warnings += check_numeric_header(table, ends[:2])
    first, second = _ends(table, rows, ends, stated, listing)
    if konect and konect[1] == "bip":
        second = _second_kind(first, second, listing)
    for a, b, w in zip(first, second, _weights(rows, weight), strict=True):
        if b:
            listing.edges.append((a, b, w))
        else:
            listing.nodes.append(a)
    pairs = {edge[:2] for edge in listing.edges if edge[0] != edge[1]}
    returned = sum((b, a) in pairs for a, b in pairs)
    listing.directed = 0 < returned < len(pairs) or bool(konect and konect[1] == "asym")
    used = {*ends, weight}
    further = {n for row in rows for n, cell in enumerate(row.cells) if cell and n not in used}
    listing.left_out += [counted(len(further), "other column")] if further else []
    return listing


def _has_header(table: NetworkTable, ends: list[int]) -> bool:
    top = table.rows[0]
    if top.cells[2:] and not top.cells[0] and are_positions(top.cells[1:]):
        return True  # pandas' own, above row names
    rows = [row for row in table.rows if row.cells != top.cells]
    names = {column([top], end)[0] for end in ends}
    below = {name for end in ends for name in column(rows, end)} - {""}
    recurs = bool(below & names)
    numbers = kind_of([*below]) == "whole"
    if named_columns(top.cells) and not recurs:
        return True
    if numbers and not any(WHOLE.fullmatch(name) for name in names):
        return True
    worded = any(kind_of([name.removesuffix(":")]) in ("name", "empty") for name in names)
    if below and worded and not recurs and not numbers:
        raise table.ambiguous(
            f"{shown(top.cells[:4])} could be a header or an edge",
            "set network.header to true or false",
            top.line,
        )
    return False


def _has_row_names(
    table: NetworkTable, rows: list[Row], columns: tuple[int | str, ...] | None
) -> bool:
    """R's `write.table` puts a name before each row, and none above those."""
    top, first = table.rows[0], column(rows, 0)
    if any(len(row.cells) != len(top.cells) + 1 for row in rows) or len(set(first)) < len(rows):
        return False
    if kind_of(first) != "whole" or kind_of(column(rows, 1)) != kind_of(column(rows, 2)):
        return False
    if all(row.text.startswith('"') for row in (top, *rows)):
        return True
    counts = first == [str(n) for n in range(1, len(rows) + 1)]
    if counts and not (columns and all(isinstance(one, int) for one in columns)):
        raise table.ambiguous(
            "the header is one name short, so the first column could number the rows",
            "set network.columns to [2,3] or [1,2]",
        )
    return False


def _column_number(given: int | str, names: list[str], table: NetworkTable) -> int:
    if isinstance(given, str):
        if not names:
            raise InputError("network.columns gives names, but network.header is false")
        name = one_of("column", given, filter(None, names[:100]))
        if names.count(name) > 1:
            raise InputError(f"{table.path} has two columns {shown(name)}; give one by its number")
        return names.index(name)
    width = max(len(row.cells) for row in table.rows)
    if given > width:
        raise InputError(f"network.columns asks for column {given}, and {table.path} has {width}")
    return given - 1


def _ends(
    table: NetworkTable, rows: list[Row], ends: tuple[int, ...], stated: bool, listing: Listing
) -> tuple[list[str], list[str]]:
    """The two columns of nodes, with "" for a missing one, and each number spelled one way."""
    first, second = column(rows, ends[0]), column(rows, ends[1])
    numbered = kind_of(first + second) == "whole"
    for n, row in enumerate(rows):
        if not first[n] or (numbered and first[n] in MISSING):
            raise InputError(f"{table.path}, line {row.line}: the first node's name is missing")
    heads, missing = set(first), 0
    for n, row in enumerate(rows):
        if second[n] not in MISSING or second[n] in heads:
            continue
        quoted = f'"{second[n]}"' in row.text
        if numbered or (not quoted and f'"{first[n]}"' in row.text):
            second[n], missing = "", missing + 1
        elif not quoted and not stated:
            raise table.ambiguous(
                f"{second[n]} could be a node, or stand for none",
                "leave the cell empty for none, or set network.format=edge_list for a node",
                row.line,
            )
    listing.left_out += [counted(missing, "missing value")] if missing else []
    if not numbered:
        return first, second
    numbers = as_numbers({*first, *second})
    digits = {name.partition(".")[0] for name in numbers}
    if twice := sorted(d for d in digits if d != str(int(d)) and str(int(d)) in digits):
        listing.warnings.append(
            f"{shown(twice)} and {shown([str(int(d)) for d in twice])} are taken for the same "
            "nodes. If they differ, rename them."
        )
    first, second = ([str(numbers.get(name, "")) for name in one] for one in (first, second))
    return first, second


def _second_kind(first: list[str], second: list[str], listing: Listing) -> list[str]:
    """KONECT numbers each of two kinds of node from 1."""
    if kind_of(first + second) != "whole" or set(first).isdisjoint(second):
        return second
    offset = max(map(int, first)) + 1 - min(int(name) for name in second if name)
    listing.warnings.append(
        f"its columns are two kinds of node, so {offset} was added to the numbers in the second."
    )
    return [name and str(int(name) + offset) for name in second]


def _weight_column(
    table: NetworkTable, rows: list[Row], names: list[str], chosen: bool
) -> int | None:
    if chosen:
        return None
    if names:
        return next((n for n, name in enumerate(names) if _WEIGHT.fullmatch(name.casefold())), None)
    third = column(rows, 2)
    kind = kind_of(third)
    if kind == "whole" and 0 in map(number_in, third):
        raise table.ambiguous(
            "a 0 in column 3 could be a weight, which means no edge, or something else",
            "set network.columns to [1,2,3] for a weight, or [1,2] to keep every edge",
            next(row.line for row, cell in zip(rows, third, strict=True) if number_in(cell) == 0),
        )
    return 2 if kind in ("whole", "decimal") else None


def _weights(rows: list[Row], weight: int | None) -> list[float | None]:
    if weight is not None:
        return [number_in(cell) for cell in column(rows, weight)]
    found = (_WEIGHT_ATTRIBUTE.search(row.text) for row in rows)
    return [number_in(match[1]) if match else None for match in found]
