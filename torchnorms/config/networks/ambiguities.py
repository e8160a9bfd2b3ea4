"""Signs that a table is not the edge list that it seems. Each is a refusal, never a guess."""

import itertools
import re

from torchnorms.base.errors import shown
from torchnorms.config.networks.graphs import WEIGHT_NAMES, weight_in
from torchnorms.config.networks.tables import NetworkTable, kind_of, named
from torchnorms.files.number_tables import MISSING, WHOLE

_TIMES_AND_IDS = r"t|time[ _]?(?:stamp)?|date(?:time)?|day|year|wave|index|row|key|(?:edge[ _]?)?id"
_AMOUNTS = rf"{WEIGHT_NAMES}|amount|freq(?:uency)?|n|duration|distance|length|rating|score"
_MOST_COLUMNS = 8  # among which other columns of nodes are looked for


def check_no_adjacency_list(table: NetworkTable) -> None:
    lists = [cells for row in table.rows if (cells := [cell for cell in row.cells if cell])]
    heads, second = {cells[0] for cells in lists}, [cells[1] for cells in lists if cells[1:]]
    further = {cell for cells in lists for cell in cells[2:]} - MISSING
    alike = kind_of(further) == kind_of(second) == kind_of(heads)
    ragged = len({len(cells) for cells in lists} - {1}) > 1
    once = len(heads) == len(lists) and all(len(set(cells)) == len(cells) for cells in lists)
    if all(h.endswith(":") for h in heads) or (alike and once and (ragged or heads >= further)):
        doubt = "each line could be a node and all its neighbours, or one edge and further columns"
        advice = "set network.format=adjacency_list, or network.columns to the two columns of nodes"
        raise table.ambiguous(doubt, advice)
    starts = [n for n, cells in enumerate(lists) if cells[1:]]
    gaps = [str(b - a - 1) for a, b in itertools.pairwise([*starts, len(lists)])]
    if 1 < len(starts) < len(lists) and gaps == second:
        doubt = "this looks like a multiline adjacency list, which is not read"
        raise table.ambiguous(doubt, "save an edge list, or set network.format=edge_list for one")


def check_no_other_ends(table: NetworkTable, first: int, second: int) -> None:
    values, aside = table.values(), named(table.names, f"{_TIMES_AND_IDS}|{_AMOUNTS}")
    loops = any(map(str.__eq__, table.column(first), table.column(second)))
    convincing = first not in aside and not loops and values[first] & values[second]
    varied = [n for n in range(second + 1, _MOST_COLUMNS) if len(values[n] - {"0", "-1"}) > 1]
    kinds = {n: kind_of(values[n]) for n in (first, second, *varied) if n not in aside}
    for a, b in sorted(itertools.combinations(kinds, 2), key=lambda pair: pair[1] - pair[0]):
        alike = kinds[a] == kinds[b] in ("whole", "name")
        if alike and b > second and (values[a] & values[b] or not convincing):
            either = f"[{a + 1},{b + 1}] or [{first + 1},{second + 1}]"
            spaces = table.separator == " " and kinds[b] == "name"
            doubt = "other columns could hold the nodes" + spaces * ", or names may hold spaces"
            raise table.ambiguous(doubt, f"set network.columns to {either}, with any weight third")


def check_all_are_edges(table: NetworkTable, first: int, second: int) -> None:
    """Refuse a table with no weights, if a further column could say which pairs are tied."""
    pairs = zip(table.column(first), table.column(second), strict=True)
    edges = {(min(a, b), max(a, b)) for a, b in pairs if b and a != b}
    nodes = len({node for edge in edges for node in edge})
    complete = nodes > 3 and len(edges) == nodes * (nodes - 1) // 2
    skipped = first, second, *named(table.names, f"|unnamed: 0|{_TIMES_AND_IDS}")
    for n, cells in sorted(table.values().items()):
        varies = complete and len(set(table.column(n))) > 1
        letters = set(map(str.casefold, cells)) in ({"y", "n"}, {"t", "f"})
        if n not in skipped and (varies or letters or 0 in map(weight_in, cells)):
            raise table.ambiguous(
                f"column {n + 1} could say which of the listed pairs are tied",
                f"set network.columns to [{first + 1},{second + 1},{n + 1}] if a 0 there means no "
                f"edge, or to [{first + 1},{second + 1}] if every line is an edge",
            )


def check_nodes(table: NetworkTable, end: int) -> None:
    """Refuse a word among numbered nodes, and a name that may end in a comment."""
    cells = zip(table.rows, table.column(end), strict=True)
    given = [(row, cell.removesuffix(":")) for row, cell in cells if cell and cell not in MISSING]
    words = [(row, cell) for row, cell in given if not WHOLE.fullmatch(cell)]
    for row, word in words:
        if table.keys.comments is None and re.search(r"\s[#%]", word) and '"' not in row.text:
            doubt = f"{shown(word)} could be a name, or a name and a comment"
            raise table.ambiguous(doubt, "set network.comments to true or false", row.line)
        if 2 * len(words) <= len(given) and table.keys.footer != 0:
            raise table.stray(f"{shown(word)} stands among numbered nodes", row.line)


def check_comments(table: NetworkTable, nodes: set[str]) -> None:
    """Refuse if what was taken for a comment has a node in it, or stands among the edges."""
    for line, text in table.comments.items() if table.keys.comments is None else ():
        cells = [cell.strip(' "') for cell in text.split(table.separator)]
        edge = line > table.rows[0].line or not nodes.isdisjoint(cells[:2])
        like = len(cells) == len(table.rows[0].cells)
        if edge and like and re.match(r"[#%]\w", text) and cells[0][1:] not in nodes:
            doubt = "this could be a comment or an edge"
            raise table.ambiguous(doubt, "set network.comments to true or false", line)
