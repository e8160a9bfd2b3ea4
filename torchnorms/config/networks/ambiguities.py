"""Signs that a table is not the edge list that it seems. Each is a refusal, never a guess."""

import itertools
import re

from torchnorms.base.errors import shown
from torchnorms.config.networks.graphs import WHOLE
from torchnorms.config.networks.tables import NetworkTable, Row
from torchnorms.files.number_tables import MISSING, cells_of, number_in

_NO_NODE = re.compile(
    r"t|time(?:[ _]?stamp)?|date(?:time)?|day|year|wave|index|row|weight"
    r"|(?:edge|tie|link)[ _]?(?:id)?"
)
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}.*|[0-9]{1,2}:[0-9]{2}.*")


def column(rows: list[Row], number: int) -> list[str]:
    return [row.cells[number] if number < len(row.cells) else "" for row in rows]


def kind_of(cells: list[str]) -> str:
    given = set(cells) - MISSING - {""}
    if not given:
        return "empty"
    if all(WHOLE.fullmatch(cell) for cell in given):
        return "whole"
    if all(number_in(cell) is not None for cell in given):
        return "decimal"
    if all(_DATE.fullmatch(cell) for cell in given):
        return "date"
    return "sign" if all(re.fullmatch(r"[-<>=|:→↔]+", cell) for cell in given) else "name"


def check_no_adjacency_list(table: NetworkTable, rows: list[Row]) -> None:
    lists = [[cell for cell in row.cells if cell and cell not in MISSING] for row in rows]
    lists = [cells for cells in lists if cells]
    heads = {cells[0].removesuffix(":") for cells in lists}
    further = [cell for cells in lists for cell in cells[2:]]
    second = [cell for cells in lists for cell in cells[1:2]]
    alike = kind_of(further) == kind_of(second) == kind_of([*heads]) in ("whole", "name")
    ragged = len({len(cells) for cells in lists} - {1}) > 1
    nodes = heads | set(second)
    distinct = all(len(set(cells)) == len(cells) for cells in lists)
    if ragged and kind_of(further) == "name" and table.separator != " ":
        ragged = not nodes.isdisjoint(further)  # else they are remarks on some of the edges
    once = len(heads) == len(lists)
    if all(cells[0].endswith(":") for cells in lists) or (
        alike and once and distinct and (ragged or heads.issuperset(further))
    ):
        raise table.ambiguous(
            "each line could be a node and all its neighbours, or one edge and further columns",
            "set network.format to adjacency_list or edge_list",
        )
    surnames = len({tuple(cells[:2]) for cells in lists}) == len(heads) < len(lists)
    if alike and (ragged or surnames) and table.separator == " " and kind_of(further) == "name":
        raise table.ambiguous(
            "its names may hold spaces",
            "put such names in quotes, or set network.format to adjacency_list or edge_list",
        )
    lone = len(lists) - len(second)
    if not further and lone:
        starts = [n for n, cells in enumerate(lists) if cells[1:]]
        gaps = [str(b - a - 1) for a, b in itertools.pairwise([*starts, len(lists)])]
        if len(starts) > 1 and gaps == second:
            raise table.ambiguous(
                "this looks like a multiline adjacency list, which is not read",
                "save it as an edge list, or set network.format=edge_list if it is one",
            )


