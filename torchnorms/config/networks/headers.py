"""Whether an edge list's first line is an edge, and what its columns are called."""

from torchnorms.base.errors import shown
from torchnorms.config.networks.tables import NetworkTable, kind_of, named_ends
from torchnorms.files.number_tables import WHOLE, counts_from, names_in_comment


def take_header(table: NetworkTable) -> None:
    """Give the table its names, from its first row or from a comment above that."""
    top, header, columns = table.rows[0], table.keys.header, table.keys.columns or (1, 2)
    rest = [row for row in table.rows if row.cells != top.cells]  # joined files repeat a header
    wanted = {one.casefold() for one in columns if isinstance(one, str)}
    ends = [one - 1 for one in columns[:2] if isinstance(one, int)]
    own = {table.column(end)[0] for end in ends}
    nodes = {cell for row in rest for end in ends for cell in row.cells[end : end + 1] if cell}
    evident = (
        (len(top.cells) > 2 and not top.cells[0] and counts_from(0, top.cells[1:]))  # pandas
        or (kind_of(nodes) == "whole" and not any(map(WHOLE.fullmatch, own)))
        or (named_ends(top.cells) and own.isdisjoint(nodes))
        or wanted & {cell.casefold() for cell in top.cells}
    )
    doubt = None if evident or wanted or not nodes else _doubt(table, own, nodes)
    above = (names_in_comment(text) for n, text in table.comments.items() if n < top.line)
    hidden = [names for names in above if len(names) == len(top.cells) and not table.konect]
    if hidden and not evident:
        table.names = next(filter(named_ends, hidden), hidden[-1])
        if named_ends(table.names) or wanted or (table.separator != " " and not doubt):
            return
        if header:
            doubt = "this line could name the columns, or the comment above it could"
            raise table.ambiguous(doubt, "delete the comment, or the mark before it", top.line)
    if header is None and doubt:
        raise table.ambiguous(doubt, "set network.header to true or false", top.line)
    if header or (header is None and (evident or wanted)):
        table.rows, table.names = rest, top.cells
        if {len(row.cells) for row in rest} == {len(top.cells) + 1} and _has_row_names(table):
            table.names = ["", *top.cells]


def _doubt(table: NetworkTable, own: set[str], nodes: set[str]) -> str | None:
    top, *rest = (row.cells for row in table.rows)
    if all(cell.isdecimal() and WHOLE.fullmatch(cell) for cell in top):
        *counts, last = map(int, top)
        if not counts and last >= len(nodes) and top[0] not in nodes:
            return "this could be a node, or a count of nodes or edges"
        if len(set(counts)) == 1 and counts[0] >= len(nodes) and len(rest) in (last, 2 * last):
            return "this could be an edge, or the numbers of nodes and edges"
    path = all(counts_from(n, cells) for n, cells in enumerate(rest, 1))  # which 0,1 would begin
    if table.separator != " " and counts_from(0, top) and "0" not in nodes and not path:
        return "this could be an edge, or the header that pandas writes"
    words = kind_of(name.removesuffix(":") for name in own if kind_of([name]) != "date") == "name"
    return f"{shown(top[:4])} could be a header or an edge" if words and not own & nodes else None


def _has_row_names(table: NetworkTable) -> bool:
    """R's `write.table` puts a name before each row, and none above those."""
    first, second, third = map(table.column, range(3))
    if len(set(first)) < len(first) or kind_of(first) != "whole":
        return False
    quoted = all(row.text.startswith('"') for row in table.rows)
    unsettled = not all(isinstance(one, int) for one in table.keys.columns or [""])
    if kind_of(second) == kind_of(third) and unsettled and not quoted:
        doubt = "the header is one name short, so the first column could number the rows"
        raise table.ambiguous(doubt, "set network.columns to [2,3] or [1,2]")
    return quoted and kind_of(second) == kind_of(third)
