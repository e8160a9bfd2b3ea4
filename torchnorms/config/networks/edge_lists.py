"""Edge lists and adjacency lists as people save them."""

import re

from torchnorms.base.errors import InputError, one_of, shown
from torchnorms.config.networks import ambiguities
from torchnorms.config.networks.graphs import WEIGHT_NAMES, Listing, tie_in
from torchnorms.config.networks.headers import take_header
from torchnorms.config.networks.tables import NetworkTable, kind_of, named, named_ends
from torchnorms.files.maps import node_name
from torchnorms.files.number_tables import MISSING, number_in

_WEIGHT_ATTRIBUTE = re.compile(r"""\{.*['"]weight['"]: *(?:np\.\w+\()?([-+.0-9eE]+)""")


def adjacency_list(table: NetworkTable) -> Listing:
    table.rows = table.rows[bool(table.keys.header) :]
    ambiguities.check_nodes(table, 0)
    listing = Listing("an adjacency list")
    for row in table.rows:
        node, *others = re.split(r":(?:\s+|$)", row.cells[0], maxsplit=1)
        if not node:
            raise InputError(f"{table.path}, line {row.line}: the first node's name is missing")
        listing.nodes.append(node)
        listing.edges += [(node, other, None) for other in others + row.cells[1:] if other]
    return listing


def edge_list(table: NetworkTable) -> Listing:
    """A line of one name is a node."""
    if all(len(row.cells) == 1 for row in table.rows):
        raise InputError(f"{table.path} has no line with two nodes between commas, tabs or spaces")
    take_header(table)
    ends = [_column_number(one, table) for one in table.keys.columns or ()] or _columns(table)
    listing = Listing(f"columns {ends[0] + 1} and {ends[1] + 1}", ordered=False)
    listing.source += f" under the header {shown(table.names)}" if table.names else ""
    listing.nodes, second = _nodes(table, ends[0], ends[1], listing)
    weights = table.column(ends[2]) if ends[2:] else [""] * len(second)
    for row, a, b, cell in zip(table.rows, listing.nodes, second, weights, strict=True):
        attribute = _WEIGHT_ATTRIBUTE.search(row.text)
        weight = tie_in(attribute[1] if attribute and not cell else cell)
        if b and ends[2:] and weight is None:
            advice = (
                f"give one, or set network.columns to [{ends[0] + 1},{ends[1] + 1}] to keep all"
            )
            raise table.ambiguous("this has no weight, which could mean no edge", advice, row.line)
        listing.edges += [(a, b, weight)] if b else []
    pairs = {edge[:2] for edge in listing.edges if edge[0] != edge[1]}
    returned = sum((b, a) in pairs for a, b in pairs)
    listing.directed = 0 < returned < len(pairs) or table.konect == "asym"
    further = [n for n, cells in table.values().items() if cells and n not in ends]
    listing.left_out["other column"] = len(further)
    return listing


def _columns(table: NetworkTable) -> list[int]:
    """The two columns of nodes, and the weight's if there is one."""
    row_names = len(table.names) > 2 and not table.names[0]
    first, second = named_ends(table.names) or ((1, 2) if row_names else (0, 1))
    if not named_ends(table.names) and not table.konect:
        if not table.keys.format and not row_names and table.rows:
            ambiguities.check_no_adjacency_list(table)
        ambiguities.check_no_other_ends(table, first, second)
    weights = [n for n in named(table.names, WEIGHT_NAMES) if n not in (first, second)]
    third = table.column(2)
    weighs = kind_of(third) == "decimal" or ("0" not in third and (table.konect or "-1" in third))
    if weighs and all(third) and not table.names:
        weights = [2]
    if not weights:
        ambiguities.check_all_are_edges(table, first, second)
    return [first, second, *weights[:1]]


def _column_number(given: int | str, table: NetworkTable) -> int:
    if isinstance(given, int):
        if not any(row.cells[given - 1 :] for row in table.rows):
            raise InputError(f"network.columns asks for column {given}, which {table.path} lacks")
        return given - 1
    if not table.names:
        raise InputError("network.columns gives names, but network.header is false")
    name = one_of("column", given, filter(None, table.names[:100]))
    if table.names.count(name) > 1:
        raise InputError(f"{table.path} has two columns {shown(name)}; give one by its number")
    return table.names.index(name)


def _nodes(table: NetworkTable, a: int, b: int, listing: Listing) -> tuple[list[str], list[str]]:
    """Two columns of nodes, with "" for a missing one, and each number spelled one way."""
    for end in a, b:
        ambiguities.check_nodes(table, end)
    first, second = table.column(a), table.column(b)
    numbered, heads = kind_of(first + second) == "whole", set(first)
    for n, row in enumerate(table.rows):
        if not first[n] or (numbered and first[n] in MISSING):
            raise InputError(f"{table.path}, line {row.line}: the first node's name is missing")
        if second[n] in MISSING and second[n] not in heads and f'"{second[n]}"' not in row.text:
            if numbered or f'"{first[n]}"' in row.text:
                second[n] = ""
            elif not table.keys.format:
                advice = "leave the cell empty for none, or set network.format=edge_list for a node"
                raise table.ambiguous(f"{second[n]} could be a node, or none", advice, row.line)
    names = {*first, *second} - {""}
    if not numbered:
        if kind_of(names) == "decimal" and len(set(map(number_in, names))) < len(names):
            raise table.ambiguous("a node is spelled in two ways", "write each as a whole number")
        ambiguities.check_comments(table, names)
        return first, second
    digits = {name.partition(".")[0] for name in names}
    if twice := sorted(d for d in digits if d != node_name(d) and node_name(d) in digits):
        plain = list(map(node_name, twice))
        listing.warnings.append(f"{shown(twice)} and {shown(plain)} are taken for the same nodes.")
    first, second = list(map(node_name, first)), list(map(node_name, second))
    if table.konect == "bip" and set(first) & set(second):  # it numbers each kind of node from 1
        offset = max(map(int, first)) + 1 - min(int(name) for name in second if name)
        listing.warnings.append(f"it has two kinds of node; {offset} was added to the second's.")
        second = [name and str(int(name) + offset) for name in second]
    return first, second