def check_first_columns(table: NetworkTable, rows: list[Row], header: list[str] | None) -> None:
    """Refuse if two other columns look more like the ends of edges than the first two."""
    rows = [row for row in rows if any(row.cells[2:])]
    if not rows:
        return
    columns = [column(rows, n) for n in range(min(5, max(len(row.cells) for row in rows)))]
    kinds, values = [kind_of(cells) for cells in columns], [set(cells) for cells in columns]

    def shared(a: int, b: int) -> float:
        return len(values[a] & values[b]) / len(values[a] | values[b])

    def loops(a: int, b: int) -> int:
        return sum(x == y for x, y in zip(columns[a], columns[b], strict=True))

    def wasted(a: int, b: int) -> int:
        """The rows that would be loops or repeats."""
        edges = {(x, y) for x, y in zip(columns[a], columns[b], strict=True) if x != y}
        return len(rows) - len(edges)

    firsts = [number_in(cell) or 0 for cell in columns[0]]
    rising = kinds[0] == "whole" and firsts == sorted(firsts)
    counts = any(columns[0] == [str(n + start) for n in range(len(rows))] for start in (0, 1))
    titled = bool(header and _NO_NODE.fullmatch(header[0].casefold()))
    unlike = titled or kinds[0] in ("date", "decimal", "sign") or kinds[1] in ("date", "sign")
    for a, b in list(itertools.combinations(range(len(columns)), 2))[1:]:
        if not (kinds[a] == kinds[b] in ("whole", "name")) or (titled and a == 0):
            continue
        if not unlike and loops(a, b) > max(loops(0, 1), len(rows) // 50):
            continue
        closer = shared(a, b) > max(0.2, 2 * shared(0, 1)) and len(values[a] & values[b]) > 1
        numbered = a == 1 and kinds[:2] == ["whole", "name"] and len(values[b]) > 2
        if a == 1 and counts and shared(a, b) >= 0.5:
            numbered |= loops(0, 1) > loops(a, b) or len(values[a] | values[b]) < len(rows) > 4
        if a == 1 and rising and shared(a, b) > max(0.3, shared(0, 1)) and not loops(a, b):
            numbered |= wasted(0, 1) > wasted(a, b)  # as by days or waves
        timed = a == 1 and rising and kinds[1] == "whole" and _far_above(firsts[0], columns[1:3])
        if unlike or closer or numbered or timed:
            raise table.ambiguous(
                f"the nodes could be in columns {a + 1} and {b + 1}, or in 1 and 2",
                f"set network.columns to [{a + 1},{b + 1}] or [1,2]",
            )


def _far_above(time: float, others: list[list[str]]) -> bool:
    largest = max(number_in(cell) or 0 for cells in others for cell in cells)
    return all(len(set(cells)) > 1 for cells in others) and time > 5 * largest


def check_numeric_header(table: NetworkTable, ends: tuple[int, ...]) -> list[str]:
    """Refuse a first line of numbers that may be no edge, or warn if it fits the others well."""
    top, *rows = table.rows
    nodes = {name for end in ends for name in column(rows, end)} - {""}
    if top.cells == [str(len(nodes)), str(len(rows))]:
        other, fits = "the numbers of nodes and edges", nodes.issuperset(top.cells)
    elif table.separator != " " and are_positions(top.cells) and len(rows) > 1 and "0" not in nodes:
        other, fits = "the header that pandas writes", kind_of([*nodes]) == "whole"
    else:
        return []
    doubt, advice = f"could be an edge, or {other}", "set network.header to true or false"
    if not fits:
        raise table.ambiguous(f"this {doubt}", advice, top.line)
    return [f"line {top.line} {doubt}, and is taken for an edge; {advice}."]


def are_positions(cells: list[str]) -> bool:
    return cells == [str(n) for n in range(len(cells))]


def check_comments(table: NetworkTable, rows: list[Row], ends: tuple[int, ...]) -> None:
    """Refuse if what was taken for a comment may be an edge, or a name may end in a comment."""
    names = {name for end in ends for name in column(rows, end)} - {""}
    if table.comments_stated or kind_of([*names]) != "name":
        return
    advice = "set network.comments to true or false"
    tagged = any(name.startswith(("#", "%")) for name in names)
    widths = {len(row.cells) for row in rows} - {1}
    for line, text in table.comments.items():
        if not re.match(r"[#%]\w", text) or text.count('"') % 2:
            continue
        cells = cells_of(text.replace('"', ""), table.separator, table.path, line)
        if len(cells) not in widths:
            continue
        among_edges = line > table.rows[0].line or cells[1] in names
        if cells[0] in names or ((tagged or among_edges) and cells[0][1:] not in names):
            raise table.ambiguous("this could be a comment or an edge", advice, line)
    for row in rows:
        for name in (row.cells[end] for end in ends if end < len(row.cells)):
            marked = re.match(r"(.*?\S)\s+[#%](\s?)", name)
            if marked and f'"{name}"' not in row.text and (marked[1] in names or marked[2]):
                doubt = f"{shown(name)} could be a name, or a name and a comment"
                raise table.ambiguous(doubt, advice, row.line)
